"""The one reader of driving logs, for a leader's trace, identification and monitoring."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from redesign import InputError
from redesign.scenario import did_you_mean
from studies.inputs._ordering import in_order
from studies.inputs._roles import ALL_ROLES, ROLES, Request
from studies.inputs._selection import select
from studies.inputs._stretches import MESSAGE_AGE, align, usual_step
from studies.inputs.signals import LogSource, Signals, about, read_signals

__all__ = ["MESSAGE_AGE", "Columns", "Where", "named_roles", "read_log", "read_roles"]

# No road vehicle is faster, in m/s, so the unit or the column is wrong.
_MAX_SPEED = 100.0

Columns = Mapping[str, str | int] | Sequence[str]
Where = Mapping[str, object] | Mapping[int, object] | Sequence[str]


def read_log(
    source: LogSource,
    *,
    columns: Columns | None = None,
    start: float | None = None,
    end: float | None = None,
    where: Where | None = None,
    longest_step: float | None = None,
    sheet: str | int | None = None,
    rate: float | None = None,
    required: Collection[str] = ("speed",),
    optional: Collection[str] = tuple(ROLES),
) -> pd.DataFrame:
    """Read a driving log into SI units.

    The roles are `time`, `command`, `speed`, `acceleration`, `gap`, `relative_speed` (front less
    own), `message` and, if asked for, `predecessor_speed`. Times count seconds from the log's
    earliest time stamp, whatever is then left out. A log that this function returned keeps its
    times and stretches if read again.

    Args:
        source: A text, xlsx, ASAM MDF or MAT file, a folder with a table for each signal, or a
            DataFrame.
        columns: Each role's heading or number from 1, with a unit after a colon if needed:
            `{"speed": "14:km/h"}` or `["speed=14:km/h"]`. Other roles are found by heading.
        start: Keep rows from this many seconds after the log's start.
        end: Keep rows up to this many seconds after the log's start.
        where: Keep rows with these values: `{"mode": 2}`, `{11: [2, 3]}` or `["mode=2"]`. Every
            column must match one of its values.
        longest_step: A longer pause, in s, ends a stretch. By default it is five of each signal's
            usual steps, and at least 0.1 s. A pause in the messages alone ends none.
        sheet: A workbook's sheet, by name or number from 1; by default the first with a log.
        rate: Rows a second, in place of a column of times.
        required: The roles that the log must have, besides the time and those in `columns`.
        optional: The roles to read too, if a heading names them.

    Returns:
        The columns `time`, the roles found, and `stretch`, which counts the unbroken parts from 0.
        No cell is blank. The rows are the samples of the fastest signal, at increasing and perhaps
        uneven times; between their own samples `command` and `message` are held, and the others
        interpolated. If a message was held, `message_age` gives the seconds since it came.
        `attrs["notes"]` lists what was inferred, mended and left out,
        `attrs["steps"]` gives each role's own sample time, and `attrs["source"]` the log's name.

    Raises:
        InputError: If the log is faulty, or leaves a column or its unit in doubt.
    """
    named = named_roles(columns)
    _check_roles([*required, *optional])
    needed = {"time", *required, *named}
    requests = {
        name: Request(role, named.get(name), required=name in needed)
        for name, role in ALL_ROLES.items()
        if name in needed or name in optional
    }
    return read_roles(
        source,
        requests,
        start=start,
        end=end,
        where=where,
        longest_step=longest_step,
        sheet=sheet,
        rate=rate,
    )


def named_roles(columns: Columns | None) -> dict[str, str]:
    """Return each role's heading or number, with any unit, from `read_log`'s `columns`."""
    named: dict[str, str] = {}
    for role, column in _pairs(columns, "--column", "ROLE=HEADING_OR_NUMBER[:UNIT]"):
        role = role.lower().replace("-", "_")
        _check_roles([role])
        if named.setdefault(role, column) != column:
            raise InputError(f"--column names the {role} twice. Keep one.")
    return named


def read_roles(
    source: LogSource,
    requests: Mapping[str, Request],
    *,
    start: float | None,
    end: float | None,
    where: Where | None,
    longest_step: float | None,
    sheet: str | int | None,
    rate: float | None,
) -> pd.DataFrame:
    """Do as `read_log` does, for roles that are already settled."""
    if longest_step is not None and not longest_step > 0:
        raise InputError("--longest-step must be a positive number of seconds.")
    filters = _pairs(where, "--where", "COLUMN=VALUE")
    earlier = source if isinstance(source, pd.DataFrame) and _was_read(source) else None
    if earlier is not None:
        requests = {
            name: one if one.column or one.unit else replace(one, unit=one.role.unit)
            for name, one in requests.items()
        }
        longest_step = longest_step or earlier.attrs.get("longest_step")
    signals = read_signals(source, requests, [name for name, _ in filters], sheet=sheet, rate=rate)
    if earlier is None:
        # Rounding undoes the error of subtracting large stamps, so that a window's ends are exact.
        digits = 6 if signals.times.max() > 1e6 else 9
        signals = replace(signals, times=np.round(signals.times - signals.start, digits))
    with about(signals.name):
        kept, resumptions = select(signals, start, end, filters)
        if earlier is not None:
            resumptions = np.union1d(resumptions, earlier.groupby("stretch")["time"].min())
        _check_speeds(signals, kept)
        series, notes = in_order(signals, kept)
        for role in [role for role in series if len(series[role].times) < 2]:
            if requests[role].required or len(series) == 1:
                empty = np.isnan(signals.values[role]).all()
                cause = f"{signals.labels[role]} is empty. A log " if empty else ""
                raise InputError(f"{cause}needs at least two rows with both a time and a {role}.")
            notes.append(f"The column for the {role} is blank, and was left out.")
            del series[role]
        log, more = align(series, resumptions, longest_step)
    steps = {role: usual_step(one.times) for role, one in series.items()}
    notes = [_summary(signals, log), *signals.notes, *notes, *more]
    notes = [f"{signals.name}: {note}" for note in notes]
    if earlier is not None:
        if "message" in log and MESSAGE_AGE in earlier:
            ages = np.interp(log["time"], earlier["time"], earlier[MESSAGE_AGE])
            log = log.drop(columns=MESSAGE_AGE, errors="ignore")
            log.insert(log.columns.tolist().index("message") + 1, MESSAGE_AGE, ages)
        steps = {role: earlier.attrs["steps"].get(role, step) for role, step in steps.items()}
        notes = [*earlier.attrs["notes"], *(notes if len(log) != len(earlier) else ())]
    log.attrs = {
        "source": signals.name,
        "notes": notes,
        "steps": steps,
        "listing": (earlier is not None and earlier.attrs.get("listing")) or signals.listing,
        "longest_step": longest_step,
    }
    return log


def _was_read(frame: pd.DataFrame) -> bool:
    return {"notes", "steps"} <= set(frame.attrs) and {"time", "stretch"} <= set(frame.columns)


def _check_roles(names: Iterable[str]) -> None:
    for name in names:
        if name not in ALL_ROLES:
            guess = did_you_mean(name, ALL_ROLES)
            raise InputError(f'"{name}" is not a role.{guess} Allowed: {", ".join(ALL_ROLES)}.')


def _pairs(given: Where | None, flag: str, form: str) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [
            (str(key), str(value))
            for key, values in given.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        ]
    pairs = []
    for text in [given] if isinstance(given, str) else given or ():
        key, _, value = (part.strip() for part in str(text).partition("="))
        if not (key and value):
            raise InputError(f'{flag} "{text}" is not of the form {form}.')
        pairs.append((key, value))
    return pairs


def _check_speeds(signals: Signals, kept: NDArray[np.bool_]) -> None:
    speeds = signals.values.get("speed")
    if speeds is not None and (wrong := kept & (np.abs(speeds) > _MAX_SPEED)).any():
        raise InputError(
            f"row {signals.rows[wrong.argmax()]}: a speed of {speeds[wrong.argmax()]:.4g} m/s is "
            f"out of range. Allowed: up to {_MAX_SPEED:g} m/s. Check the value and its unit."
        )


def _summary(signals: Signals, log: pd.DataFrame) -> str:
    used = ", ".join(f"{role} from {how}" for role, how in signals.reading.items() if role in log)
    first, last = log["time"].iloc[[0, -1]]
    window = f", from {first:g} to {last:g} s" if first else ""
    speeds = ""
    if "speed" in log:
        speeds = f", at {log['speed'].min():.3g} to {log['speed'].max():.3g} m/s"
    return f"Read {used}. That is {last - first:g} s in {len(log):,} rows{window}{speeds}."
