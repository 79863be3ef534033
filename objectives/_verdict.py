"""Whether a design is safe under one threat, and why, in words."""

import math
from collections.abc import Callable, Sequence

from redesign import Scenario
from redesign.certificate import CaseMargins, worst_case
from redesign.scenario import Level

Cases = Sequence[CaseMargins]

_ATTACKS: dict[Level, str] = {
    "stealthy": "attack that stays under the alarm",
    "fallback": "attack, alarm or jammed radio",
    "any": "message within the limits, even with no monitor,",
}
# In m/s: the digits that a verdict prints.
_SPEED_RESOLUTION = 0.01


def is_proven(cases: Cases) -> bool:
    """Say whether every case has a positive margin that nothing casts doubt on."""
    return all(min(case.distances()) > 0 and not case.doubt() for case in cases)


def is_safe(cases: Cases) -> bool:
    """As `is_proven`, with the brakes and the engine equal to what the proof asks of them."""
    return is_proven(cases) and all(
        case.brake_reserve >= 0 and not case.has_weak_engine for case in cases
    )


def harm_to_the_gap(scenario: Scenario) -> str:
    least = scenario.critical.min_gap
    return f"a gap below {least:g} m" if least else "a collision"


def margin_reason(cases: Cases) -> str:
    """Say what the margins show."""
    doubtful = [case for case in cases if case.doubt()]
    case = doubtful[0] if doubtful else worst_case(tuple(cases))
    gap, speed = case.distances()
    critical = case.scenario.critical
    uses_radio = bool(case.scenario.controller.feedforward)
    cause = _ATTACKS[case.level] if uses_radio else "manoeuvre of the car in front"
    if not doubtful and min(gap, speed) > 0:
        return (
            f"no {cause} can bring the gap below {critical.min_gap:g} m or the speed above "
            f"{critical.speed_limit:.4g} m/s"
        )
    cause = f"{'an' if cause.startswith('a') else 'a'} {cause}"
    if doubtful:
        reason = str(case.doubt())
    elif not case.bound("gap" if gap <= speed else "speed").converged:
        reason = f"the solver cannot rule out that {cause} does harm"
    elif gap <= speed:
        reason = f"{cause} can drive it into {harm_to_the_gap(case.scenario)}"
    elif case.greatest("speed") - case.attack_speed_gain >= critical.speed_limit:
        reason = (
            f"merely following the car in front can take it above {critical.speed_limit:.4g} m/s"
        )
    else:
        reason = f"{cause} can drive it above {critical.speed_limit:.4g} m/s"
    return in_case(reason, case, cases)


def in_case(text: str, case: CaseMargins, cases: Cases) -> str:
    return f'{text}, in case "{case.name}"' if len(cases) > 1 else text


def distance_from_speed(cases: Cases, speed: float) -> float:
    """Return the critical distance behind a predecessor that never drives slower than `speed`."""
    return min(min(case.distances(speed)) for case in cases)


def lowest_safe_speed(cases: Cases) -> float | None:
    """Find the least lower end of the envelope, in hundredths, that gives a positive margin."""
    least, greatest = cases[0].scenario.envelope.speed
    if any(case.doubt() for case in cases):
        return None
    if distance_from_speed(cases, least) > 0:
        return least
    if distance_from_speed(cases, greatest) <= 0:
        return None

    def speed(step: int) -> float:
        return min(max(round(step * _SPEED_RESOLUTION, 2), least), greatest)

    def margin(step: int) -> float:
        # The speed margin seldom depends on the speed, and would flatten the curve.
        gap = min(case.gap_margin(speed(step)) for case in cases)
        return gap if gap <= 0 or holds_speed else distance_from_speed(cases, speed(step))

    holds_speed = all(case.speed_margin() > 0 for case in cases)
    ends = math.floor(least / _SPEED_RESOLUTION), math.ceil(greatest / _SPEED_RESOLUTION)
    return speed(_first_positive(margin, *ends))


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
