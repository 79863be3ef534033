"""What `vehicle.acceleration_limits` does to a verdict: the proof holds, or runs must speak."""

from dataclasses import dataclass
from typing import Literal

from objectives._verdict import Cases, harm_to_the_gap, in_case
from redesign.certificate import CaseMargins
from redesign.simulation import saturated_margins

Standing = Literal["proven", "tested", "not proven", "harm found"]


@dataclass(frozen=True)
class Saturation:
    """`text` is a reason if the design fails here, and a note if it passes."""

    standing: Standing
    text: str

    @property
    def passes(self) -> bool:
        return self.standing in ("proven", "tested")


def judge_saturation(cases: Cases) -> Saturation:
    """Judge a design whose linear margins are positive, in a scenario that has the limits."""
    limits = cases[0].scenario.vehicle.acceleration_limits
    assert limits is not None
    brakes, engine = -limits[0], limits[1]
    hardest = max(cases, key=lambda case: case.braking_demand)
    weak = [case for case in cases if case.has_weak_engine]
    saturating = [
        case
        for case in cases
        if case.brake_reserve < 0 or case.has_weak_engine or case.greatest("throttle") > engine
    ]
    if not saturating:
        return Saturation("proven", "Neither the brakes nor the engine can saturate.")
    if hardest.brake_reserve < 0:
        cause = in_case(
            f"it can demand braking of {hardest.braking_demand:.2f} m/s², and the brakes give "
            f"{brakes:g}",
            hardest,
            cases,
        )
    elif weak:
        cause = in_case(
            f"its engine gives {engine * weak[0].scenario.vehicle.gain:g} m/s², less than the car "
            "in front may, so it falls behind and catches up fast",
            weak[0],
            cases,
        )
    else:
        cause = f"its engine can saturate at {engine:g} m/s²"
    runs = {case.name: saturated_margins(case) for case in saturating}
    gap, speed = (min(found[place] for found in runs.values()) for place in (0, 1))
    if min(gap, speed) <= 0:
        return Saturation("harm found", f"{_harm(cases[0], gap, speed)}: {cause}")
    least = f"{gap + cases[0].scenario.critical.min_gap:.2f} m"
    if hardest.brake_reserve < 0 or weak:
        return Saturation(
            "not proven",
            f"it is not proven, as {cause}; simulations with the limits found no harm, and a least "
            f"gap of {least}",
        )
    return Saturation(
        "tested",
        f"The brakes are proven to suffice while the engine does not saturate, but {cause}. That "
        "part is tested, not proven: the worst cases and full-throttle-then-brake manoeuvres, "
        f"simulated with both limits, keep a gap of {least}.",
    )


def _harm(case: CaseMargins, gap: float, speed: float) -> str:
    critical = case.scenario.critical
    if gap <= 0:
        return (
            f"{harm_to_the_gap(case.scenario)} was found in a simulation with the limits (least "
            f"gap {gap + critical.min_gap:.2f} m)"
        )
    reached = critical.speed_limit - speed
    return f"a speed of {reached:.2f} m/s was found in a simulation with the limits"
