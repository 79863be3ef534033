"""Choices among trials that need margins which the search did not compute."""

import math
from collections.abc import Sequence
from dataclasses import replace

from objectives import CONSTRAINTS, critical_distance
from objectives.criteria import Criteria
from objectives.evaluation import Evaluation, evaluate
from redesign import Scenario
from studies.search.ranking import eligible, merits, recommend, shortfall

# Each costs a certificate.
_MAX_CANDIDATES = 24
# Of an ample slack. Misses that differ by less are equally near.
_AS_NEAR = 0.05


def with_ties_certified(
    scenario: Scenario, results: Sequence[Evaluation], criteria: Criteria
) -> list[Evaluation]:
    """Add the critical distance to the trials that tie with the best, so that the safest wins."""
    best, objectives = recommend(results, criteria.objectives), criteria.objectives
    if best is None or critical_distance.name in best.values:
        return list(results)
    top = merits([best], objectives)
    tied = [
        one for one in eligible(results, objectives) if (merits([one], objectives) == top).all()
    ]
    widest = sorted(tied, key=lambda one: -one.design.s)[:_MAX_CANDIDATES] if tied[1:] else []
    certified = {one.design: _certified(scenario, one) for one in widest}
    return [certified.get(one.design, one) for one in results]


def nearest_miss(
    scenario: Scenario, results: Sequence[Evaluation], criteria: Criteria, baseline: float
) -> Evaluation:
    """Return the safest of the nearest misses; or a farther one, if only that beats `baseline`.

    None of them breaks a constraint that the very nearest keeps.
    """
    distinct = {one.design: one for one in results}.values()
    ordered = sorted(distinct, key=lambda one: shortfall(one.slack, criteria))
    if not set(ordered[0].violations) <= set(CONSTRAINTS):
        return ordered[0]  # nothing tells how near is near in a user's own unit
    alike = [one for one in ordered if set(one.violations) <= set(ordered[0].violations)]
    # Thinned out with distance, as the nearest are often all from one walk towards the limit.
    places = {
        round(len(alike) ** (step / _MAX_CANDIDATES)) - 1 for step in range(_MAX_CANDIDATES + 1)
    }
    misses = [_certified(scenario, alike[place]) for place in sorted(places)]

    def margin(one: Evaluation) -> float:
        return one.values[critical_distance.name]

    reach = shortfall(ordered[0].slack, criteria)[1] + _AS_NEAR
    near = max((one for one in misses if shortfall(one.slack, criteria)[1] <= reach), key=margin)
    if margin(near) >= min(baseline, 0) or not math.isfinite(baseline):
        return near
    return next((one for one in misses if margin(one) >= min(baseline, 0)), max(misses, key=margin))


def _certified(scenario: Scenario, result: Evaluation) -> Evaluation:
    if critical_distance.name in result.values:
        return result
    found = evaluate(scenario, result.design, [critical_distance.name])
    return replace(result, values={**result.values, **found.values}, safe=found.safe)
