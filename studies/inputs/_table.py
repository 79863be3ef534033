"""The one reader of users' tables: delimited text or xlsx, however it was saved."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from redesign import InputError
from redesign.scenario import is_unit, unit_factor
from studies.inputs._cells import Column, Row, decimal_marks, parse_number
from studies.inputs._formats import MAX_MEGABYTES, Text, open_file, split_lines
from studies.inputs._layout import (
    DELIMITERS,
    HeaderTest,
    Layout,
    Splits,
    by_header,
    by_numbers,
    racelogic,
)

# Loggers write up to a few lines of metadata for each channel above the header.
_HEADER_WITHIN = 500
# As many as the longest table of designs has.
_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class Table:
    """A table whose layout is known, and whose rows are read on demand."""

    path: Path
    source: Text | Sequence[Row]
    layout: Layout

    @cached_property
    def columns(self) -> list[Column]:
        """The columns, each with the unit from its heading or from the row of units."""
        columns = list(self.layout.columns)
        for column, unit in zip(self.layout.columns, self.layout.units, strict=False):
            if _disagree(column.unit, unit):
                raise InputError(
                    f'{self.path}: {column.label} has the unit "{unit}" under it. Keep one unit.'
                )
            if not is_unit(column.unit):
                columns[column.place] = column._replace(unit=unit or column.unit)
        return columns

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows of data."""
        return list(islice(self.rows(), _SAMPLE_ROWS))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks in the first rows or, if they show none, in the first row that does."""
        later = (decimal_marks(row.cells) for row in self.rows())
        first = decimal_marks(cell for row in self.sample for cell in row.cells)
        return first or next(filter(None, later), set())

    def rows(self) -> Iterator[Row]:
        """Yield the rows of data."""
        rows = self.source
        if isinstance(rows, Text):
            return filter(self.is_data, split_lines(rows.lines(), self.layout.delimiter, self.path))
        return filter(self.is_data, rows)

    def is_data(self, row: Row) -> bool:
        """Tell data from titles, blank rows, comments and repeated headers.

        Args:
            row: Any row of the file.

        Returns:
            Whether it is data.
        """
        below = self.layout.first is not None and row.number >= self.layout.first
        return below and any(row.cells) and row.cells != self.layout.header and not row.is_comment

    def cell(self, row: Row, column: Column) -> str:
        """Look up a cell.

        Args:
            row: Its row.
            column: Its column.

        Returns:
            Its text, which is empty past the end of a short row.

        Raises:
            ValueError: If the row does not fit the columns.
        """
        count, width = len(row.cells), len(self.columns)
        model = "the header has" if self.layout.header else "other rows have"
        if self.layout.delimiter == " " and count != width:
            raise ValueError(
                f"has {count} cells but {model} {width}; where spaces separate the cells, write "
                "NaN for a blank and put text in quotes"
            )
        if any(row.cells[width:]):
            raise ValueError(
                f"has {count} cells but {model} {width}; with decimal commas, separate the cells "
                "by semicolons"
            )
        return row.cells[column.place] if column.place < count else ""

    def number(self, row: Row, column: Column) -> float | None:
        """Read a cell's number.

        Args:
            row: Its row.
            column: Its column.

        Returns:
            The number, or None if the cell is blank.

        Raises:
            ValueError: With the cause, if it is no number.
        """
        return parse_number(self.cell(row, column), column, lambda: self.decimal_marks)


def read_table(
    path: Path,
    is_header: HeaderTest,
    wanted: str,
    *,
    any_header: bool = False,
    max_megabytes: int = MAX_MEGABYTES,
) -> Table:
    """Find the table in a file, among any titles and metadata.

    Args:
        path: A text file or a workbook.
        is_header: Whether a row's cells are the wanted headings.
        wanted: Describes that header, for the error that says none was found.
        any_header: Whether rows of numbers under another header, or none, will do as well.
        max_megabytes: The limit on the size of a text file.

    Returns:
        The table, with at least one row.

    Raises:
        InputError: If the file is unreadable or holds no such table.
    """
    content = open_file(path, max_megabytes)
    readings: list[tuple[Text | Sequence[Row], Splits]]
    lines: list[str] = []
    if isinstance(content, Text):
        lines = list(islice(content.lines(), 10 * _HEADER_WITHIN))
        readings = [(content, {one: _top(split_lines(lines, one, path)) for one in DELIMITERS})]
    else:
        readings = [(sheet, {"": _top(iter(sheet))}) for sheet in content]

    def layouts() -> Iterator[tuple[Text | Sequence[Row], Layout | None]]:
        for source, splits in readings:
            yield source, racelogic(lines) or by_header(splits, is_header)
        for source, splits in readings:
            layout = by_numbers(splits, lines)
            yield source, layout if layout and (any_header or is_header(layout.columns)) else None

    for source, layout in layouts():
        if layout is not None:
            table = Table(path, source, layout)
            if not table.sample:
                raise InputError(f"{path}: has a header but no rows. Add at least one.")
            return table
    firsts = [
        rows[0].cells
        for _, splits in readings
        for mark, rows in splits.items()
        if rows and mark != " "
    ]
    widest = max(firsts, key=len, default=())
    found = f"Its first row is: {', '.join(widest)[:120]}." if firsts else "It is empty."
    raise InputError(f"{path}: no header with {wanted}. {found}")


def _top(rows: Iterator[Row]) -> list[Row]:
    top: list[Row] = []
    # A wrong delimiter can leave a quotation open. With the right one, `Table.rows` reports it.
    with suppress(InputError):
        top.extend(islice((row for row in rows if any(row.cells)), _HEADER_WITHIN))
    return top


def _disagree(one: str, other: str) -> bool:
    sizes = [
        (unit_factor(one, unit), unit_factor(other, unit)) for unit in ("s", "m", "m/s", "m/s²")
    ]
    return any(first and second and first != second for first, second in sizes)
