"""How a study spends its trials: a global search, then local refinement."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from objectives.criteria import fails_cheaply
from objectives.evaluation import Evaluation
from redesign import Design
from redesign.numerics import Array
from redesign.parameters import PARAMETERS
from studies.search._advice import foreseen
from studies.search._ledger import Ledger
from studies.search._refinement import Refinement
from studies.search._region import Region
from studies.search.ranking import Goal, pareto_front, recommend, safe_part, shortfall

# Trials. The refinement has converged by then, and the sampler makes better use of the rest.
_MAX_REFINEMENT = {"single": 120, "several": 600}
# Further starts have not been seen to find a better peak.
_RESTARTS = 3
# These already push s one way or the other.
_SET_BY_THE_GAP = ("gap_margin", "road_capacity", "published_distance")
# Points spread along a front need less polish than the one that is recommended.
_FRONT_PRECISION = 0.03
# Halving, so that the points are spread evenly wherever the budget ends.
_LEANS = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875)

Front = Sequence[Evaluation]


def spend_trials(ledger: Ledger) -> None:
    for flaw in foreseen(ledger.scenario):
        warnings.warn(str(flaw), UserWarning, stacklevel=3)
    several = len(ledger.criteria.objectives) > 1
    share, most = (0.7, _MAX_REFINEMENT["several"]) if several else (0.5, _MAX_REFINEMENT["single"])
    ledger.sample(leaving=min(round(share * ledger.remaining), most, ledger.remaining - 1))
    if ledger.space.free:
        _reach_feasibility(ledger)
        if several:
            _refine_front(ledger)
        else:
            _refine_best(ledger)
    _widen_the_gap(ledger)
    ledger.sample(leaving=int(_leaves_the_gap_open(ledger)))
    _widen_the_gap(ledger)
    ledger.sample(leaving=0)


def _leaves_the_gap_open(ledger: Ledger) -> bool:
    """Say whether the best design so far may have a smaller s than its objective has need of."""
    names = ledger.criteria.names
    if len(names) > 1 or "s" not in ledger.space.free or names[0] in _SET_BY_THE_GAP:
        return False
    return names[0] != "critical_distance" or _wider_best(ledger) is not None


def _wider_best(ledger: Ledger) -> Design | None:
    """Return the best design with the greatest s allowed, if it is not there already."""
    if (best := recommend(ledger.results, ledger.criteria.objectives)) is None:
        return None
    wanted = min(best.design.s + best.slack["max_gap"], ledger.space.ranges["s"][1])
    step = ledger.space.step(np.full(len(PARAMETERS), wanted))[-1]
    widest = ledger.space.rounded_value("s", math.floor(round(wanted / step, 6)) * step)
    wider = best.design.replace(s=widest)
    tried = any(one.design == wider for one in ledger.results)
    return wider if widest > best.design.s and not tried else None


def _widen_the_gap(ledger: Ledger) -> None:
    """Where the objective ties, the wider gap is the safer."""
    if ledger.remaining and _leaves_the_gap_open(ledger) and (wider := _wider_best(ledger)):
        ledger.evaluate([wider])


def _reach_feasibility(ledger: Ledger) -> None:
    """If no trial passed the cheap constraints, walk towards them from the nearest misses."""
    region = Region(ledger.scenario, ledger.space)
    for miss in sorted(ledger.results, key=lambda one: shortfall(one.slack, ledger.criteria))[
        :_RESTARTS
    ]:
        if not ledger.remaining or not all(fails_cheaply(one.slack) for one in ledger.results):
            return
        ledger.evaluate([region.nearest_inside(miss.design)])


def _refine_best(ledger: Ledger) -> None:
    """Refine the best trial, then the best of those far from it, in case there is another peak."""
    refinement = Refinement(ledger, Goal.single(ledger.criteria.objectives[0]))
    starts = refinement.starts()
    # A round of refinement can overrun its budget by this much, and one trial must be left.
    ignores_the_gap = ledger.criteria.names[0] != "critical_distance" and _leaves_the_gap_open(
        ledger
    )
    spare = (len(ledger.space.free) + 2) * ignores_the_gap
    for _ in range(_RESTARTS):
        if not starts:
            return
        ends = starts[0], refinement.run(starts[0], ledger.remaining - spare)
        visited = np.array([ledger.space.point(one.design) for one in ends])
        starts = [
            one
            for one in starts
            if np.abs(visited - ledger.space.point(one.design)).max(axis=1).min() > 0.25
        ]


def _refine_front(ledger: Ledger) -> None:
    """Refine each end of the front, then points between, then the compromise."""
    objectives = ledger.criteria.objectives

    def pursue(goal: Goal, budget: int, **options: float) -> None:
        refinement = Refinement(ledger, goal)
        for start in refinement.starts()[:1]:
            refinement.run(start, budget, **options)

    budget = ledger.remaining // (2 * len(objectives) + 2)
    for metric in objectives:
        pursue(Goal.single(metric), budget)
    if not pareto_front(ledger.results, objectives):
        return

    def spread(part: Callable[[Front], Front], lean: Array | float) -> None:
        spare = ledger.remaining - budget
        if spare > 0:
            goal = Goal.between(objectives, part(pareto_front(ledger.results, objectives)), lean)
            pursue(goal, min(budget // 3, spare), precision=_FRONT_PRECISION)

    # After a first look at the whole front, spend the trials on its safe part.
    spread(lambda front: front, 0.0)
    spread(_up_to_harm, 0.0)
    for lean, favoured in itertools.product(_LEANS, np.eye(len(objectives))):
        spread(_up_to_harm, lean * favoured)
    pursue(Goal.between(objectives, safe_part(pareto_front(ledger.results, objectives))), budget)


def _up_to_harm(front: Front) -> Front:
    """Return the safe designs and the nearest unsafe one, which together span the safe part."""
    safe, unsafe = [one for one in front if one.safe], [one for one in front if not one.safe]
    if not (safe and unsafe):
        return front
    return [*safe, max(unsafe, key=lambda one: one.values["critical_distance"])]
