"""How a study spends its trials.

1. Optuna's sampler surveys the search ranges.
2. Refinement climbs from several of those trials, far apart, and then polishes the highest peak.
   With several objectives it does so for each, and then fills in the front between them.
3. The sampler gets the trials that are left.
4. The last trial gives the best design the widest standstill gap allowed.

Resuming a study runs its plan again. So a change to which trials it makes, here or in what it
calls, needs a new `PLAN` number, and the old plan must be kept in `_released`.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from objectives.criteria import fails_cheaply
from objectives.evaluation import Evaluation
from redesign.numerics import Array
from redesign.parameters import STANDSTILL
from studies.search._advice import foreseen
from studies.search._ledger import Ledger
from studies.search._refinement import POLISH, ROUGH, Climb, Refinement, Stop
from studies.search._region import Region
from studies.search._released.plan import spend_trials as spend_as_released
from studies.search.manifest import PLAN
from studies.search.ranking import Goal, pareto_front, recommend, safe_part, shortfall

# The share of the trials that is kept for refinement, and the most that it can use for each
# objective. The sampler makes better use of the rest of a long study.
_REFINEMENT_SHARE, _MAX_REFINEMENT = 0.76, 240
# About how many trials a rough climb takes, and how many are kept to polish its peak.
_TRIALS_PER_CLIMB, _TRIALS_TO_POLISH = 15, 30
# A polish ends after this many climbs in a row that gain nothing. Their starts lie at least this
# share of a search range apart.
_MAX_FRUITLESS, _SOME_WAY_OFF = 3, 0.1
# How far points on the front lean towards one objective, in spans of the front. Each group halves
# the spacing, so that the points are spread evenly wherever the trials run out.
_LEANS = ((0.5,), (0.25, 0.75), (0.125, 0.375, 0.625, 0.875))


def spend_trials(ledger: Ledger) -> None:
    for flaw in foreseen(ledger.scenario):
        warnings.warn(str(flaw), UserWarning, stacklevel=3)
    if ledger.plan < PLAN:
        spend_as_released(ledger)
        return
    most = _MAX_REFINEMENT * len(ledger.criteria.objectives)
    kept = min(round(_REFINEMENT_SHARE * ledger.remaining), most, ledger.remaining - 1)
    ledger.sample(leaving=kept)
    if ledger.space.free:
        _refine(ledger, leaving=1)
    ledger.sample(leaving=1)
    _widen_the_gap(ledger)
    ledger.sample(leaving=0)


def _refine(ledger: Ledger, *, leaving: int) -> None:
    objectives = ledger.criteria.objectives
    refinement = Refinement(ledger, objectives)
    # A front needs half of the trials for the points between its ends.
    shares = 1 if len(objectives) == 1 else 2 * len(objectives)
    budget = (ledger.remaining - leaving) // shares
    for objective in objectives:
        _find_the_peak(ledger, refinement, Goal.single(objective), budget)
    if len(objectives) > 1 and pareto_front(ledger.results, objectives):
        _fill_the_front(ledger, refinement, leaving)


def _find_the_peak(ledger: Ledger, refinement: Refinement, goal: Goal, budget: int) -> None:
    """Climb roughly from as many starts as the budget allows, and polish the best result."""
    leaving = ledger.remaining - budget
    count = min(max((budget - _TRIALS_TO_POLISH) // _TRIALS_PER_CLIMB, 1), budget)
    climbs = [Climb(goal, start, ROUGH) for start in _starts(ledger, refinement, goal, count)]
    refinement.run(climbs, ledger.remaining - leaving - min(_TRIALS_TO_POLISH, budget // 3))
    _polish(ledger, refinement, goal, leaving)


def _polish(ledger: Ledger, refinement: Refinement, goal: Goal, leaving: int) -> None:
    """Climb from the best trial while that gains, and then from good trials some way off.

    The bounds are slightly rough in the gains. So a flat ridge has false peaks, which a climb
    cannot leave, but which one from further along the ridge passes by.
    """
    fruitless: list[Array] = []

    def is_fresh(trial: Evaluation) -> bool:
        place = ledger.space.point(trial.design)
        return all(np.abs(place - start).max() > _SOME_WAY_OFF for start in fruitless)

    while len(fruitless) < _MAX_FRUITLESS:
        ranked = refinement.ranked(goal)
        if (start := next(filter(is_fresh, ranked), None)) is None:
            return
        climb = Climb(goal, start, POLISH)
        refinement.run([climb], ledger.remaining - leaving)
        if climb.stop is not Stop.CONVERGED:
            return
        if refinement.ranked(goal)[0] is ranked[0]:
            fruitless.append(ledger.space.point(start.design))
        else:
            fruitless.clear()


def _starts(ledger: Ledger, refinement: Refinement, goal: Goal, count: int) -> list[Evaluation]:
    """Choose the best trial, and then each time the one whose gains are farthest from the chosen.

    A choice that fails a cheap constraint is moved inside. All but the first get the widest gap:
    with too small an s every climb would first stiffen the gains, and end on the same peak.
    """
    misses = [trial for trial in ledger.results if fails_cheaply(trial.slack)]
    misses.sort(key=lambda trial: shortfall(trial.slack, ledger.criteria))
    candidates = [*refinement.ranked(goal), *misses]
    is_gain = [name != STANDSTILL.name for name in ledger.space.free]
    places = np.array([ledger.space.point(trial.design)[is_gain] for trial in candidates])
    region, designs = Region(ledger.scenario, ledger.space), []
    for place, index in enumerate(_far_apart(places, count)):
        trial = candidates[index]
        design = region.nearest_inside(trial.design) if fails_cheaply(trial.slack) else trial.design
        designs.append(region.with_widest_gap(design) if place else design)
    tried = {trial.design for trial in ledger.results}
    ledger.evaluate([design for design in dict.fromkeys(designs) if design not in tried])
    return [trial for trial in refinement.ranked(goal) if trial.design in designs]


def _far_apart(places: Array, count: int) -> Iterator[int]:
    """Yield the index of the first row, and then always that of the row farthest from those."""
    distances = np.full(len(places), np.inf)
    for _ in range(count):
        if not distances.any():
            return
        yield (index := int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[index], axis=1))


def _fill_the_front(ledger: Ledger, refinement: Refinement, leaving: int) -> None:
    """Climb to points spread over the safe part of the front, and polish the compromise."""
    objectives = ledger.criteria.objectives
    for_the_compromise = min(_TRIALS_TO_POLISH, (ledger.remaining - leaving) // 4)

    def front() -> list[Evaluation]:
        return pareto_front(ledger.results, objectives)

    def climb_to(goals: list[Goal]) -> None:
        climbs = [Climb(goal, refinement.ranked(goal)[0], ROUGH) for goal in goals]
        refinement.run(climbs, ledger.remaining - leaving - for_the_compromise)

    climb_to([Goal.between(objectives, front())])
    climb_to([Goal.between(objectives, _up_to_harm(front()))])
    for group in _LEANS:
        span = _up_to_harm(front())
        leans = [lean * favoured for lean in group for favoured in np.eye(len(objectives))]
        climb_to([Goal.between(objectives, span, lean) for lean in leans])
    _polish(ledger, refinement, Goal.between(objectives, safe_part(front())), leaving)


def _up_to_harm(front: list[Evaluation]) -> list[Evaluation]:
    """Return the safe designs and the nearest unsafe one, which together span the safe part."""
    safe = [trial for trial in front if trial.safe]
    unsafe = [trial for trial in front if not trial.safe]
    if not (safe and unsafe):
        return front
    return [*safe, max(unsafe, key=lambda trial: trial.values["critical_distance"])]


def _widen_the_gap(ledger: Ledger) -> None:
    """Try the best design at the greatest s allowed, which is safer if the objectives then tie."""
    best = recommend(ledger.results, ledger.criteria.objectives)
    if best is None:
        return
    wider = Region(ledger.scenario, ledger.space).with_widest_gap(best.design)
    if wider.s > best.design.s and all(trial.design != wider for trial in ledger.results):
        ledger.evaluate([wider])
