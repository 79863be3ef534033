"""Numbers with units, as people type them."""

import math
import re
import unicodedata
from functools import lru_cache

_FOOT = 0.3048
_MILE_PER_HOUR = 0.44704

# For each unit that the toolkit works in, the spellings accepted and their size in it.
_UNITS: dict[str, dict[str, float]] = {
    "s": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
        **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
        **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
        **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9),
        **dict.fromkeys(("min", "minute", "minutes"), 60.0),
        **dict.fromkeys(("hr", "hour", "hours"), 3600.0),
        **dict.fromkeys(("day", "days"), 86_400.0),
    },
    "m": {
        **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
        **{"cm": 1e-2, "mm": 1e-3, "ft": _FOOT, "feet": _FOOT},
    },
    "m/s": {
        **dict.fromkeys(("m/s", "mps", "ms-1"), 1.0),
        **dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr", "kmh-1"), 1 / 3.6),
        **dict.fromkeys(("mph", "mi/h"), _MILE_PER_HOUR),
        **dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600),
        **{"cm/s": 1e-2, "mm/s": 1e-3, "ft/s": _FOOT},
    },
    "m/s²": {
        **dict.fromkeys(("m/s2", "m/s/s", "mps2", "ms-2"), 1.0),
        **{"g": 9.80665, "cm/s2": 1e-2, "ft/s2": _FOOT},
    },
    "m/s³": {**dict.fromkeys(("m/s3", "mps3", "ms-3"), 1.0), "g/s": 9.80665},
    "deg": {**dict.fromkeys(("deg", "°", "degree", "degrees"), 1.0), "rad": 180 / math.pi},
    "1/s": dict.fromkeys(("1/s", "/s", "s-1"), 1.0),
    "1/s²": dict.fromkeys(("1/s2", "/s2", "s-2"), 1.0),
    "": {},
}
# Compound units in words, such as "metres per second squared", are first put in symbols.
_SYMBOLS = {
    r"\s+per\s+": "/",
    r"\bkilomet(er|re)s?\b": "km",
    r"\bcentimet(er|re)s?\b": "cm",
    r"\bmet(er|re)s?\b": "m",
    r"\bmiles?\b": "mi",
    r"\bf(ee|oo)t\b": "ft",
    r"(?<=/)\s*sec(ond)?s?": "s",
    r"(?<=/)\s*h(ou)?rs?\b": "h",
    r"\s+squared\b": "2",
}
_EXAMPLES = {
    "s": "s, ms or min",
    "m": "m, cm, mm or ft",
    "m/s": "m/s, km/h or mph",
    "m/s²": "m/s² or g",
    "m/s³": "m/s³ or g/s",
    "deg": "deg or rad",
    "": "a plain number",
}
_USUAL_SLIP = {"s": "ms", "m": "cm", "m/s": "km/h"}
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip().lower()


@lru_cache(maxsize=4096)  # a header's cells are each tried against every unit
def _in_symbols(spelling: str) -> str:
    text = _plain(spelling)
    for words, symbol in _SYMBOLS.items():
        text = re.sub(words, symbol, text)
    return re.sub(r"[\s^*·]", "", text)


def unit_factor(spelling: str, unit: str) -> float | None:
    """Look up the size of a unit.

    Args:
        spelling: The unit as a user wrote it, in symbols or words.
        unit: One that the toolkit works in, such as "m/s".

    Returns:
        The size of `spelling` in `unit`, or None if it measures something else.
    """
    return _UNITS[unit].get(_in_symbols(spelling))


def is_unit(spelling: str) -> bool:
    """Tell a unit from other text.

    Args:
        spelling: Any text.

    Returns:
        Whether it is a known unit of anything.
    """
    return any(unit_factor(spelling, unit) for unit in _UNITS)


def parse_quantity(text: str, unit: str) -> float:
    """Read a number with an optional unit.

    Args:
        text: Such as "120 km/h".
        unit: The unit to convert to, which a bare number already has.

    Returns:
        The number in `unit`.

    Raises:
        ValueError: With the reason, if the text is no such quantity.
    """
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
    """Suggest the unit in which a value that is too large would be a sensible one.

    Args:
        value: What the user gave.
        unit: The unit that it was taken in.
        largest: The most that is allowed.

    Returns:
        A sentence with a leading space, or nothing if no usual slip explains the value.
    """
    slip = _USUAL_SLIP.get(unit)
    if slip is None or not value * _UNITS[unit][slip] <= largest < value:
        return ""
    return f' It looks like {slip}: if so, write "{value:g} {slip}".'
