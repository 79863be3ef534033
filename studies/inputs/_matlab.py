"""MAT files up to version 7: every numeric vector in them, with the clock that belongs to it."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from redesign import InputError
from redesign.numerics import Array
from redesign.scenario import read_bytes, unit_factor
from studies.hosting.settings import warning_filters_kept
from studies.inputs._cells import Column, columns_of
from studies.inputs._roles import TIME, nested
from studies.inputs._sources import Source, array_source

# A wider matrix is an image or a map, not signals side by side.
_MAX_MATRIX_COLUMNS = 500


class _Vector(NamedTuple):
    """`own_clock` is the first column of its matrix, if that can be the time."""

    column: Column
    values: Array
    own_clock: "_Vector | None" = None


def matlab_sources(path: Path, max_megabytes: int) -> tuple[list[Source], list[str]]:
    """Return a source for each clock, and a note on what cannot be read."""
    objects: list[str] = []
    vectors = [
        vector
        for name, value in _variables(path, max_megabytes).items()
        if not name.startswith("__")
        for vector in _vectors("", name, value, "", objects)
    ]
    notes = [
        "It holds MATLAB objects, such as a timeseries or a table, which only MATLAB can open. "
        "Save their times and values as plain vectors or in a struct."
    ] * bool(objects)
    times = {at: one for at, one in enumerate(vectors) if _is_clock(one)}
    groups: dict[tuple[object, ...], list[_Vector]] = defaultdict(list)
    for vector in (one for at, one in enumerate(vectors) if at not in times):
        own = _clocks_of(vector, list(times.values()))
        group = groups[len(vector.values), *(one.column.heading for one in own)]
        if not group:
            group += own
        if not any(vector.values is one.values for one in own):
            group.append(vector)
    if not groups:
        raise InputError(" ".join([f"{path}: a MATLAB file with no signal in it.", *notes]))
    return [_source(path, group) for group in groups.values()], notes


def _variables(path: Path, max_megabytes: int) -> dict[str, Any]:
    from scipy.io import loadmat

    content: Any = io.BytesIO(read_bytes(path, max_megabytes=max_megabytes))
    try:
        with warning_filters_kept():
            warnings.simplefilter("ignore")  # about objects, which all get one name
            return dict(loadmat(content, simplify_cells=True))
    except NotImplementedError:
        fault = "a MATLAB file of version 7.3, which is not read here"
    except Exception as error:  # scipy raises many kinds on a damaged file
        fault = f"not a readable MATLAB file ({error})"
    raise InputError(f"{path}: {fault}. Save it again with save(FILE, '-v7').")


def _vectors(
    parent: str, name: str, value: Any, unit: str, objects: list[str]
) -> Iterator[_Vector]:
    """Walk structs and cells. What is neither they nor numbers is added to `objects`."""
    path = f"{parent}.{name}" if parent else name
    if isinstance(value, dict):
        unit = _text_field(value, "unit", "units")
        for field, item in value.items():
            yield from _vectors(path, field, item, unit, objects)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        objects.append(path)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, item in enumerate(value if np.ndim(value) else (), 1):
            # Simulink and ControlDesk store their signals as an array of named structs.
            label = _text_field(item, "label", "name") if isinstance(item, dict) else ""
            yield from _vectors(path, label or str(number), item, "", objects)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1:
        if value.ndim == 1:
            yield _Vector(_column(parent, name, unit), value.astype(float))
        elif value.ndim == 2 and min(value.shape) <= _MAX_MATRIX_COLUMNS:
            yield from _matrix(parent, name, value.astype(float), unit)


def _matrix(parent: str, name: str, matrix: Array, unit: str) -> Iterator[_Vector]:
    """Signals run along the longer side. Of two, the second is what the variable is named for."""
    path = f"{parent}.{name}" if parent else name
    signals = list(matrix.T if len(matrix) >= matrix.shape[1] else matrix)
    clock = None
    if _increases(signals[0]):
        clock = _Vector(_column(path, "1", "")._replace(words=("time",)), signals[0])
    for number, values in enumerate(signals, 1):
        named = clock is not None and number == len(signals) == 2
        column = _column(parent, name, unit) if named else _column(path, str(number), unit)
        yield _Vector(column, values, clock)


def _column(parent: str, name: str, unit: str) -> Column:
    [column] = columns_of([name])
    column = column._replace(unit=unit or column.unit)
    return nested(parent, ".", column) if parent else column


def _text_field(struct: dict[str, Any], *names: str) -> str:
    texts = (value for field, value in struct.items() if field.lower() in names)
    return next((text.strip() for text in texts if isinstance(text, str)), "")


def _increases(values: Array) -> bool:
    return bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def _is_clock(vector: _Vector) -> bool:
    worded = any(re.fullmatch(f"{TIME.pattern}|tout", word) for word in vector.column.words)
    return worded and _increases(vector.values)


def _clocks_of(vector: _Vector, clocks: Sequence[_Vector]) -> list[_Vector]:
    """Return the clocks of its length whose names are most like its own. Several leave a doubt."""

    def words(one: _Vector) -> set[str]:
        return set(re.findall(r"[^\W_]+", one.column.heading.lower()))

    def likeness(clock: _Vector) -> tuple[int, int]:
        return len(words(clock) & words(vector)), -len(words(clock) - words(vector))

    fitting = [one for one in clocks if len(one.values) == len(vector.values)]
    if vector.own_clock:
        # Its first column may also be a signal that only rises, such as a distance.
        same = any((one.values == vector.own_clock.values).all() for one in fitting)
        return [vector.own_clock, *([] if same else map(_as_time, fitting))]
    if not fitting:
        return []
    best = max(map(likeness, fitting))
    first, *others = (one for one in fitting if likeness(one) == best)
    differing = (one for one in others if (one.values != first.values).any())
    return [_as_time(one) for one in (first, *differing)]


def _as_time(vector: _Vector) -> _Vector:
    """Give all clocks the same words, so that none is preferred. A struct's unit is not theirs."""
    units = tuple(word for word in vector.column.words[1:] if unit_factor(word, "s"))[-1:]
    return vector._replace(column=vector.column._replace(words=("time", *units), unit=""))


def _source(path: Path, vectors: Sequence[_Vector]) -> Source:
    columns = [one.column._replace(place=place) for place, one in enumerate(vectors)]
    return array_source(str(path), columns, lambda place: pd.Series(vectors[place].values))
