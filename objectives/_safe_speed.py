"""The speed of the car in front above which a design's margins are positive."""

import math
from collections.abc import Callable

from objectives._verdict import Cases, limits_suffice

# In m/s: the digits that a verdict prints.
_SPEED_RESOLUTION = 0.01


def distance_from_speed(cases: Cases, speed: float) -> float:
    """Return the critical distance behind a predecessor that never drives slower than `speed`."""
    return min(min(case.distances(speed)) for case in cases)


def lowest_safe_speed(cases: Cases) -> float | None:
    """Find the least lower end of the envelope, in hundredths, that gives a positive margin."""
    least, greatest = cases[0].scenario.envelope.speed
    # A higher speed leaves the brakes no less to do.
    if any(case.doubt() for case in cases) or not limits_suffice(cases):
        return None
    if distance_from_speed(cases, least) > 0:
        return least

    def speed(step: int) -> float:
        return min(max(round(step * _SPEED_RESOLUTION, 2), least), greatest)

    def margin(step: int) -> float:
        # The speed margin seldom depends on the speed, and would flatten the curve.
        gap = min(case.gap_margin(speed(step)) for case in cases)
        return gap if gap <= 0 or holds_speed else distance_from_speed(cases, speed(step))

    holds_speed = all(case.speed_margin() > 0 for case in cases)
    ends = math.floor(least / _SPEED_RESOLUTION), math.ceil(greatest / _SPEED_RESOLUTION)
    return None if margin(ends[1]) <= 0 else speed(_first_positive(margin, *ends))


def _first_positive(rising: Callable[[int], float], low: int, high: int) -> int:
    """Search between a step that is not positive and one that is, by the Illinois method.

    A margin is nearly linear in the speed, so this needs half of the evaluations of bisection.
    """
    below, above, moved_low = rising(low), rising(high), None
    while high - low > 1:
        share = below / (below - above) if math.isfinite(below - above) else 0.5
        middle = min(max(round(low + share * (high - low)), low + 1), high - 1)
        if (value := rising(middle)) > 0:
            below = below / 2 if moved_low is False else below
            high, above, moved_low = middle, value, False
        else:
            above = above / 2 if moved_low else above
            low, below, moved_low = middle, value, True
    return high
