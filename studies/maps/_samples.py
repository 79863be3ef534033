"""Evaluating one sample of a map or a curve, with or without the costly proof of its margins."""

from objectives import Cause, road_capacity
from objectives.criteria import Criteria
from objectives.evaluation import Evaluation, cheap_slacks, evaluate, own_pieces
from redesign import Design, Scenario
from redesign.proofs import proofs_by_case
from studies.maps.effort import design_cost


def certified_within(
    scenario: Scenario, design: Design, criteria: Criteria, *, ceiling: float
) -> Evaluation:
    """Evaluate a design in full, unless its proof would cost more than the ceiling."""
    affordable = design_cost(scenario, design) <= ceiling
    return (evaluate if affordable else uncertified)(scenario, design, criteria)


def uncertified(scenario: Scenario, design: Design, criteria: Criteria) -> Evaluation:
    """Evaluate all that needs no proof of the margins. `safe` is None, or False if unstable."""
    proofs = proofs_by_case(scenario, design)
    loops = [proof.following for proof in proofs]
    checked = tuple(rule for rule in criteria.constraints if rule.name not in criteria.unchecked)
    own = own_pieces(scenario, design, Criteria((), checked))
    slack = cheap_slacks(scenario, design) | {name: min(pieces) for name, pieces in own.items()}
    values = {
        "min_headway": max(loop.min_headway for loop in loops),
        "phase_margin": min(loop.phase_margin for loop in loops),
        "road_capacity": road_capacity(**dict(design), scenario=scenario),
    }
    has_brakes = scenario.vehicle.acceleration_limits is not None
    needs_proof = {
        "braking_demand": has_brakes and not proofs[0].covers_real_cars,
        "min_critical_distance": scenario.limits.min_critical_distance is not None,
    }
    unchecked = *criteria.unchecked, *(name for name, applies in needs_proof.items() if applies)
    if all(loop.stable for loop in loops):
        return Evaluation(design, slack, values, own, None, None, unchecked)
    return Evaluation(design, slack, values, own, False, None, unchecked, Cause.UNSTABLE)
