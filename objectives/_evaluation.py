"""One design as a row of a study or a map: the constraints, and only the metrics asked for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from objectives._constraints import slacks, violated
from objectives._metrics import METRICS, critical_distance, road_capacity
from redesign import Design, Scenario
from redesign.certificate import CaseMargins, margins_by_case, worst_case

# Always columns of a table of designs, and empty where they were not computed.
SCALARS = (
    "critical_distance",
    "gap_margin",
    "speed_margin",
    "attack_gap_loss",
    "ellipsoid_volume",
    "road_capacity",
    "min_headway",
    "phase_margin",
)


@dataclass(frozen=True)
class Evaluation:
    """`pieces` holds, for each metric computed, the smooth values whose worst it is."""

    design: Design
    slack: Mapping[str, float]
    values: Mapping[str, float]
    pieces: Mapping[str, Sequence[float]]
    safe: bool | None
    worst_case: str | None

    @property
    def violations(self) -> tuple[str, ...]:
        return violated(self.slack)

    @property
    def feasible(self) -> bool:
        return not self.violations

    def row(self) -> dict[str, Any]:
        """Return the columns of a table of designs, with NaN for no value."""
        numbers = dict.fromkeys(SCALARS, math.nan) | dict(self.values)
        numbers |= {f"slack_{name}": value for name, value in self.slack.items()}
        return {
            **dict(self.design),
            "feasible": self.feasible,
            "safe": self.safe,
            "violations": " ".join(self.violations),
            **{
                name: value if math.isfinite(value) else math.nan for name, value in numbers.items()
            },
            "worst_case": self.worst_case,
        }


def evaluate(
    scenario: Scenario, design: Design, metrics: Sequence[str], *, if_feasible: bool = False
) -> Evaluation:
    """Evaluate a design. With `if_feasible`, one that fails a cheap constraint gets no metrics."""
    cases = margins_by_case(scenario, design)
    slack = slacks(cases, certified=False)
    values = {
        "min_headway": max(case.loop.min_headway for case in cases),
        "phase_margin": min(case.loop.phase_margin for case in cases),
    }
    wanted = {road_capacity.name}
    if not (if_feasible and violated(slack)):
        limits = slacks(cases, certified=True)
        slack |= limits
        wanted |= {*metrics, critical_distance.name} if limits else set(metrics)
    if critical_distance.name in wanted:
        wanted |= {"gap_margin", "speed_margin"}
    pieces = {name: row._all_pieces(cases) for name, row in METRICS.items() if name in wanted}
    values |= {name: METRICS[name]._worst(parts) for name, parts in pieces.items()}
    if "gap_margin" in wanted:
        values["attack_gap_loss"] = closest_case(cases).attack_gap_loss
    if critical_distance.name not in wanted:
        safe = None if all(case.loop.stable for case in cases) else False
        return Evaluation(design, slack, values, pieces, safe, None)
    safe = values[critical_distance.name] > 0 and not any(case.doubt() for case in cases)
    return Evaluation(design, slack, values, pieces, safe, worst_case(cases).name)


def closest_case(cases: Sequence[CaseMargins]) -> CaseMargins:
    """Return the case with the least gap margin."""
    return min(cases, key=CaseMargins.gap_margin)
