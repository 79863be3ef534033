"""Signals over time from users' tables: a leader's speed, or an injected attack."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from redesign import InputError
from redesign.numerics import Array
from redesign.scenario import unit_factor
from studies.inputs.table import Column, Row, Table, read_table

_FASTEST = 100.0
# GNSS logs show a standing car creeping backwards by about this much.
_REVERSE_NOISE = 0.5
_LONGEST_USUAL_STEP = 10.0
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class _Kind:
    """A kind of column: the words that name it, its SI unit, and the flags that settle doubt."""

    name: str
    pattern: str
    unit: str
    column_flag: str
    unit_flag: str


_TIME = _Kind(
    "time", r"t|time|timestamp|datetime|secs?|seconds|elapsed", "s", "--time-column", "--time-unit"
)
_SPEED = _Kind(
    "speed", r"(speed|velocity|vel|v)\d*|mps|mph|kph|kmh", "m/s", "--speed-column", "--speed-unit"
)
_ATTACK = _Kind("injection", r"injection|attack|delta|δ", "m/s²", "a heading `injection`", "m/s²")


def read_leader(
    path: str | os.PathLike[str],
    *,
    speed_column: str | None = None,
    speed_unit: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
) -> tuple[Array, Array]:
    """Read a leader's speed from a drive cycle, a log or an OpenACC run.

    Rows with a blank time or speed are skipped.

    Args:
        path: A CSV or xlsx file.
        speed_column: The speed's heading; by default it is inferred.
        speed_unit: Such as "m/s", "km/h" or "mph"; by default the one that the file gives.
        time_column: The time's heading; by default it is inferred.
        time_unit: Such as "s", "ms" or "min"; by default the one that the file gives.

    Returns:
        The times in s from zero and the speeds in m/s, as `simulate` takes them for `leader`.

    Raises:
        InputError: If the file is faulty, or leaves a column or its unit in doubt.
    """
    table = _read(Path(path), _SPEED, speed_column, time_column)
    headings = {column.heading.lower() for column in table.columns}
    if {"time", "speed1", "e1"} <= headings:  # OpenACC: the first car leads, and speeds are in m/s
        speed_column, speed_unit = speed_column or "Speed1", speed_unit or "m/s"
    column = _choose(table, _SPEED, speed_column)
    factor = _factor(table, column, _SPEED, speed_unit)
    if factor is None:
        raise InputError(
            f'{path}: "{column.heading}" gives no unit. Say which with --speed-unit: m/s, km/h or '
            "mph."
        )
    times, values, rows = _series(table, column, time_column, time_unit)
    speeds = values * factor
    wrong = (speeds < -_REVERSE_NOISE) | (speeds > _FASTEST)
    if wrong.any():
        raise InputError(
            f"{path}: row {rows[wrong.argmax()]}: a speed of {speeds[wrong.argmax()]:.4g} m/s is "
            f"out of range. Allowed: 0 to {_FASTEST:g} m/s. Check the value and its unit."
        )
    return times - times[0], speeds


def read_attack(path: Path) -> Callable[[Array], Array]:
    """Return the injected signal as a function of time: held between rows, zero outside them."""
    table = _read(path, _ATTACK, None, None)
    column = _choose(table, _ATTACK, None)
    times, values, _ = _series(table, column, None, None)
    held = np.append(values * (_factor(table, column, _ATTACK, None) or 1.0), 0.0)
    return lambda t: np.where(t <= times[-1], held[np.searchsorted(times, t + 1e-9) - 1], 0.0)


def _read(path: Path, kind: _Kind, name: str | None, time_name: str | None) -> Table:
    def is_header(columns: Sequence[Column]) -> bool:
        timed = _candidates(columns, _TIME, time_name)
        valued = _candidates(columns, kind, name)
        return any(one.place != other.place for one in timed for other in valued)

    wanted = f"columns for {time_name or 'time'} and {name or kind.name}"
    hint = f" (name them with {_TIME.column_flag} and {kind.column_flag})" if kind is _SPEED else ""
    return read_table(path, is_header, wanted + hint)


def _candidates(columns: Sequence[Column], kind: _Kind, name: str | None) -> list[Column]:
    if name is not None:
        exact = [one for one in columns if one.heading.lower() == name.strip().lower()]
        return exact or [one for one in columns if " ".join(one.words) == name.strip().lower()]
    # Drive cycles name their columns cycSecs and cycMps, in any letter case.
    named = [
        one
        for one in columns
        if any(re.fullmatch(f"(cyc)?({kind.pattern})", word) for word in one.words)
    ]
    return named or [one for one in columns if unit_factor(one.unit, kind.unit)]


def _choose(table: Table, kind: _Kind, name: str | None) -> Column:
    found = _candidates(table.columns, kind, name)
    if len(found) > 1:
        raise InputError(
            f"{table.path}: {', '.join(one.heading for one in found)} could each be the "
            f"{kind.name}. Choose one with {kind.column_flag}."
        )
    return found[0]


def _factor(table: Table, column: Column, kind: _Kind, given: str | None) -> float | None:
    """Return the size of the column's unit, or None if no flag or heading gives one."""
    words = [word.removeprefix("cyc") for word in column.words]
    # A heading like speed_km_h spells the slash as an underscore.
    spellings = [column.unit] if column.unit else ["/".join(words[-2:]), *words[-1:]]
    stated = next(filter(None, (unit_factor(spelling, kind.unit) for spelling in spellings)), None)
    if given is None:
        if column.unit and stated is None and not (kind is _TIME and ":" in column.unit):
            raise InputError(
                f'{table.path}: the unit in "{column.heading}" is not one of {kind.name}. '
                f"Correct it, or use {kind.unit_flag}."
            )
        return stated
    factor = unit_factor(given, kind.unit)
    if factor is None:
        allowed = "m/s, km/h or mph" if kind is _SPEED else "s, ms or min"
        raise InputError(
            f'{kind.unit_flag} "{given}" is not a unit of {kind.name}. Allowed: {allowed}.'
        )
    return factor


def _series(
    table: Table, column: Column, time_name: str | None, time_unit: str | None
) -> tuple[Array, Array, list[int]]:
    """Return the times in seconds, the values, and their row numbers."""
    clock = _choose(table, _TIME, time_name)
    factor = _factor(table, clock, _TIME, time_unit)
    points: list[tuple[float, float]] = []
    numbers: list[int] = []
    for row in table.rows:
        try:
            time, value = _seconds(table, row, clock, factor or 1.0), table.number(row, column)
            if time is None or value is None or points[-1:] == [(time, value)]:
                continue
            if points and time <= points[-1][0]:
                raise ValueError(
                    f"its time is not after that of row {numbers[-1]}; sort the rows by time"
                )
        except ValueError as error:
            raise InputError(f"{table.path}: row {row.number}: {error}.") from None
        points.append((time, value))
        numbers.append(row.number)
    if len(points) < 2:
        raise InputError(f"{table.path}: needs at least two rows with both a time and a value.")
    times, values = np.array(points).T
    step = float(np.median(np.diff(times)))
    if factor is None and step >= _LONGEST_USUAL_STEP and len(times) > 20:
        raise InputError(
            f'{table.path}: "{clock.heading}" gives no unit and steps by {step:g}, which looks '
            "like ms. Say which with --time-unit, or in the heading."
        )
    return times, values, numbers


def _seconds(table: Table, row: Row, column: Column, factor: float) -> float | None:
    text = table.cell(row, column)
    if ":" not in text:
        number = table.number(row, column)
        return None if number is None else number * factor
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f'{column.heading} = "{text}" is not seconds, hh:mm:ss or an ISO date and time'
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
