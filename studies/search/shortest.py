"""The search for the shortest gap at cruise speed that can be proven safe.

Only kp, kd and h are searched. For each trial the proof says which standstill distance s it needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.stats import qmc

from objectives import critical_distance, gap_margin, road_capacity
from objectives.criteria import BUILT_IN, fails_cheaply
from objectives.evaluation import Evaluation, evaluate
from redesign import Design, Scenario
from redesign.parameters import HEADWAY, STANDSTILL, next_centimetre
from redesign.proofs import proofs_by_case
from studies.maps.effort import design_cost
from studies.search._refinement import POLISH, ROUGH, Climb, Refinement, Stop
from studies.search._region import Region
from studies.search._space import Space, as_design, as_values
from studies.search.ranking import Goal, shortfall

MAX_S = STANDSTILL.allowed[1]
# In m: the margin to keep if the scenario asks for none. A margin of zero would be of no use.
_DEFAULT_MARGIN = 0.05
# What a quick search may cost, in the unit of `design_cost`, and its least and most trials.
_QUICK_BUDGET, _MIN_QUICK_TRIALS, _MAX_QUICK_TRIALS = 1500, 20, 80
# How many points are checked against the cheap constraints, to find starts.
_SCREENED = 64
# How many of those that pass are tried, both at their own h and at the least string-stable one.
_STARTS_OF_EACH_KIND = 3
# In s: how far a start lies above the least string-stable headway.
_HEADWAY_RESERVE = 0.01
# If no point passes the cheap constraints, this many of the nearest misses are moved towards them.
_MISSES_MOVED = 2
_DENSEST = Goal.single(road_capacity)


@dataclass(frozen=True)
class Shortest:
    """The result of a search for the shortest gap.

    Attributes:
        design: The design with that gap, proven safe as it is printed; None if no trial was safe.
        best: The evaluation of its gains, or else of the nearest miss, with s at `MAX_S`.
        converged: False if the trials ran out first.
    """

    design: Design | None
    best: Evaluation
    converged: bool


def shortest_gap(
    scenario: Scenario, margin: float, trials: int, starts: Sequence[Design] = ()
) -> Shortest:
    """Search for the shortest gap with a critical distance of `margin` metres.

    Every limit and range of the scenario holds, except `limits.max_gap` and `search.s`. The gains
    of `starts` are tried first. Up to `trials` are spent, or twice that if the speed limit binds.
    """
    # The bound on the speed costs the most, and seldom binds. So the search leaves it out, unless
    # the best start or the result turns out to break the speed limit.
    search = _Search(without_gap_limits(scenario, None), margin, trials)
    search.evaluate(_starts(search.scenario, search.space, starts))
    if not _is_too_fast(scenario, search.best, margin):
        search.refine()
    if _is_too_fast(scenario, search.best, margin):
        start = search.best.design.replace(s=MAX_S)
        search = _Search(without_gap_limits(scenario, margin), margin, trials)
        search.evaluate([start])
        search.refine()
    design, widest = with_least_s(scenario, search.best.design, margin)
    return Shortest(design, widest, search.converged)


def _is_too_fast(scenario: Scenario, trial: Evaluation, margin: float) -> bool:
    """Say whether a trial's gains miss the margin at any s, which only their speed can cause."""
    _, widest = with_least_s(scenario, trial.design, margin)
    return "min_critical_distance" in widest.violations


@lru_cache(maxsize=4)
def quick_shortest_gap(scenario: Scenario) -> Shortest:
    """As `shortest_gap`, with few enough trials that a study can afford it for its advice."""
    affordable = int(_QUICK_BUDGET / design_cost(scenario, scenario.design))
    trials = min(max(affordable, _MIN_QUICK_TRIALS), _MAX_QUICK_TRIALS)
    return shortest_gap(scenario, margin_to_keep(scenario), trials, [scenario.design])


def with_least_s(
    scenario: Scenario, gains: Design, margin: float
) -> tuple[Design | None, Evaluation]:
    """Solve for the least s, in centimetres, at which these kp, kd and h are proven safe.

    Returns:
        That design, or None if no s will do; and the evaluation at `MAX_S`.
    """
    scenario, names = without_gap_limits(scenario, margin), [critical_distance.name]
    widest = evaluate(scenario, gains.replace(s=MAX_S), names, if_feasible=True)
    if not widest.feasible:
        return None, widest
    needed = max(case.least_s(margin) for case in proofs_by_case(scenario, widest.design))
    design = gains.replace(s=min(max(next_centimetre(needed), 0.0), MAX_S))
    result = evaluate(scenario, design, names)
    return design if result.feasible and result.safe else None, widest


def margin_to_keep(scenario: Scenario) -> float:
    """Return `limits.min_critical_distance`, unless it is unset or lets unsafe designs pass."""
    wanted = scenario.limits.min_critical_distance
    return _DEFAULT_MARGIN if wanted is None or wanted < 0 else wanted


def ranges_that_bind(scenario: Scenario, design: Design) -> tuple[str, ...]:
    """Name those of kp, kd and h that sit at an end of their search range."""
    return tuple(name for name in Space(scenario).at_edge(design) if name != STANDSTILL.name)


def without_gap_limits(scenario: Scenario, margin: float | None) -> Scenario:
    """Return the scenario with no limit on the gap, and with s fixed.

    With a `margin` to keep, s is so great that only the speed can miss it. Without one, s is zero:
    the gap then decides the critical distance, and the costly bound on the speed is skipped.
    """
    widest = MAX_S + HEADWAY.allowed[1] * scenario.limits.cruise_speed
    return scenario.replace(
        search={"s": 0 if margin is None else MAX_S},
        limits={"max_gap": widest, "min_critical_distance": margin},
    )


class _Search:
    """Trials in memory, each with the road capacity that it would have at the s that it needs."""

    def __init__(self, scenario: Scenario, margin: float, total: int) -> None:
        self.scenario, self.criteria = scenario, BUILT_IN
        # A hundredth of a second of headway is 0.3 m on a motorway.
        self.space = Space(scenario, fine=[HEADWAY.name])
        self.results: list[Evaluation] = []
        self.converged = True
        self._margin, self._total = margin, total
        self._refinement = Refinement(self, [road_capacity])

    @property
    def best(self) -> Evaluation:
        """The best trial or, if none is feasible, the nearest miss."""
        if ranked := self._refinement.ranked(_DENSEST):
            return ranked[0]
        return min(self.results, key=lambda trial: shortfall(trial.slack, BUILT_IN))

    def refine(self) -> None:
        """Climb roughly and then polish, unless the constraints are out of reach."""
        if not (self.space.free and self._refinement.ranked(_DENSEST)):
            return
        for pace in (ROUGH, POLISH):
            climb = Climb(_DENSEST, self.best, pace)
            self._refinement.run([climb], self.remaining)
            self.converged = climb.stop is not Stop.OUT_OF_TRIALS
            if climb.stop is Stop.OUT_OF_REACH:
                return

    @property
    def remaining(self) -> int:
        return self._total - len(self.results)

    def evaluate(self, designs: Sequence[Design]) -> list[Evaluation]:
        found = [self._at_needed_s(design) for design in designs[: self.remaining]]
        self.results += found
        return found

    def _at_needed_s(self, design: Design) -> Evaluation:
        scenario, name = self.scenario, road_capacity.name
        result = evaluate(scenario, design, [gap_margin.name], if_feasible=True)
        if fails_cheaply(result.slack):
            return result
        speed = scenario.limits.cruise_speed
        # The capacity is the least of smooth pieces: one at s = 0, and one for each case.
        cases = proofs_by_case(scenario, design)
        needed = [0.0, *(case.least_s(self._margin - case.leeway[0]) for case in cases)]
        gaps = np.maximum(np.add(needed, design.h * speed), 0)
        pieces = (3600 * speed / (scenario.vehicle.length + gaps)).tolist()
        return replace(
            result,
            values={**result.values, name: min(pieces)},
            pieces={**result.pieces, name: pieces},
        )


def _starts(scenario: Scenario, space: Space, given: Sequence[Design]) -> list[Design]:
    """Return designs that pass the cheap constraints or, if none is found, the nearest misses."""
    region = Region(scenario, space)

    def in_range(design: Design, h: float) -> Design:
        return as_design(space.rounded(as_values(design.model_copy(update={"h": h}))))

    points = qmc.Halton(3, scramble=False).random(_SCREENED)[:, : len(space.free)]
    sampled = list(dict.fromkeys(map(as_design, space.rounded(space.values(points)))))
    slacks = {design: region.named_slack(design) for design in sampled}
    # The least string-stable headway is usually the best, unless the brakes need a longer one.
    closest = [
        in_range(design, design.h - slack["string_stability"] + _HEADWAY_RESERVE)
        for design, slack in slacks.items()
        if math.isfinite(slack["string_stability"])
    ]
    given = [in_range(design, design.h) for design in given]
    slacks |= {design: region.named_slack(design) for design in (*closest, *given)}
    passing = [design for design in given if not fails_cheaply(slacks[design])]
    for group in (closest, sampled):
        # A small kp loses much of the gap, and its slow loop takes long to prove.
        stiffest = sorted(group, key=lambda design: -design.kp)
        inside = [design for design in stiffest if not fails_cheaply(slacks[design])]
        passing += inside[:_STARTS_OF_EACH_KIND]
    if passing:
        return list(dict.fromkeys(passing))
    misses = sorted(slacks, key=lambda design: shortfall(slacks[design], BUILT_IN))
    return [region.nearest_inside(miss) if space.free else miss for miss in misses[:_MISSES_MOVED]]
