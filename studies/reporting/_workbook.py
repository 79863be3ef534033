"""The report's tables as an Excel workbook."""

import io
from collections.abc import Mapping

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from redesign.records import plain

_BOLD = Font(bold=True)


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for index, (heading, column) in enumerate(table.items(), 1):
            texts = [str(heading), *(cell for cell in column.head(50) if isinstance(cell, str))]
            sheet.column_dimensions[get_column_letter(index)].width = min(
                max(10, *map(len, texts)) + 3, 60
            )
        for number, row in enumerate([tuple(table), *table.itertuples(index=False)]):
            cells = []
            for value in map(plain, row):
                if isinstance(value, str | list):
                    value = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
                    value.data_type = "s"  # or text that starts with "=" would become a formula
                    if number == 0:
                        value.font = _BOLD
                cells.append(value)
            sheet.append(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
