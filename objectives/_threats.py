"""One design under each threat, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

from objectives._verdict import Cases, is_safe
from redesign.certificate import TARGETS
from redesign.records import Result


@dataclass(frozen=True, repr=False)
class ThreatMargins(Result):
    """The margins under one threat, each in its worst case.

    Attributes:
        gap_margin: A lower bound on the least gap, less the critical gap, m.
        speed_margin: A lower bound on the speed limit less the greatest speed, m/s.
        critical_distance: The smaller of the gap margin and the weighted speed margin, m.
        braking_demand: An upper bound on the braking that the controller asks for, m/s².
        safe: The critical distance is proven positive, and any limits on brakes and engine suffice.
        tight: An attack comes close to these margins. If not, they hold but may be far too low.
    """

    gap_margin: float
    speed_margin: float
    critical_distance: float
    braking_demand: float
    safe: bool
    tight: bool

    def _facts(self) -> Mapping[str, object]:
        return vars(self)


def threat_margins(cases: Cases, *, survives_saturation: bool) -> ThreatMargins:
    return ThreatMargins(
        gap_margin=min(case.gap_margin() for case in cases),
        speed_margin=min(case.speed_margin() for case in cases),
        critical_distance=min(min(case.distances()) for case in cases),
        braking_demand=max(case.braking_demand for case in cases),
        safe=survives_saturation and is_safe(cases),
        tight=all(
            not case.doubt() and all(case.bound(target).converged for target in TARGETS)
            for case in cases
        ),
    )
