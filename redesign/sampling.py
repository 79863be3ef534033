"""Seconds as whole samples. Every such rounding goes through here, so that all agree."""

import math

# A quotient this near a whole number is that number: 0.3 s is three samples of 0.1 s, not four.
_DIGITS = 9


def samples_covering(seconds: float, sample_time: float) -> int:
    """Return the fewest whole samples that last at least `seconds`, which may be negative."""
    return math.ceil(round(seconds / sample_time, _DIGITS))


def samples_within(seconds: float, sample_time: float) -> int:
    """Return the most whole samples that last at most `seconds`, which may be negative."""
    return math.floor(round(seconds / sample_time, _DIGITS))


def samples_nearest(seconds: float, sample_time: float) -> int:
    """Return the whole samples that come nearest to `seconds`."""
    return round(seconds / sample_time)
