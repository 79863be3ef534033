"""A log's cells behind one interface, whether they are in a file or in a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from redesign import InputError
from redesign.numerics import Array
from studies.inputs._bulk import Cells, extract
from studies.inputs._cells import Column, Row, columns_of, decimal_marks, parse_number
from studies.inputs._layout import HeaderTest
from studies.inputs._table import read_table

# An hour at 100 Hz with 80 columns of 17 digits is about 600 MB.
MAX_MEGABYTES = 1000
# Enough rows to show what kind of cells a column holds.
_SAMPLE_ROWS = 200


class _Extract(Protocol):
    def __call__(self, numeric: Sequence[Column], textual: Sequence[Column]) -> Cells: ...


@dataclass(frozen=True)
class Source:
    """`name` starts each message. `sample` is the first rows, as text."""

    name: str
    columns: Sequence[Column]
    sample: Sequence[Row]
    extract: _Extract

    def first_cells(self, column: Column) -> list[str]:
        """Look at the start of a column.

        Args:
            column: The column.

        Returns:
            Its cell in each row of the sample.
        """
        return [
            row.cells[column.place] if column.place < len(row.cells) else "" for row in self.sample
        ]


def file_source(path: Path, is_header: HeaderTest, wanted: str) -> Source:
    """Open a log's file.

    Args:
        path: A text file or a workbook.
        is_header: Whether a row's cells are the wanted headings.
        wanted: Describes that header, for the error that says none was found.

    Returns:
        The source.

    Raises:
        InputError: If the file is unreadable or holds no table.
    """
    table = read_table(path, is_header, wanted, any_header=True, max_megabytes=MAX_MEGABYTES)
    return Source(str(path), table.columns, table.sample, partial(extract, table))


def frame_source(frame: pd.DataFrame, name: str) -> Source:
    """Wrap a DataFrame. An index of times, or one with a name, counts as a last column.

    Args:
        frame: The data, which is left unchanged.
        name: What messages call it.

    Returns:
        The source, whose rows count from 1.
    """
    headings = ["" if isinstance(label, int) else str(label) for label in frame.columns]
    data = [values for _, values in frame.items()]
    if frame.index.name is not None or frame.index.dtype.kind in "mM":
        heading = str(frame.index.name or "time")
        if heading not in headings:
            headings.append(heading)
            data.append(frame.index.to_series())
    columns = columns_of(headings)
    for place, values in enumerate(data):
        if values.dtype.kind in "mM":
            data[place] = (values - values.min()).dt.total_seconds()
            columns[place] = columns[place]._replace(unit="s")

    def cells(numeric: Sequence[Column], textual: Sequence[Column]) -> Cells:
        return Cells(
            np.arange(1, len(frame) + 1),
            {one.place: _numbers(data[one.place], one, name) for one in numeric},
            {one.place: np.array(_texts(data[one.place]), dtype=object) for one in textual},
        )

    top = zip(*(_texts(values.iloc[:_SAMPLE_ROWS]) for values in data), strict=True)
    return Source(name, columns, [Row(*row) for row in enumerate(top, 1)], cells)


def _texts(values: pd.Series) -> list[str]:
    return [
        "" if blank else str(cell).strip()
        for cell, blank in zip(values, values.isna(), strict=True)
    ]


def _numbers(values: pd.Series, column: Column, name: str) -> Array:
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if not np.isinf(numbers).any():
            return numbers
    texts = _texts(values)
    marks, found = decimal_marks(texts), []
    for row, text in enumerate(texts, 1):
        try:
            found.append(parse_number(text, column, lambda: marks))
        except ValueError as error:
            raise InputError(f"{name}: row {row}: {error}.") from None
    return np.array(found, dtype=float)
