"""What an export says in words: its warnings, and the conditions of its margins."""

from collections.abc import Iterator, Sequence

from objectives import Assessment
from redesign import Scenario
from studies.output.words import conditions, unchecked_text


def export_warnings(result: Assessment, unchecked: Sequence[str]) -> Iterator[str]:
    if not result.safe:
        yield (
            f'THIS DESIGN IS NOT SAFE under the "{result.threat}" threat. Do not put it in a car. '
            "Run `redesign optimize` to look for one that is."
        )
    elif not result.threats["fallback"].safe:
        yield (
            'THIS DESIGN IS NOT SAFE AFTER A FALLBACK. Its verdict is about the "stealthy" threat, '
            "which leaves out the alarm, the time-out and a jammed radio. Run "
            "`redesign optimize --threat fallback` to look for one that is."
        )
    if not result.feasible:
        yield f"THIS DESIGN IS NOT FEASIBLE: it fails {', '.join(result.violations)}."
    if unchecked:
        yield f"THIS DESIGN MAY NOT BE FEASIBLE: {unchecked_text(unchecked)}."


def export_conditions(result: Assessment, scenario: Scenario, timeout: float) -> Iterator[str]:
    yield from conditions(result, scenario)
    if not scenario.controller.feedforward:
        return
    if scenario.link.message_limits is None:
        yield (
            "The scenario sets no link.message_limits, so the exported limits are those of "
            "envelope.acceleration."
        )
    yield (
        f"After {timeout:g} s without a message the receiver falls back, as after an alarm. The "
        '"fallback" margins cover that time-out. The "stealthy" margins do NOT.'
    )
    if scenario.monitor.thresholds is not None:
        yield "The thresholds are the scenario's own, so honest driving may raise false alarms."
    if scenario.limits.gain_tolerance and scenario.monitor.kind != "kinematic":
        yield (
            "The margins at each corner of limits.gain_tolerance need the monitor of that corner: "
            "the monitor must know the gains that the car really has."
        )
