"""Where the gap goes: the bound on its loss, split into parts that add up and are never negative.

Noise and allowances are the certificate's own parts. What it puts down to the car in front and to
the messages is split afresh, as its part for that car includes braking with no feedforward.
"""

from dataclasses import replace

from redesign.certificate import CaseMargins

MEANINGS = {
    "manoeuvre": "Manoeuvre of the car in front",
    "false_messages": "False messages",
    "lost_feedforward": "Lost feedforward",
    "link_noise": "Noise on the message",
    "measurement_noise": "Noise on what the receiver measures",
    "distance_noise": "Noise on the gap",
    "velocity_noise": "Noise on the relative speed",
    "driveline_noise": "Driveline error",
    "allowances": "Allowances of the proof",
}
# The causes that are parts of a `Bound`, with their names there.
_PARTS = {
    "link_noise": "link_noise",
    "measurement_noise": "measurement_noise",
    "distance_noise": "distance_noise",
    "velocity_noise": "velocity_noise",
    "driveline_noise": "driveline",
    "allowances": "allowance",
}


def gap_loss(case: CaseMargins) -> float:
    """Return how far the gap can fall below the steady one at the envelope's least speed."""
    return case.greatest("gap") + _steady_part(case)


def causes_of_loss(case: CaseMargins) -> dict[str, float]:
    parts, causes = case.bound("gap").parts, dict.fromkeys(MEANINGS, 0.0)
    attacked = case.level != "none" and case.scenario.controller.feedforward != 0
    claims = {cause: parts.get(name, 0.0) for cause, name in _PARTS.items()}
    if attacked:
        claims["manoeuvre"] = case.manoeuvre_gap_loss
        if _can_lose_the_feedforward(case):
            claims["lost_feedforward"] = _loss_as_acc(case) - case.manoeuvre_gap_loss
    left = gap_loss(case)
    for cause, claim in claims.items():
        causes[cause] = min(max(claim, 0.0), left)
        left -= causes[cause]
    causes["false_messages" if attacked else "manoeuvre"] = left
    return causes


def _can_lose_the_feedforward(case: CaseMargins) -> bool:
    """Silence raises an alarm, and a guard replaces it by the radar. Later cars get no credit."""
    dropped = case.loop.receiver.has_alarm and case.level != "stealthy"
    return dropped or case.bound("gap").car > 1


def _loss_as_acc(case: CaseMargins) -> float:
    """Under "any" no receiver ties the inputs together, so the front's part is that of ACC."""
    worst_car = replace(case.under("any"), car=case.bound("gap").car)
    return worst_car.bound("gap").parts["manoeuvre"] + _steady_part(case)


def _steady_part(case: CaseMargins) -> float:
    return case.design.h * case.scenario.envelope.speed[0]
