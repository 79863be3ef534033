"""A scenario in the making, which remembers where each key came from."""

import math
from typing import Any

from redesign._errors import InputError
from redesign.scenario import Pair, Scenario, Section

MEASURED, BASE, DEFAULT, CHOSEN = "measured", "base", "default", "chosen"
# Finer than any log can show, and short to read.
_DECIMALS = 3


class Draft:
    """`sources` and `remarks` are by dotted key, such as "vehicle.tau"."""

    def __init__(self, base: Scenario) -> None:
        self.scenario, defaults = base, Scenario()
        self.notes: list[str] = []
        self.remarks: dict[str, str] = {}
        self.sources = {
            f"{name}.{key}": BASE
            if key in table.model_fields_set or value != getattr(getattr(defaults, name), key)
            else DEFAULT
            for name, table in base
            if isinstance(table, Section)
            for key, value in table
        }

    def put(self, key: str, value: Any, remark: str = "", source: str = MEASURED) -> None:
        table, name = key.split(".")
        self.change(**{table: {name: value}})
        self.sources[key], self.remarks[key] = source, remark

    def change(self, **tables: Any) -> None:
        try:
            self.scenario = self.scenario.replace(**tables)
        except InputError as error:
            raise InputError(
                f"The logs give a value that no scenario allows: {error} Check the columns and "
                "their units, or leave out the part at fault with --from, --to or --where."
            ) from None


def nearest(value: float) -> float:
    return round(value, _DECIMALS) + 0.0


def above(value: float, decimals: int = _DECIMALS) -> float:
    """Round up, but not for an error in the last binary place."""
    return round(math.ceil(round(value * 10.0**decimals, 6)) / 10.0**decimals, decimals)


def outwards(ends: Pair, decimals: int = _DECIMALS) -> Pair:
    return 0.0 - above(-ends[0], decimals), above(ends[1], decimals)
