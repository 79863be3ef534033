"""The one reader of users' tables: delimited text or xlsx, however it was saved."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from redesign import InputError
from redesign.scenario import decode, is_unit, read_bytes

MAX_MEGABYTES = 50
MAX_ROWS = 1_000_000
_HEADER_WITHIN = 100
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"})
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^)\]]*)[)\]]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# One separator before exactly three digits could be a decimal mark or group thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = re.compile(r"[-+]?[\d.,]*([.,])\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")


class Row(NamedTuple):
    """`number` counts from 1, as an editor or a spreadsheet shows it."""

    number: int
    cells: Sequence[str]


class Column(NamedTuple):
    """`words` are the heading's lower-case words without `unit`, which stood in brackets."""

    place: int
    heading: str
    words: tuple[str, ...]
    unit: str


@dataclass(frozen=True)
class Table:
    path: Path
    columns: Sequence[Column]
    rows: Sequence[Row]

    def cell(self, row: Row, column: Column) -> str:
        """Return a cell's text. Raises ValueError if the row does not fit the header."""
        if any(row.cells[len(self.columns) :]):
            raise ValueError(
                f"has {len(row.cells)} cells but the header has {len(self.columns)}; with decimal "
                "commas, separate the cells by semicolons"
            )
        return row.cells[column.place] if column.place < len(row.cells) else ""

    def number(self, row: Row, column: Column) -> float | None:
        """Return a cell's number, or None if it is blank. Raises ValueError with the cause."""
        text = self.cell(row, column)
        if text.lower() in _MISSING:
            return None
        digits = _plain(text)
        if _EITHER.fullmatch(digits):
            marks = self._decimal_marks or {"."}
            if marks != {digits[-4]}:
                raise ValueError(
                    f'{column.heading} = "{text}" is ambiguous: "{digits[-4]}" may mark decimals '
                    "or thousands. Write decimal points and no thousands separators"
                )
        elif grouped := _GROUPED.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        digits = digits.replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(digits) or not math.isfinite(float(digits)):
            raise ValueError(f'{column.heading} = "{text}" is not a number')
        return float(digits)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that can only be decimal ones, anywhere in the table."""
        cells = (cell for row in self.rows for cell in row.cells)
        found = (_WITH_MARK.fullmatch(cell) for cell in cells if not _EITHER.fullmatch(cell))
        return {match[1] for match in found if match and match[0].count(match[1]) == 1}


def read_table(path: Path, is_header: Callable[[Sequence[Column]], bool], wanted: str) -> Table:
    """Find the header among any titles and metadata, and return the non-empty rows under it.

    `wanted` describes the header for the error that says none was found.
    """
    content = read_bytes(path, max_megabytes=MAX_MEGABYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or CSV.")
    readings = (
        _sheets(content, path) if content.startswith(b"PK\x03\x04") else _splits(content, path)
    )
    headings: Sequence[str] = ()
    for rows in readings:
        filled = (row for row in rows if any(row.cells))
        top = list(islice(filled, _HEADER_WITHIN))
        place = _header_place(top, is_header)
        if place is None:
            headings = max([headings, *(row.cells for row in top[:1])], key=len)
            continue
        header = top[place].cells
        rest = [*top[place + 1 :], *islice(filled, MAX_ROWS)]
        if len(rest) > MAX_ROWS:
            raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows. Shorten it.")
        body = [row for row in rest if row.cells != header and not _is_comment(row)]
        columns = _columns(header)
        if body and _is_unit_row(body[0]):
            units = [cell.strip("()[]") for cell in body.pop(0).cells] + [""] * len(columns)
            columns = [one._replace(unit=one.unit or units[one.place]) for one in columns]
        if not body:
            raise InputError(f"{path}: has a header but no rows. Add at least one.")
        return Table(path, columns, body)
    found = f" Its first row is: {', '.join(headings)[:120]}." if headings else " It is empty."
    raise InputError(f"{path}: no header with {wanted}.{found}")


def _header_place(rows: Sequence[Row], is_header: Callable[[Sequence[Column]], bool]) -> int | None:
    """Take the last header-like row before the numbers begin, as a title may look like one too."""
    place = None
    for index, row in enumerate(rows):
        if place is not None and any(re.match(r"[-+]?[.,]?\d", cell) for cell in row.cells):
            break
        if is_header(_columns(row.cells)):
            place = index
    return place


def _columns(cells: Sequence[str]) -> list[Column]:
    columns = []
    for place, heading in enumerate(cells):
        bracketed = _BRACKETED.fullmatch(heading)
        name, unit = bracketed.groups() if bracketed else (heading, "")
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _plain(name))
        words = tuple(re.findall(r"[^\W_]+(?:/\w+)*", spaced.lower()))
        columns.append(Column(place, heading, words, unit.strip()))
    return columns


def _is_unit_row(row: Row) -> bool:
    """Loggers and spreadsheets often put the units in a row of their own."""
    cells = [cell.strip("()[]") for cell in row.cells]
    return sum(map(is_unit, cells)) >= 2 and not any(map(_PLAIN_NUMBER.fullmatch, cells))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(_PLAIN_NUMBER.match, row.cells[1:]))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("’", "'")


def _splits(content: bytes, path: Path) -> Iterator[Iterator[Row]]:
    """Yield the text split by each usual delimiter in turn."""
    text = decode(content, path)

    def rows(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        first = 1
        try:
            for cells in reader:
                yield Row(first, [cell.strip().strip("\u200b\ufeff") for cell in cells])
                first = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{path}: row {first}: {error}. Is a quotation mark left open?"
            ) from None

    return map(rows, "\t;,| ")


def _sheets(content: bytes, path: Path) -> Iterator[Iterator[Row]]:
    """Yield each sheet. A formula gives its stored value or, if it has none, its own text."""
    from openpyxl import load_workbook

    def cells(values: Sequence[object], formulas: Sequence[object]) -> list[str]:
        chosen = (
            formula if value is None else value
            for value, formula in zip(values, formulas, strict=True)
        )
        return ["" if cell is None else str(cell).strip() for cell in chosen]

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MAX_MEGABYTES * 2**20
        ):
            raise ValueError(f"it unpacks to more than the limit of {MAX_MEGABYTES} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            books = [
                load_workbook(io.BytesIO(content), read_only=True, data_only=stored)
                for stored in (True, False)
            ]
            sheets = []
            for twins in zip(*(book.worksheets for book in books), strict=True):
                for sheet in twins:
                    sheet.reset_dimensions()
                lines = zip(*(sheet.iter_rows(values_only=True) for sheet in twins), strict=True)
                sheets.append([Row(number, cells(*line)) for number, line in enumerate(lines, 1)])
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it as .xlsx or CSV."
        ) from None
    return map(iter, sheets)
