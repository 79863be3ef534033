"""A log's chosen columns in SI units, row by row, as the file has them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redesign import InputError
from redesign.numerics import Array
from studies.inputs import _clock
from studies.inputs._bulk import Cells
from studies.inputs._cells import MISSING, Column
from studies.inputs._layout import HeaderTest
from studies.inputs._recording import LogSource, Recording, open_recording
from studies.inputs._roles import Choice, Request, candidates, choose, listing, the_column
from studies.inputs._sources import Source

__all__ = ["LogSource", "Signals", "about", "read_signals"]

_IDENTIFIER = re.compile(r"((vehicle|veh|car|track|object|agent) ?)?id|vehicle|veh|car")
# The code for "unavailable", read as m/s²: 161 tenths in a CAM, 2001 hundredths in a BSM.
_UNAVAILABLE = {"CAM": 16.1, "BSM": 20.01}


@dataclass(frozen=True)
class Signals:
    """The rows that have a time, one clock after another. Blank values are NaN.

    Attributes:
        start: The log's start: the earliest time on the speed's clock.
        telling: A role on each clock, in which a mix of runs or vehicles would show.
        filters: The columns to select by, under the names asked for.
        identifiers: The columns that may tell vehicles apart.
        texts: The cells of both.
        labels: What a message calls each role's column.
        reading: How the time and each role were read.
        listing: A sentence that names the log's columns.
    """

    name: str
    rows: NDArray[np.int64]
    times: Array
    start: float
    values: dict[str, Array]
    telling: list[str]
    filters: dict[str, Column]
    identifiers: list[Column]
    texts: dict[Column, NDArray[np.object_]]
    labels: dict[str, str]
    reading: dict[str, str]
    listing: str
    notes: list[str]


class _Part(NamedTuple):
    """The rows of one source. `clock` says how their times were read."""

    rows: NDArray[np.int64]
    times: Array
    values: dict[str, Array]
    identifiers: list[Column]
    texts: dict[Column, NDArray[np.object_]]
    clock: str
    notes: list[str]


@contextmanager
def about(name: str) -> Iterator[None]:
    """Start the message of any `InputError` with a log's name, unless it does already."""
    try:
        yield
    except InputError as error:
        named = re.match(rf"{re.escape(name)}[:/\\]", str(error))
        raise InputError(str(error) if named else f"{name}: {error}") from None


def read_signals(
    log: LogSource,
    requests: Mapping[str, Request],
    filters: Sequence[str] = (),
    *,
    sheet: str | int | None = None,
    rate: float | None = None,
) -> Signals:
    """Read the columns that play the requested roles, of which "time" is one.

    `filters` names further columns to read as text. A `rate`, in rows a second, replaces the time.
    """
    if rate is not None:
        if not (math.isfinite(rate) and rate > 0):
            raise InputError("--rate must be a positive number of rows a second.")
        if requests["time"].column is not None:
            raise InputError("--rate stands in for a column of times, and one is named. Keep one.")
        requests = {role: one for role, one in requests.items() if role != "time"}
    with open_recording(log, sheet, *_header(requests)) as recording, about(recording.name):
        return _read(recording, requests, filters, rate)


def _header(requests: Mapping[str, Request]) -> tuple[HeaderTest, str]:
    """Return the test for a table's header, and a description of that header."""
    needed = [one for one in requests.values() if one.required]
    # A number fits any row, so only the rows of numbers can show where such a table starts.
    by_number = any(re.fullmatch(r"\s*\d+\s*(:.*)?", one.column or "") for one in needed)

    def is_header(columns: Sequence[Column]) -> bool:
        found = [candidates(columns, one) for one in needed]
        places = {one.place for some in found for one in some}
        return not by_number and all(found) and len(places) >= min(len(needed), 2)

    return is_header, "columns for " + " and ".join(one.column or one.role.name for one in needed)


def _read(
    recording: Recording,
    requests: Mapping[str, Request],
    filters: Sequence[str],
    rate: float | None,
) -> Signals:
    one_clock = len(recording.sources) == 1
    choices, notes = _choices(
        recording, {role: one for role, one in requests.items() if one_clock or role != "time"}
    )
    time = choices.pop("time", None)
    if not choices:
        raise InputError("has no column for any of the roles that were asked for.")
    selectors = {name: the_column(recording.columns, name) for name in filters}
    # The filters come first, so that a mode applies to the samples that share its time.
    wanted = [*selectors.values(), *(choice.column for choice in choices.values())]
    sources = list(dict.fromkeys(recording.locate(column)[0] for column in wanted))
    if rate is not None and len(sources) > 1:
        raise InputError("--rate is for signals that share their rows, and these do not.")
    parts = []
    for source in sources:
        clock = rate or time or _own_clock(source, requests["time"], sources)
        parts.append(_part(recording, source, clock, choices, list(selectors.values())))
    main = next((one for one in parts if "speed" in one.values), parts[-1])
    values = {
        role: np.concatenate(
            [one.values.get(role, np.full(len(one.rows), np.nan)) for one in parts]
        )
        for role in choices
    }
    if "message" in values:
        notes += _blank_unavailable(values["message"])
    reading = {"time": main.clock if len(parts) == 1 else f"{len(parts)} clocks, as {main.clock}"}
    for role, choice in choices.items():
        unit = choice.unit or f"{requests[role].role.unit} (assumed)"
        reading[role] = f"{choice.column.label} in {unit}"
    texts = {
        column: np.concatenate([one.texts.get(column, np.full(len(one.rows), "")) for one in parts])
        for column in (*selectors.values(), *main.identifiers)
    }
    return Signals(
        name=recording.name,
        rows=np.concatenate([one.rows for one in parts]),
        times=np.concatenate([one.times for one in parts]),
        start=float(main.times.min()),
        values=values,
        telling=[min(one.values, key=lambda role: role != "speed") for one in parts if one.values],
        filters=selectors,
        identifiers=main.identifiers,
        texts=texts,
        labels={role: choice.column.label for role, choice in choices.items()},
        reading=reading,
        listing=listing(recording.columns),
        notes=[*recording.notes, *notes, *(note for one in parts for note in one.notes)],
    )


def _choices(
    recording: Recording, requests: Mapping[str, Request]
) -> tuple[dict[str, Choice], list[str]]:
    choices: dict[str, Choice] = {}
    notes: list[str] = []
    # What the user named comes first, so that no guess takes the same column.
    for role, request in sorted(requests.items(), key=lambda item: item[1].column is None):
        if request.role.stands_in_for in choices and not request.required:
            continue
        taken = {choice.column.place: other for other, choice in choices.items()}
        choice = choose(recording.columns, request)
        if choice is None or (choice.column.place in taken and not request.required):
            continue
        if other := taken.get(choice.column.place):
            raise InputError(
                f"{choice.column.label} cannot be both the {other} and the {role}. Name another "
                f"with {request.column_advice}."
            )
        source, column = recording.locate(choice.column)
        filled = [one for one in source.first_cells(column) if one.lower() not in MISSING]
        if not request.required and filled and all(one[0].isalpha() for one in filled):
            notes.append(f"{choice.column.label} holds text, so it is not taken as the {role}.")
            continue
        choices[role] = choice
        notes += choice.notes
    own, front = choices.get("speed"), choices.get("predecessor_speed")
    if own and front and not front.unit and own.factor != 1:
        raise InputError(
            f"{front.column.label} gives no unit, and the speed is in {own.unit}. Say which with "
            f"{front.unit_advice}."
        )
    return {role: choices[role] for role in requests if role in choices}, notes


def _own_clock(source: Source, request: Request, used: Sequence[Source]) -> Choice:
    """A time that the user named is for the sources that have such a column."""
    if not candidates(source.columns, request) and any(
        candidates(one.columns, request) for one in used
    ):
        request = replace(request, column=None)
    choice = choose(source.columns, request)
    assert choice is not None
    return choice


def _part(
    recording: Recording,
    source: Source,
    clock: Choice | float,
    choices: Mapping[str, Choice],
    selectors: Sequence[Column],
) -> _Part:
    """Read those of the choices and selectors that are in this source. `clock` may be a rate."""
    located = {one: recording.locate(one) for one in recording.columns}
    here = {one: column for one, (home, column) in located.items() if home is source}
    roles = {role: choice for role, choice in choices.items() if choice.column in here}
    numeric = [here[choice.column] for choice in roles.values()]
    stamps = [clock.column] if isinstance(clock, Choice) else []
    identifiers = _identifiers(source, here, stamps, numeric)
    textual = {one: here[one] for one in (*selectors, *identifiers) if one in here}
    if stamps and _clock.is_textual(source.first_cells(stamps[0])):
        cells = source.extract(numeric, [*stamps, *textual.values()])
    else:
        cells = source.extract([*stamps, *numeric], list(textual.values()))
    values = {
        role: cells.numbers[here[choice.column].place] * choice.factor
        for role, choice in roles.items()
    }
    notes = list(cells.notes)
    if isinstance(clock, Choice):
        timed, times, how = _stamped(cells, clock, values.get("speed"))
    else:
        timed, how = np.ones(len(cells.rows), dtype=bool), f"--rate {clock:g}"
        times = np.arange(len(timed)) / clock
        if skipped := int(np.sum(np.diff(cells.rows) - 1)):
            notes.append(f"Empty rows and comments take no time at that rate: {skipped:,}.")
    if values and (untimed := ~timed & ~np.isnan(list(values.values())).all(axis=0)).any():
        notes.append(
            f"Rows with no time were left out: {untimed.sum():,}, first row "
            f"{cells.rows[untimed.argmax()]}."
        )
    return _Part(
        cells.rows[timed],
        times,
        {role: every[timed] for role, every in values.items()},
        identifiers,
        {one: cells.texts[column.place][timed] for one, column in textual.items()},
        how,
        notes,
    )


def _stamped(
    cells: Cells, time: Choice, speeds: Array | None
) -> tuple[NDArray[np.bool_], Array, str]:
    """Return which rows have a time, their seconds, and how those were read."""
    numbers, texts = cells.numbers.get(time.column.place), cells.texts.get(time.column.place, ())
    if numbers is None:
        timed = np.array([text.lower() not in MISSING for text in texts])
    else:
        timed = ~np.isnan(numbers)
    if not timed.any():
        raise InputError("needs at least two rows with both a time and a value.")
    if numbers is None:
        times, how = _clock.from_texts(np.asarray(texts)[timed], time, cells.rows[timed])
    else:
        times, how = _clock.from_numbers(
            numbers[timed], time, None if speeds is None else speeds[timed]
        )
    return timed, times, f"{time.column.label} {how or 'in s (assumed)'}"


def _identifiers(
    source: Source, here: Mapping[Column, Column], stamps: Sequence[Column], used: Sequence[Column]
) -> list[Column]:
    """Return the columns headed like a vehicle's name, or else one that tells equal times apart."""
    others = [one for one, column in here.items() if column not in (*stamps, *used)]
    headed = [one for one in others if _IDENTIFIER.fullmatch(" ".join(one.words))]
    times = source.first_cells(stamps[0]) if stamps else []
    if headed or len(set(times)) > 0.75 * len(times) or not times:
        return headed
    counts = {}
    for column in others:
        cells = source.first_cells(here[column])
        if len(set(zip(times, cells, strict=True))) == len(times):
            counts[column] = len(set(cells))
    return sorted(counts, key=counts.__getitem__)[:1]


def _blank_unavailable(messages: Array) -> Iterator[str]:
    for standard, code in _UNAVAILABLE.items():
        # A unit may flip the sign, and a logger may store single precision.
        if (coded := np.abs(np.abs(messages) - code) < 1e-4).any():
            messages[coded] = np.nan
            yield (
                f'Messages of {code:g} m/s², which in a {standard} means "unavailable", count as '
                f"missing: {coded.sum():,}."
            )
