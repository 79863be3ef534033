"""A log's chosen columns in SI units, row by row, as the file has them."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from redesign import InputError
from redesign.arguments import user_path
from redesign.numerics import Array
from studies.inputs import _clock
from studies.inputs._cells import MISSING, Column, with_unit_of_cells
from studies.inputs._roles import Choice, Request, candidates, choose, the_column
from studies.inputs._sources import Source, file_source, frame_source

_IDENTIFIER = re.compile(r"((vehicle|veh|car|track|object|agent) ?)?id|vehicle|veh|car")

LogSource = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Signals:
    """The rows that have a time. Blank values are NaN.

    `filters` gives the columns to select by, under the names asked for, and `identifiers` those
    that may tell vehicles apart; `texts` has the cells of both. `reading` says what was used.
    """

    name: str
    rows: NDArray[np.int64]
    times: Array
    values: dict[str, Array]
    filters: dict[str, Column]
    identifiers: list[Column]
    texts: dict[Column, NDArray[np.object_]]
    reading: dict[str, str]
    notes: list[str]


@contextmanager
def about(name: str) -> Iterator[None]:
    """Start the message of any `InputError` with a log's name.

    Args:
        name: The log's name.

    Raises:
        InputError: The one raised inside, so renamed.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_signals(
    log: LogSource, requests: Mapping[str, Request], filters: Sequence[str] = ()
) -> Signals:
    """Read the columns that play the given roles.

    Args:
        log: A file or a DataFrame.
        requests: By the role's name; "time" is one of them.
        filters: Headings or numbers of further columns to read as text.

    Returns:
        The signals.

    Raises:
        InputError: If the log is faulty, or leaves a column or its unit in doubt.
    """
    source = _open(log, requests)
    columns = [with_unit_of_cells(one, source.first_cells(one)) for one in source.columns]
    source = replace(source, columns=columns)
    with about(source.name):
        choices, notes = _choices(source, requests)
        selectors = {name: the_column(source.columns, name) for name in filters}
    time = choices.pop("time")
    as_text = _clock.is_textual(source.first_cells(time.column))
    used = [time.column, *(choice.column for choice in choices.values())]
    identifiers = _identifiers(source, used)
    cells = source.extract(used[as_text:], [*used[:as_text], *selectors.values(), *identifiers])
    if as_text:
        timed = np.array([text.lower() not in MISSING for text in cells.texts[time.column.place]])
    else:
        timed = ~np.isnan(cells.numbers[time.column.place])
    values = {
        role: cells.numbers[choice.column.place][timed] * choice.factor
        for role, choice in choices.items()
    }
    with about(source.name):
        if timed.sum() < 2:
            raise InputError("needs at least two rows with both a time and a value.")
        if as_text:
            stamps = cells.texts[time.column.place][timed]
            times, how = _clock.from_texts(stamps, time, cells.rows[timed])
        else:
            numbers = cells.numbers[time.column.place][timed]
            times, how = _clock.from_numbers(numbers, time, values.get("speed"))
    reading = {"time": f"{time.column.label} {how or 'in s (assumed)'}"}
    for role, choice in choices.items():
        unit = choice.unit or f"{requests[role].role.unit} (assumed)"
        reading[role] = f"{choice.column.label} in {unit}"
    untimed = ~timed & ~np.isnan([cells.numbers[one.place] for one in used[1:]]).all(axis=0)
    if untimed.any():
        notes.append(
            f"Rows with no time were left out: {untimed.sum():,}, first row "
            f"{cells.rows[untimed.argmax()]}."
        )
    return Signals(
        source.name,
        cells.rows[timed],
        times,
        values,
        selectors,
        identifiers,
        {one: cells.texts[one.place][timed] for one in (*selectors.values(), *identifiers)},
        reading,
        [*notes, *cells.notes],
    )


def _open(log: LogSource, requests: Mapping[str, Request]) -> Source:
    if isinstance(log, pd.DataFrame):
        return frame_source(log, str(log.attrs.get("source", "DataFrame")))
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"A log is a file's path or a DataFrame, not a {type(log).__name__}.")
    needed = [one for one in requests.values() if one.required]

    def is_header(columns: Sequence[Column]) -> bool:
        found = [candidates(columns, one) for one in needed]
        return all(found) and len({one.place for some in found for one in some}) > 1

    # A number fits any row, so only the rows of numbers can show where such a table starts.
    by_number = any(re.fullmatch(r"\s*\d+\s*(:.*)?", one.column or "") for one in needed)
    wanted = "columns for " + " and ".join(one.column or one.role.name for one in needed)
    return file_source(
        user_path("log", log), lambda columns: not by_number and is_header(columns), wanted
    )


def _choices(
    source: Source, requests: Mapping[str, Request]
) -> tuple[dict[str, Choice], list[str]]:
    choices: dict[str, Choice] = {}
    notes: list[str] = []
    # What the user named comes first, so that no guess takes the same column.
    for role, request in sorted(requests.items(), key=lambda item: item[1].column is None):
        taken = {choice.column.place: other for other, choice in choices.items()}
        choice = choose(source.columns, request)
        if choice is None or (choice.column.place in taken and not request.required):
            continue
        if other := taken.get(choice.column.place):
            raise InputError(
                f"{choice.column.label} cannot be both the {other} and the {role}. Name another "
                f"with {request.column_advice}."
            )
        filled = [one for one in source.first_cells(choice.column) if one.lower() not in MISSING]
        if not request.required and filled and all(one[0].isalpha() for one in filled):
            notes.append(f"{choice.column.label} holds text, so it is not taken as the {role}.")
            continue
        choices[role] = choice
        notes += choice.notes
    return {role: choices[role] for role in requests if role in choices}, notes


def _identifiers(source: Source, used: Sequence[Column]) -> list[Column]:
    """Return the columns headed like a vehicle's name, or else one that tells equal times apart."""
    others = [one for one in source.columns if one not in used]
    headed = [one for one in others if _IDENTIFIER.fullmatch(" ".join(one.words))]
    times = source.first_cells(used[0])
    if headed or len(set(times)) > 0.75 * len(times):
        return headed
    counts = {}
    for column in others:
        cells = source.first_cells(column)
        if len(set(zip(times, cells, strict=True))) == len(times):
            counts[column] = len(set(cells))
    return sorted(counts, key=counts.__getitem__)[:1]
