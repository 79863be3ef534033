"""A log's time stamps as seconds: counters, epochs, clocks and dates."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from redesign import InputError
from redesign.numerics import Array
from studies.hosting.settings import warning_filters_kept
from studies.inputs._cells import MISSING
from studies.inputs._layout import PACKED_CLOCK
from studies.inputs._roles import Choice

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
_CLOCK = re.compile(r"(?i)(.*?)T?(\d+):(\d\d?):(\d\d?(?:[.,]\d+)?)\s*(?:([ap])\.?m\b\.?)?(.*)")
_PAIR = re.compile(r"(\d+):(\d+(?:[.,]\d+)?)")
# Unix time from the year 2001 to 2100, in s. Its multiples by 1000 do not overlap.
_EPOCH = (1e9, 4.1e9)
_TICKS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
# In seconds: few loggers are slower than the first, and none faster than the second.
_MAX_LOGGER_STEP, _MIN_LOGGER_STEP = 10.0, 2e-4
# A profile typed by hand has few rows, and steps shorter than a 10 Hz logger's in ms.
_MAX_TYPED_ROWS, _MAX_TYPED_STEP = 20, 100.0
# A car that never changes speed faster than this, in m/s², was probably timed in ms.
_MIN_PEAK_ACCELERATION = 0.05


def from_numbers(stamps: Array, choice: Choice, speeds: Array | None) -> tuple[Array, str]:
    """Return numeric stamps as seconds, and how they were read. None may be blank.

    If nothing gives the unit it is inferred. The `speeds` at the stamps can expose a wrong one.
    """
    distinct = np.unique(stamps)
    if choice.unit.startswith(PACKED_CLOCK) or (
        choice.unit in ("", "utc") and _looks_packed(pd.unique(stamps))
    ):
        if not _can_be_packed(distinct):
            raise InputError(f"{choice.column.label} is not a time of day as HHMMSS.")
        return _unwrap(_unpack(stamps), _DAY), "as HHMMSS"
    if choice.unit not in ("", "utc") and ":" not in choice.unit:
        return stamps * choice.factor, f"in {choice.unit}"
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 1.0
    for unit, tick in _TICKS.items():
        # A count since power-on can be as large, but then its steps do not fit.
        if _EPOCH[0] <= distinct[0] * tick <= _EPOCH[1] and (
            _MIN_LOGGER_STEP <= step * tick <= _MAX_LOGGER_STEP
        ):
            return stamps * tick, f"as Unix time in {unit}"
    if not _may_be_seconds(stamps, step, len(distinct), speeds):
        likely = "ms" if step < 2e3 else "us" if step < 2e6 else "ns"
        raise InputError(
            f"{choice.column.label} gives no unit and steps by {step:g}, which may be "
            f"{'days' if step < _MIN_LOGGER_STEP else likely} rather than s. Say which with "
            f"{choice.unit_advice}."
        )
    return stamps, ""


def from_texts(
    texts: NDArray[np.object_], choice: Choice, rows: NDArray[np.int64]
) -> tuple[Array, str]:
    """Return clocks, dates or GPS weeks as seconds, and how they were read. None may be blank."""
    form = _CLOCK if _CLOCK.fullmatch(texts[0]) else _PAIR
    parts = []
    for row, text in zip(rows, texts, strict=True):
        if (match := form.fullmatch(text)) is None:
            raise InputError(
                f'row {row}: {choice.column.label} = "{text}" is not a time. Write every row '
                "alike, as seconds, hh:mm:ss, a date and time, or GPS week:seconds."
            )
        parts.append(match.groups(""))
    if form is _PAIR:
        return _from_pairs(parts, choice)
    seconds = np.array(
        [
            _HOUR * (int(hour) % 12 + 12 * (half in "pP") if half else int(hour))
            + 60 * int(minute)
            + float(second.replace(",", "."))
            for _, hour, minute, second, half, _ in parts
        ]
    )
    # Only the few distinct dates need the slow parser.
    codes, dates = pd.factorize(np.array([f"{one[0]} 00:00:00 {one[-1]}" for one in parts], object))
    if len(dates) == 1:
        return _unwrap(seconds, _DAY), "as clock times"
    midnights, how = _midnights(list(dates))
    if (unread := np.isnan(midnights[codes])).any():
        raise InputError(
            f'row {rows[unread.argmax()]}: the date in "{texts[unread.argmax()]}" is not '
            "understood. Write it as 2026-01-31 23:59:59."
        )
    return midnights[codes] + seconds, how


def is_textual(cells: Sequence[str]) -> bool:
    """Tell clocks and dates from plain numbers, by the first cells of their column."""
    return ":" in next((cell for cell in cells if cell.lower() not in MISSING), "")


def _from_pairs(parts: Sequence[Sequence[str]], choice: Choice) -> tuple[Array, str]:
    left, right = np.array([[float(one.replace(",", ".")) for one in pair] for pair in parts]).T
    # GPS weeks since 1999 have four digits, unlike any count of minutes in a log.
    if left.min() >= 1000 or choice.unit.startswith("week"):
        return (left - left.min()) * _WEEK + right, "as GPS week:seconds"
    if choice.unit == "hh:mm":
        return _unwrap(_HOUR * left + 60 * right, _DAY), "as hh:mm"
    if choice.unit.startswith("mm:ss") or (right.max() < 60 and not parts[0][1].isdecimal()):
        return _unwrap(60 * left + right, _HOUR), "as mm:ss"
    raise InputError(
        f'"{":".join(parts[0])}" in {choice.column.label} is ambiguous. Say which with '
        f"{choice.unit_advice}: mm:ss, hh:mm or week:seconds."
    )


def _midnights(dates: list[str]) -> tuple[Array, str]:
    """Read 01/02 in the order that makes the log shortest: it runs past midnight, not a month."""
    readings = {}
    for order, day_first in (("month", False), ("day", True)):
        with warning_filters_kept():
            warnings.simplefilter("ignore")  # about the order, and names of time zones
            days = pd.to_datetime(
                dates, format="mixed", dayfirst=day_first, utc=True, errors="coerce"
            )
        readings[order] = np.asarray((days - days.min()).total_seconds(), dtype=float)
    alike = np.array_equal(readings["month"], readings["day"], equal_nan=True)
    if alike or re.match(r"\d{4}", dates[0]):
        return readings["month"], "as dates and times"
    order = min(readings, key=lambda one: np.nan_to_num(readings[one], nan=np.inf).max())
    return readings[order], f"as dates with the {order} first"


def _unwrap(seconds: Array, period: int) -> Array:
    # Only a jump of nearly the whole period is the clock starting again.
    return np.unwrap(seconds, discont=0.75 * period, period=period)


def _unpack(stamps: Array) -> Array:
    return stamps // 10_000 * _HOUR + stamps // 100 % 100 * 60 + stamps % 100


def _can_be_packed(stamps: Array) -> bool:
    valid = (stamps >= 0) & (stamps < 240_000) & (stamps // 100 % 100 < 60) & (stamps % 100 < 60)
    return bool(valid.all())


def _looks_packed(distinct: Array) -> bool:
    """HHMMSS jumps by 40 at each new minute, where its true steps stay as they were."""
    new_minute = np.diff(distinct // 100) != 0
    if not _can_be_packed(distinct) or new_minute.all() or not new_minute.any():
        return False
    steps = np.abs(np.diff(_unwrap(_unpack(distinct), _DAY)))
    usual = np.median(steps[~new_minute])
    return bool(usual < _MAX_LOGGER_STEP and np.quantile(steps[new_minute], 0.25) <= 2 * usual)


def _may_be_seconds(stamps: Array, step: float, count: int, speeds: Array | None) -> bool:
    typed = count <= _MAX_TYPED_ROWS
    if not _MIN_LOGGER_STEP <= step < (_MAX_TYPED_STEP if typed else _MAX_LOGGER_STEP):
        return False
    if stamps.max() > _EPOCH[1]:
        return False
    if speeds is None or step < 1 or (typed and step == 1):
        return True
    known = ~np.isnan(speeds)
    times, first = np.unique(stamps[known], return_index=True)
    steepest = np.abs(np.diff(speeds[known][first]) / np.diff(times)).max(initial=0)
    return not 0 < steepest < _MIN_PEAK_ACCELERATION
