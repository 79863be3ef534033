"""Tables of candidate designs."""

import os
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from redesign import Design, InputError
from redesign.arguments import user_path
from redesign.parameters import PARAMETERS
from redesign.scenario import parse_quantity, unit_factor, unit_of
from studies.inputs._cells import Column, Row
from studies.inputs._table import Table, read_table

# About twenty seconds of certificates. A longer table is likely the wrong file.
MAX_DESIGNS = 2000
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean")
_SPELLINGS = {
    "name": ("name", "design", "label", "designname"),
    "kp": ("kp",),
    "kd": ("kd",),
    "h": ("h", "headway", "timeheadway"),
    "s": ("s", "standstill", "standstilldistance"),
}


class DesignTable(NamedTuple):
    """The designs by name, and one message for each row that could not be read.

    Attributes:
        designs: The rows that were read.
        problems: What is wrong with each of the others, with its number.
    """

    designs: dict[str, Design]
    problems: list[str]


def read_designs(path: str | os.PathLike[str]) -> DesignTable:
    """Read a table of candidate designs. A bad row loses no other.

    Args:
        path: A CSV or xlsx file with the columns kp, kd, h and s, and optionally name. Numbers
            are in SI units, unless a heading, a row of units or the cell gives another.

    Returns:
        The designs by name, and one message for each row that could not be read.

    Raises:
        InputError: If the file is unreadable or too large, lacks a column or has no good row.
    """
    table = read_table(
        user_path("path", path),
        lambda columns: sum(bool(_matches(columns, key)) for key in PARAMETERS) >= 2,
        "the columns name, kp, kd, h and s",
    )
    columns = _find_columns(table)
    rows = list(islice(table.rows(), MAX_DESIGNS + 1))
    if len(rows) > MAX_DESIGNS:
        raise InputError(f"{path}: has too many rows. Allowed: up to {MAX_DESIGNS}.")
    designs: dict[str, Design] = {}
    problems = []
    for row in rows:
        try:
            name = table.cell(row, columns["name"]) if "name" in columns else ""
            if name.lower() in _SUMMARIES:
                raise ValueError(
                    f'"{name}" looks like a summary, not a design. Delete or rename it'
                )
            design = Design(**{key: _value(table, row, columns[key], key) for key in PARAMETERS})
        except ValueError as error:
            problems.append(f"row {row.number}: {' '.join(str(error).splitlines()).rstrip('.')}.")
            continue
        name = name or f"row {row.number}"
        while name in designs:
            name += f" (row {row.number})"
        designs[name] = design
    if not designs:
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems[:10]))
    return DesignTable(designs, problems)


def _matches(columns: Sequence[Column], key: str) -> list[Column]:
    """Return the columns for a key, with a unit that ends the heading, as in h_ms, split off."""
    found = []
    for column in columns:
        if "".join(column.words) in _SPELLINGS[key]:
            found.append(column)
        elif key != "name" and "".join(column.words[:-1]) in _SPELLINGS[key] and not column.unit:
            suffix = column.words[-1]
            if unit_factor(suffix, unit_of(Design, key)):
                found.append(column._replace(unit=suffix))
    return found


def _find_columns(table: Table) -> dict[str, Column]:
    columns = {}
    for key in _SPELLINGS:
        found = _matches(table.columns, key)
        if key == "name":
            found = [column for column in found if column.words == ("name",)][:1] or found[:1]
        elif len(found) != 1:
            count = "more than one column" if found else "no column"
            raise InputError(
                f"{table.path}: has {count} for {key}. It needs one each of kp, kd, h, s."
            )
        elif found[0].unit not in ("", "-") and not unit_factor(
            found[0].unit, unit_of(Design, key)
        ):
            raise InputError(
                f'{table.path}: the unit in "{found[0].heading}" does not fit {key}. '
                f"Use {unit_of(Design, key)}."
            )
        if found:
            columns[key] = found[0]
    return columns


def _value(table: Table, row: Row, column: Column, key: str) -> float:
    text, unit = table.cell(row, column), unit_of(Design, key)
    try:
        number = table.number(row, column)
    except ValueError as error:
        if not any(character.isalpha() for character in text):
            raise
        try:
            return parse_quantity(text, unit)
        except ValueError:
            raise error from None
    if number is None:
        raise ValueError(f"{key} has no value")
    return number if column.unit in ("", "-") else parse_quantity(f"{number!r} {column.unit}", unit)
