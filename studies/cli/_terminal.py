"""Results on standard output. Users' text is never read as markup or control codes."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from studies.cli._spelling import spelt_for

if TYPE_CHECKING:
    import pandas as pd


def printable(text: str) -> str:
    """Return the text as it will appear, so that lines and columns are measured rightly."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return spelt_for(sys.stdout.encoding, text)


def say(*paragraphs: str | None) -> None:
    """Print each paragraph that there is, wrapped for a terminal and whole for a pipe."""
    width = min(shutil.get_terminal_size().columns, 100)
    for text in map(printable, filter(None, paragraphs)):
        print(
            textwrap.fill(text, width, break_on_hyphens=False) if sys.stdout.isatty() else text,
            end="\n\n",
        )


def say_lines(lines: Iterable[str]) -> None:
    """Print lines that are laid out already, as one paragraph."""
    print(*map(printable, lines), sep="\n", end="\n\n")


def show(frame: "pd.DataFrame") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from studies.output.tables import cell_text, is_numeric

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        table.add_column(
            Text(printable(str(name))),
            justify="right" if is_numeric(column) else "left",
            overflow="fold",
        )
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(printable(cell_text(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    print()


def list_files(folder: Path, names: Iterable[str]) -> None:
    print(f"Files in {folder}: {', '.join(name for name in names if (folder / name).exists())}")
