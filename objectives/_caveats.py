"""What a verdict covers, what it rests on and what it leaves out, in sentences."""

import math
from collections.abc import Iterator

from objectives._causes import Cases, has_weak_engine
from objectives._verdict import Verdict, brakes_are_marginal, engine_saturates
from redesign import Scenario
from redesign.backstop import Backstop
from redesign.proofs import TARGETS, worst_case
from redesign.sampling import command_between_samples
from redesign.scenario import Pair


def placed_backstop(cases: Cases) -> Backstop | None:
    """Return the backstop that the car must run, if the scenario has one."""
    return worst_case(cases).backstop


def scope(cases: Cases, verdict: Verdict) -> str:
    """Say what the car in front may do."""
    if backstop := placed_backstop(cases):
        return (
            f"The car in front may make an emergency stop at {backstop.front_braking:.3g} m/s². "
            f"The radar must see {math.ceil(backstop.radar_range)} m ahead."
        )
    envelope = cases[0].scenario.envelope
    accelerations, speeds = _span(envelope.acceleration, "m/s²"), _span(envelope.speed, "m/s")
    text = f"The car in front stays within {accelerations} and {speeds}."
    return f"{text} SAFE ends if it brakes harder." if verdict.safe else text


def _span(ends: Pair, unit: str) -> str:
    return f"{ends[0]:.3g} to {ends[1]:.3g} {unit}"


def evidence(cases: Cases, verdict: Verdict) -> str:
    """Say what is proven and what is only tested."""
    if not verdict.safe:
        return _evidence_against(cases, verdict)
    if cases[0].covers_real_cars:
        return (
            "Proven for cars that saturate and stop. The backstop stays out of ordinary driving "
            f"({_span(cases[0].scenario.envelope.acceleration, 'm/s²')})."
        )
    if verdict.basis == "not simulated":
        return "Proven for a car that never saturates or stops. The real one was not simulated."
    if verdict.findings is None:
        return "Proven until the car stops, and then it must hold. redesign stress tests the rest."
    conditions = ["the car is moving"]
    match engine_saturates(cases), brakes_are_marginal(cases):
        case True, True:
            conditions.append("its engine and brakes keep up")
        case True, False:
            conditions.append("its engine keeps up")
        case False, True:
            conditions.append("its brakes keep up")
    conditions += ["it stays within its jerk limit"] * bool(cases[0].scenario.vehicle.jerk_limits)
    *first, last = conditions
    listed = f"{', '.join(first)} and {last}" if first else last
    return f"Proven while {listed}. The rest was only simulated."


def _evidence_against(cases: Cases, verdict: Verdict) -> str:
    if verdict.findings is None:
        if verdict.outcome == "not proven":
            return "Not proven, and not simulated."
        return "The linear model shows the harm. The real car was not simulated."
    if not all(case.tight for case in cases):
        return 'The bounds are loose: they may be far worse than any run. "Found" is the worst run.'
    if verdict.findings.harm:
        return 'The bounds are for a car that never saturates or stops. "Found" is for a real one.'
    return 'A short search found no harm, which proves nothing. "Found" is its worst run.'


def warnings(cases: Cases, verdict: Verdict) -> Iterator[str]:
    """Say what a reader would wrongly take the verdict to cover, the most important first."""
    yield from _slow_messages(cases)
    if any(case.doubt() for case in cases):
        return
    if backstop := placed_backstop(cases):
        yield from _beyond_the_backstop(cases, backstop)
    else:
        yield from _beyond_the_linear_proof(cases, verdict)


def _slow_messages(cases: Cases) -> Iterator[str]:
    """A delay of exactly zero is the paper's ideal link, and no oversight."""
    scenario = cases[0].scenario
    period, delays = scenario.link.sample_time, (case.scenario.link.delay for case in cases)
    if scenario.controller.feedforward and (short := [d for d in delays if 0 < d < period]):
        yield (
            f"link.delay = {min(short):g} s is too short for one message every {period:g} s: it "
            "must include that period."
        )


def _beyond_the_backstop(cases: Cases, backstop: Backstop) -> Iterator[str]:
    asked = cases[0].scenario.backstop.front_braking
    if asked is not None and asked < backstop.front_braking:
        by_envelope = backstop.front_braking == -cases[0].scenario.envelope.acceleration[0]
        yield (
            f"backstop.front_braking was raised from {asked:g} to {backstop.front_braking:.3g} "
            f"m/s², as {'envelope.acceleration allows' if by_envelope else 'these cars can do'} "
            "that."
        )
    yield (
        f"Not covered: a radar fault, a cut-in, grip below {backstop.braking:.3g} m/s², or a car "
        "behind with no backstop."
    )
    if (demand := max(case.braking_demand for case in cases)) > backstop.brakes:
        yield (
            f"Ordinary driving may demand {demand:.1f} m/s², and the brakes give "
            f"{backstop.brakes:g}: the backstop may then act."
        )


def _beyond_the_linear_proof(cases: Cases, verdict: Verdict) -> Iterator[str]:
    scenario, demand = cases[0].scenario, max(case.braking_demand for case in cases)
    level, uses_radio = cases[0].level, bool(scenario.controller.feedforward)
    if uses_radio and any(case.receiver.wording.false_alarms_possible for case in cases):
        margin = min(case.under("fallback").gap_margin() for case in cases)
        yield (
            "Honest driving can cross monitor.thresholds; after that alarm the gap margin is "
            f"{margin:.2f} m."
        )
    if scenario.vehicle.acceleration_limits is None:
        uncut = level != "none" and cases[0].receiver.message_limits(level) is None
        keys = "vehicle.acceleration_limits" + " and link.message_limits" * uncut
        yield f"Brakes not checked (demand {demand:.1f} m/s²): set {keys}."
    if not verdict.safe:
        return
    platoon = "long platoon" if scenario.platoon.followers == 1 else "longer platoon"
    even = ", even with honest messages" if uses_radio else ""
    yield f"A {platoon} can crash in stop-and-go{even}: try redesign stress."
    delivered = max(case.braking_demand * max(case.scenario.vehicle.gain, 1) for case in cases)
    if delivered > (assumed := -scenario.envelope.acceleration[0]):
        yield (
            f"The car behind is not covered: {_last_car(scenario)} may brake at {delivered:.1f} "
            f"m/s², and the proof assumes {assumed:g}."
        )
    if brakes_are_marginal(cases):
        yield (
            f"The brakes have {min(case.brake_reserve for case in cases):.2g} m/s² to spare, and "
            "between samples a command may peak "
            f"{command_between_samples(scenario.link.sample_time):.2g} higher."
        )


def _last_car(scenario: Scenario) -> str:
    return "this one" if scenario.platoon.followers == 1 else "a follower"


def notes(cases: Cases) -> Iterator[str]:
    """Say what is amiss in the scenario, or in the solver's work."""
    scenario, receiver = cases[0].scenario, cases[0].receiver
    limit, top = scenario.critical.speed_limit, scenario.envelope.speed[1]
    if limit <= top:
        yield (
            f"critical.speed_limit = {limit:.4g} m/s is not above the top of envelope.speed, "
            f"{top:.4g} m/s, so no design can be proven safe. Check both."
        )
    if any(has_weak_engine(case) for case in cases):
        yield (
            "The engine in vehicle.acceleration_limits is weaker than envelope.acceleration, so no "
            "design can be proven safe without a backstop."
        )
    if len(cases) > 1 and receiver.wording.matched_to_case:
        yield "Each case has its own matched monitor: the car must know its case and switch."
    yield from receiver.wording.caveats
    certified = (case for case in cases if not case.doubt())
    if not all(case.bound(target).converged for case in certified for target in TARGETS):
        yield "The search for the tightest bound stopped early: margins hold, but may be low."
