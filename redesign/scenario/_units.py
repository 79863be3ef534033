"""Numbers with units, as people type them."""

import math
import re
import unicodedata

_FOOT = 0.3048
_MILE_PER_HOUR = 0.44704

# For each unit that the toolkit works in, the spellings accepted and their size in it.
_UNITS: dict[str, dict[str, float]] = {
    "s": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
        **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
        **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    },
    "m": {
        **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
        **{"cm": 1e-2, "mm": 1e-3, "ft": _FOOT, "feet": _FOOT},
    },
    "m/s": {
        **dict.fromkeys(("m/s", "mps", "ms-1"), 1.0),
        **dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr", "kmh-1"), 1 / 3.6),
        **dict.fromkeys(("mph", "mi/h"), _MILE_PER_HOUR),
        **{"cm/s": 1e-2, "ft/s": _FOOT},
    },
    "m/s²": {
        **dict.fromkeys(("m/s2", "m/s/s", "mps2", "ms-2"), 1.0),
        **{"g": 9.80665, "cm/s2": 1e-2, "ft/s2": _FOOT},
    },
    "deg": {**dict.fromkeys(("deg", "°", "degree", "degrees"), 1.0), "rad": 180 / math.pi},
    "1/s": dict.fromkeys(("1/s", "/s", "s-1"), 1.0),
    "1/s²": dict.fromkeys(("1/s2", "/s2", "s-2"), 1.0),
    "": {},
}
_EXAMPLES = {
    "s": "s, ms or min",
    "m": "m, cm, mm or ft",
    "m/s": "m/s, km/h or mph",
    "m/s²": "m/s² or g",
    "deg": "deg or rad",
    "": "a plain number",
}
_USUAL_SLIP = {"s": "ms", "m": "cm", "m/s": "km/h"}
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip().lower()


def unit_factor(spelling: str, unit: str) -> float | None:
    """Return the size of `spelling` in `unit`, or None if it measures something else."""
    return _UNITS[unit].get(re.sub(r"[\s^*·]", "", _plain(spelling)))


def is_unit(spelling: str) -> bool:
    return any(unit_factor(spelling, unit) for unit in _UNITS)


def parse_quantity(text: str, unit: str) -> float:
    """Convert text such as "120 km/h" to `unit`; raise ValueError with the reason if it is none."""
    match = _QUANTITY.fullmatch(_plain(text))
    if match is None:
        raise ValueError("is not a number")
    digits, spelling = match.groups()
    if _THOUSANDS.fullmatch(digits):
        raise ValueError("is ambiguous: write a decimal point, and no thousands separator")
    factor = unit_factor(spelling, unit) if spelling else 1.0
    if factor is None:
        raise ValueError(f"has a unit that does not fit: use {_EXAMPLES.get(unit, unit)}")
    number = float(digits.replace(",", "."))
    # Rounding makes "100 ms" the same float as 0.1, so the two are the same scenario.
    return number if factor == 1 else float(f"{number * factor:.15g}")


def slip_hint(value: float, unit: str, largest: float) -> str:
    """Suggest the unit in which a value that is too large would be a sensible one."""
    slip = _USUAL_SLIP.get(unit)
    if slip is None or not value * _UNITS[unit][slip] <= largest < value:
        return ""
    return f' It looks like {slip}: if so, write "{value:g} {slip}".'
