"""One design under each threat, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

from objectives._verdict import Basis, Cases, Verdict
from redesign.records import Result
from redesign.scenario import LEVELS, Level


@dataclass(frozen=True, repr=False)
class ThreatMargins(Result):
    """The margins under one threat, each in its worst case.

    Attributes:
        gap_margin: A lower bound on the least gap, less the critical gap, m.
        speed_margin: A lower bound on the speed limit less the greatest speed, m/s.
        critical_distance: The smaller of the gap margin and the weighted speed margin, m.
        braking_demand: An upper bound on the braking that the controller asks for, m/s².
        safe: As `Assessment.safe`. Read it together with `basis`.
        tight: An attack comes close to these margins. If not, they hold but may be far too low.
        basis: What `safe` rests on. If "not simulated", a simulation may still find harm.
    """

    gap_margin: float
    speed_margin: float
    critical_distance: float
    braking_demand: float
    safe: bool
    tight: bool
    basis: Basis

    def _facts(self) -> Mapping[str, object]:
        return vars(self)


def stronger_levels(level: Level) -> tuple[Level, ...]:
    return LEVELS if level == "none" else LEVELS[LEVELS.index(level) + 1 :]


def threat_margins(cases: Cases, verdict: Verdict) -> ThreatMargins:
    return ThreatMargins(
        gap_margin=min(case.gap_margin() for case in cases),
        speed_margin=min(case.speed_margin() for case in cases),
        critical_distance=min(min(case.distances()) for case in cases),
        braking_demand=max(case.braking_demand for case in cases),
        safe=verdict.safe,
        basis=verdict.basis,
        tight=all(case.tight for case in cases),
    )
