"""How finely to sample around a design, by an estimate of what its certificate costs.

No clock is read, so that a report comes out the same on a busy machine. The unit of cost is a
well-damped design of the default scenario, about 10 ms.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from redesign import Design, Scenario
from redesign.certificate import NUMERICAL_FAILURES, margins_by_case
from redesign.receivers import configured_receiver

# The weights were measured at this horizon, where about half of the time grows with it.
_USUAL_SAMPLES = 250
# A certificate that solves programmes, and one that also searches for the worst moment to drop
# the feedforward. That search grows faster than the horizon.
_PROGRAMMES, _WITH_DROPS, _DROPS_POWER = 3.5, 8.0, 1.5
# The programmes of a receiver that models the car in front have more signals.
_WITH_ESTIMATOR = 2.3
# The cars behind the first need no programme.
_FURTHER_FOLLOWER = 0.15
# The braking demand is a third bound, beside those on gap and speed.
_WITH_BRAKES = 1.5
# A sample may always cost a third of a second, or else this many times the design in question.
# Only loops that take minutes to settle cost more, and they would take most of the time.
_ANY_SAMPLE, _TIMES_THE_DESIGN = 25.0, 4.0
# A report's map may cost about ten seconds, or else this many times the design in question.
_ANY_MAP, _DESIGNS_IN_A_MAP = 1000.0, 5.0


@dataclass(frozen=True)
class Effort:
    """The sampling for designs that cost about the same.

    Attributes:
        map_points: Values on each axis of a map.
        close_up_points: The same for a close-up; odd, so that the design is in the middle.
        box_stride: How many of the safe box's finest steps make one.
        speeds: Points of the speed curve, where each needs its own programmes.
        factors: By which the sensitivity curves scale each quantity.
        chunk: The most certificates for a worker at a time: about half a second's work.
        ceiling: The cost above which a sample is left uncertified.
        map_budget: What the cells of one map may cost together.
    """

    map_points: int
    close_up_points: int
    box_stride: int
    speeds: int
    factors: tuple[float, ...]
    chunk: int
    ceiling: float = math.inf
    map_budget: float = math.inf


FULL = Effort(21, 9, 1, 12, (0.5, 0.75, 1.0, 1.25, 1.5, 2.0), 20)
# By the greatest cost for which each is used.
_EFFORTS = {
    2.0: FULL,
    6.0: Effort(19, 7, 2, 8, (0.5, 0.75, 1.0, 1.5, 2.0), 8),
    25.0: Effort(17, 5, 3, 6, (0.5, 1.0, 1.5, 2.0), 2),
    60.0: Effort(15, 5, 6, 4, (0.5, 1.0, 1.5), 1),
    math.inf: Effort(13, 3, 6, 3, (1.0, 1.5), 1),
}


def effort_for(scenario: Scenario, *designs: Design) -> Effort:
    """Return the effort for sampling around all of these designs."""
    costs = [design_cost(scenario, design) for design in designs] or [0.0]
    usual = sum(costs) / len(costs)
    effort = next(one for most, one in _EFFORTS.items() if usual <= most)
    return replace(
        effort,
        ceiling=max(_ANY_SAMPLE, _TIMES_THE_DESIGN * max(costs)),
        map_budget=max(_ANY_MAP, _DESIGNS_IN_A_MAP * max(costs)),
    )


def design_cost(scenario: Scenario, design: Design) -> float:
    """Estimate the work of certifying a design, in all its cases and at its gains' corners.

    An unstable case counts as a usual one: it is free, but its neighbours are not.
    """
    level, weight, power = scenario.threat.level, 1.0, 1.0
    # Without an alarm there are no residuals to keep track of, and the programmes are small.
    if needs_programmes(scenario) and (receiver := configured_receiver(scenario)).has_alarm:
        weight, power = (_WITH_DROPS, _DROPS_POWER) if level == "fallback" else (_PROGRAMMES, 1.0)
        weight *= 1.0 if receiver.behind_any_car else _WITH_ESTIMATOR
    weight += _FURTHER_FOLLOWER * (scenario.platoon.followers - 1)
    if scenario.vehicle.acceleration_limits is not None:
        weight *= _WITH_BRAKES
    total = 0.0
    for case in margins_by_case(scenario, design):
        samples = _USUAL_SAMPLES
        with suppress(*NUMERICAL_FAILURES):
            samples = case.loop.horizon(level).before if case.loop.stable else samples
        total += (1 + (samples / _USUAL_SAMPLES) ** power) / 2
    return weight * total


def needs_programmes(scenario: Scenario) -> bool:
    """Say whether attack and manoeuvre are bounded together, anew for each range of speeds."""
    level, receiver = scenario.threat.level, configured_receiver(scenario)
    if not scenario.controller.feedforward or level == "none":
        return False
    if level == "any":
        return not receiver.has_alarm  # what it lets through is limited whatever is heeded
    return receiver.behind_any_car or receiver.message_limits(level) is not None
