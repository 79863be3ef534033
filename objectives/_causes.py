"""Why a design is not safe: the causes, which of them decides, and its words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import assert_never

from redesign import Scenario
from redesign.parameters import next_centimetre
from redesign.proofs import TARGETS, Proof, Target, worst_case
from redesign.scenario import Level
from redesign.stress import HarmFindings

Cases = Sequence[Proof]

# A tight bound lies this near to a real run: in its own unit, or as a share of what is lost.
_TOLERANCE, _TOLERANCE_SHARE = 0.03, 0.02


class Cause(StrEnum):
    """Why a design is not safe, or not proven. Each is also a string, as in JSON.

    The manual's page on threats says what each means.
    """

    SIMULATED_HARM = "simulated_harm"
    UNSTABLE = "unstable"
    GAP = "gap"
    SPEED = "speed"
    SOLVER = "solver"
    LOOSE_BOUND = "loose_bound"
    NEAR_MISS = "near_miss"
    BRAKES = "brakes"
    ENGINE = "engine"
    TOO_CLOSE = "too_close"
    TOO_FAST = "too_fast"

    @property
    def summary(self) -> str:
        """The cause in a few words, as for a legend."""
        return _SUMMARIES[self]

    @property
    def shows_harm(self) -> bool:
        """Whether harm can really happen. If not, safety is only not proven."""
        return self in (Cause.SIMULATED_HARM, Cause.UNSTABLE, Cause.GAP, Cause.SPEED)


_SUMMARIES = {
    Cause.SIMULATED_HARM: "harm was found",
    Cause.UNSTABLE: "the loop is unstable",
    Cause.GAP: "it can crash",
    Cause.SPEED: "it can speed",
    Cause.SOLVER: "the solver is unsure",
    Cause.LOOSE_BOUND: "the bound is too loose",
    Cause.NEAR_MISS: "the bound just misses",
    Cause.BRAKES: "the brakes fall short",
    Cause.ENGINE: "the engine falls short",
    Cause.TOO_CLOSE: "too close for a quiet backstop",
    Cause.TOO_FAST: "too fast for a quiet backstop",
}
_ATTACKS: dict[Level, str] = {
    "stealthy": "attack that stays under the alarm",
    "fallback": "attack, alarm or jammed radio",
    "any": "message within the limits, even with no monitor,",
}


@dataclass(frozen=True)
class Failure:
    """Where a proof fails: `case` is that of one car, and `target` the margin, if it is one."""

    cause: Cause
    case: Proof
    target: Target = "gap"


def first_failure(cases: Cases) -> Failure | None:
    """Find why the proof fails, if it does.

    The first car that fails decides, as the proof of each car assumes that those ahead are proven.
    Within a car the margins come first, then the brakes, then the engine.
    """
    if doubtful := [case for case in cases if case.doubt()]:
        unstable = [case for case in doubtful if not (case.following.stable and case.design.kp)]
        return Failure(Cause.UNSTABLE if unstable else Cause.SOLVER, (unstable or doubtful)[0])
    if margins_hold(cases) and limits_suffice(cases):
        return None
    # A search leaves out the costly bound on the speed where the gap fails anyway.
    targets = TARGETS[:1] if any(case.skips_speed for case in cases) else TARGETS
    return next(failure for car in by_follower(cases) for failure in _failures(car, targets))


def by_follower(cases: Cases) -> Iterator[Cases]:
    """Yield all the cases of each car, from the front."""
    return zip(*(case.followers for case in cases), strict=True)


def margins_hold(cases: Cases) -> bool:
    """Say whether every case has a positive margin that nothing casts doubt on."""
    return all(min(case.distances()) > 0 and not case.doubt() for case in cases)


def limits_suffice(cases: Cases) -> bool:
    """Say whether the brakes meet the demand, and the engine can follow the car in front."""
    return not any(_lacks_brakes(case) or has_weak_engine(case) for case in cases)


def has_weak_engine(case: Proof) -> bool:
    """Say whether the car in front can pull away for as long as it likes, and so end the proof."""
    vehicle, wanted = case.scenario.vehicle, case.scenario.envelope.acceleration[1]
    limits = vehicle.acceleration_limits
    return not case.covers_real_cars and limits is not None and vehicle.gain * limits[1] < wanted


def _lacks_brakes(case: Proof) -> bool:
    return not (case.covers_real_cars or case.brake_reserve >= 0)


def _failures(car: Cases, targets: Sequence[Target]) -> Iterator[Failure]:
    """Yield all that fails in one car's cases, the deciding one first."""
    missed = [
        Failure(_cause_of_a_miss(case, target), case, target)
        for case in car
        for target in targets
        if not _margin(case, target) > 0
    ]
    yield from sorted(missed, key=lambda miss: (not miss.cause.shows_harm, _distance(miss)))
    for case in sorted(filter(_lacks_brakes, car), key=lambda case: case.brake_reserve):
        yield Failure(Cause.BRAKES, case)
    for case in filter(has_weak_engine, car):
        yield Failure(Cause.ENGINE, case)


def _margin(case: Proof, target: Target) -> float:
    return case.gap_margin() if target == "gap" else case.speed_margin()


def _distance(miss: Failure) -> tuple[float, float]:
    """Of cases that share a margin, the one that sets it has no leeway."""
    index = TARGETS.index(miss.target)
    return miss.case.distances()[index], miss.case.leeway[index]


def _cause_of_a_miss(case: Proof, target: Target) -> Cause:
    if case.covers_real_cars:
        return Cause.TOO_CLOSE if target == "gap" else Cause.TOO_FAST
    if not case.bound(target).tight:
        return Cause.LOOSE_BOUND
    if -_margin(case, target) <= _tolerance(case, target):
        return Cause.NEAR_MISS
    return Cause.GAP if target == "gap" else Cause.SPEED


def _tolerance(case: Proof, target: Target) -> float:
    """Return how far a tight bound may lie beyond the worst run that there really is."""
    bound, (slowest, fastest) = case.bound(target), case.scenario.envelope.speed
    lost = bound.value + case.design.h * slowest if target == "gap" else bound.value - fastest
    allowance = case.gap_allowance if target == "gap" else bound.within_samples
    return max(_TOLERANCE, _TOLERANCE_SHARE * lost) + allowance


def reason(cases: Cases, failure: Failure | None, findings: HarmFindings | None) -> str:
    """Return a clause that says why the design is safe, or why not."""
    clauses = []
    if findings is not None and findings.harm:
        clauses.append(_simulated_harm(cases[0].scenario, findings))
    # Once a run shows harm, only a limit of the car has anything to add.
    if failure is not None and (not clauses or failure.cause in (Cause.BRAKES, Cause.ENGINE)):
        in_case = f', in case "{failure.case.name}"' * (len(cases) > 1)
        clauses.append(_failure_in_words(failure) + in_case)
    if clauses:
        return "; ".join(clauses)
    case = worst_case(cases)
    critical = case.scenario.critical
    return (
        f"no {_threat(case)} can bring the gap below {critical.min_gap:g} m or the speed above "
        f"{critical.speed_limit:.4g} m/s"
    )


def _failure_in_words(failure: Failure) -> str:
    case, target, scenario = failure.case, failure.target, failure.case.scenario
    car, limit = _follower(scenario, case.car), scenario.critical.speed_limit
    brakes, engine = scenario.vehicle.acceleration_limits or (0.0, 0.0)
    threat = f"{'an' if _threat(case).startswith('a') else 'a'} {_threat(case)}"
    match failure.cause:
        case Cause.UNSTABLE | Cause.SOLVER | Cause.SIMULATED_HARM:
            return str(case.doubt())
        case Cause.GAP:
            return f"{threat} can drive {car} into {_harm_to_the_gap(scenario)}"
        case Cause.SPEED if case.greatest("speed") - case.added_by_attack("speed") >= limit:
            return f"merely following can take {car} above {limit:.4g} m/s"
        case Cause.SPEED:
            return f"{threat} can drive {car} above {limit:.4g} m/s"
        case Cause.LOOSE_BOUND if not case.bound(target).converged:
            return f"the solver cannot rule out that {threat} does harm"
        case Cause.LOOSE_BOUND:
            return f"the bound on the {target} is too loose to rule out that {car} comes to harm"
        case Cause.NEAR_MISS:
            unit = "m" if target == "gap" else "m/s"
            return (
                f"the bound on the {target} misses by {abs(_margin(case, target)):.2f} {unit}, "
                f"which is within its tolerance of {_tolerance(case, target):.2f} {unit}"
            )
        case Cause.BRAKES:
            return (
                f"{car} may demand braking of {case.braking_demand:.2f} m/s², and the brakes give "
                f"{-brakes:g}"
            )
        case Cause.ENGINE:
            return (
                f"its engine gives {engine * scenario.vehicle.gain:g} m/s², less than the car in "
                "front may, so it falls behind and catches up fast"
            )
        case Cause.TOO_CLOSE:
            enough = next_centimetre(case.least_s(0.0))
            return (
                "it follows too closely for a backstop that stays quiet in ordinary driving "
                f"(needs s ≥ {enough:g} m)"
            )
        case Cause.TOO_FAST:
            return (
                "a backstop that stays quiet in ordinary driving cannot keep it under "
                f"{limit:.4g} m/s"
            )
    assert_never(failure.cause)


def _simulated_harm(scenario: Scenario, findings: HarmFindings) -> str:
    if findings.gap_margin > 0:
        car = findings.fastest
        return f"a simulation takes {_follower(scenario, car.vehicle)} to {car.max_speed:.2f} m/s"
    car, enough = findings.closest, findings.sufficient_s
    cure = "no s" if enough is None else f"s = {enough:g} m"
    harm = "a collision" if car.min_gap <= 0 else _harm_to_the_gap(scenario)
    who = _follower(scenario, car.vehicle)
    return f"a simulation drives {who} into {harm} ({cure} would avoid it)"


def _threat(case: Proof) -> str:
    if case.covers_real_cars:
        return "message and no emergency stop of the car in front"
    if case.level == "none" or not case.scenario.controller.feedforward:
        return "manoeuvre of the car in front"
    return _ATTACKS[case.level] if case.receiver.has_alarm else "false message or jammed radio"


def _follower(scenario: Scenario, place: int | None) -> str:
    return "it" if scenario.platoon.followers == 1 else f"follower {place}"


def _harm_to_the_gap(scenario: Scenario) -> str:
    least = scenario.critical.min_gap
    return f"a gap below {least:g} m" if least else "a collision"
