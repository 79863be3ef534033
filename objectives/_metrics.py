"""The table of risk metrics. The command line, studies, maps and reports all read it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal

from redesign import Design, InputError, Scenario
from redesign.certificate import CaseMargins, margins_by_case
from redesign.published._pipeline import steady_state_risk
from redesign.scenario import did_you_mean


@dataclass(frozen=True)
class Metric:
    """A named function of (kp, kd, h, s), judged by the scenario's worst case.

    A metric that has no bound, as for an unstable loop, takes its worst value: minus infinity when
    it is maximized and infinity when it is minimized. It is never NaN.
    """

    name: str
    unit: str
    direction: Literal["maximize", "minimize"]
    meaning: str
    # The smooth functions of one case whose worst is the metric.
    _pieces: Callable[[CaseMargins], Sequence[float]] = field(repr=False)
    # A margin is harmful below zero; a volume spans decades.
    _scale: Literal["margin", "linear", "log"] = field(repr=False)

    def __call__(
        self, kp: float, kd: float, h: float, s: float, scenario: Scenario | None = None
    ) -> float:
        design = Design(kp=kp, kd=kd, h=h, s=s)
        return self._worst(self._all_pieces(margins_by_case(scenario or _DEFAULT, design)))

    def __reduce__(self) -> tuple[Callable[[str], "Metric"], tuple[str]]:
        return find_metric, (self.name,)

    def _all_pieces(self, cases: Sequence[CaseMargins]) -> list[float]:
        return [piece for case in cases for piece in self._pieces(case)]

    def _worst(self, pieces: Sequence[float]) -> float:
        return min(pieces) if self.direction == "maximize" else max(pieces)

    def _merit(self, value: float) -> float:
        """Put a value on a scale where more is better and differences are comparable."""
        if self._scale == "log":
            value = math.log(max(value, 1e-300))
        return value if self.direction == "maximize" else -value


def _road_capacity(case: CaseMargins) -> tuple[float]:
    speed = case.scenario.limits.cruise_speed
    return (3600 * speed / (case.scenario.vehicle.length + case.design.s + case.design.h * speed),)


def _published_distance(case: CaseMargins) -> tuple[float]:
    return (-case.bounded(lambda: -steady_state_risk(case.scenario, case.design).distance),)


_DEFAULT = Scenario()

critical_distance = Metric(
    "critical_distance",
    "m",
    "maximize",
    "the smaller of the gap margin and the weighted speed margin; safe above 0",
    CaseMargins.distances,
    "margin",
)
gap_margin = Metric(
    "gap_margin",
    "m",
    "maximize",
    "the least gap under any stealthy attack, noise and manoeuvre, less the critical gap",
    lambda case: (case.gap_margin(),),
    "margin",
)
speed_margin = Metric(
    "speed_margin",
    "m/s",
    "maximize",
    "the speed limit less the greatest speed under any stealthy attack, noise and manoeuvre",
    lambda case: (case.speed_margin(),),
    "margin",
)
ellipsoid_volume = Metric(
    "ellipsoid_volume",
    "m⁴/s⁵",
    "minimize",
    "the volume of an ellipsoid around every deviation that attack and noise can cause",
    lambda case: (case.bounded(lambda: case.loop.attack_ellipsoid.volume),),
    "log",
)
road_capacity = Metric(
    "road_capacity",
    "veh/h",
    "maximize",
    "vehicles per hour in one lane at cruise speed",
    _road_capacity,
    "linear",
)
published_volume = Metric(
    "published_volume",
    "m⁴/s⁵",
    "minimize",
    "the volume of the paper's steady-state ellipsoid; ignores delays, as the paper does",
    lambda case: (case.bounded(lambda: steady_state_risk(case.scenario, case.design).volume),),
    "log",
)
published_distance = Metric(
    "published_distance",
    "",
    "maximize",
    "the paper's steady-state distance to harm, corrected; ignores delays, as the paper does",
    _published_distance,
    "margin",
)

METRICS: Mapping[str, Metric] = MappingProxyType(
    {value.name: value for value in list(globals().values()) if isinstance(value, Metric)}
)


def find_metric(name: str) -> Metric:
    if name not in METRICS:
        guess = did_you_mean(name, METRICS)
        raise InputError(f'"{name}" is not an objective.{guess} Allowed: {", ".join(METRICS)}.')
    return METRICS[name]
