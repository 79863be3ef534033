"""The short search of the simulator behind "tested" and "harm found"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign import Scenario
from redesign.certificate import CaseMargins
from redesign.simulation import saturated_margins


@dataclass(frozen=True)
class Finding:
    """The least margins that any run left, in m and m/s."""

    gap_margin: float
    speed_margin: float

    @property
    def harm(self) -> bool:
        return not (self.gap_margin > 0 and self.speed_margin > 0)

    def sufficient_s(self, s: float) -> float | None:
        """Return the standstill distance that would have kept the gap, if `s` did not."""
        if not -math.inf < self.gap_margin <= 0:
            return None
        # The next centimetre above, as a margin of exactly zero is harm.
        return math.floor(round(100 * (s - self.gap_margin), 6) + 1) / 100


def calls_for_search(scenario: Scenario) -> bool:
    """Say whether the scenario describes more of a real car than the proof can see."""
    return scenario.vehicle.acceleration_limits is not None


def search_for_harm(cases: Sequence[CaseMargins]) -> Finding:
    gaps, speeds = zip(*map(saturated_margins, cases), strict=True)
    return Finding(min(gaps), min(speeds))
