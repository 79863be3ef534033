"""The full verdict on one design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from objectives._constraints import tightest_case
from objectives._evaluation import closest_case, evaluate
from objectives._metrics import critical_distance
from redesign import Design, Monitor, Scenario
from redesign.certificate import (
    NUMERICAL_FAILURES,
    TARGETS,
    CaseMargins,
    margins_by_case,
    worst_case,
)
from redesign.records import plain
from redesign.scenario import LEAST_SETTLING_SAMPLES

if TYPE_CHECKING:
    import pandas as pd

TUNED_CAVEAT = (
    "The tuned monitor trusts the model more: noise.link must also cover the error in the model "
    "of the predecessor, or it will raise false alarms."
)
_SPEED_RESOLUTION = 0.01


@dataclass(frozen=True, eq=False)
class Assessment:
    """Verdict and margins of a design, each in its worst case. SI units; phase in degrees.

    `safe` means that every case has a stable, settling loop and a proven, positive critical
    distance; `reason` says why or why not. `feasible` means that no entry of `slack` is negative.
    A margin that cannot be proven is minus infinity, and `None` in `to_dict`.
    """

    design: Design
    safe: bool
    feasible: bool
    reason: str
    violations: tuple[str, ...]
    critical_distance: float
    gap_margin: float
    speed_margin: float
    attack_gap_loss: float
    manoeuvre_gap_loss: float
    lowest_safe_speed: float | None
    ellipsoid_volume: float
    road_capacity: float
    min_headway: float
    phase_margin: float
    noise_acceleration: float
    slack: Mapping[str, float]
    tightest_case: Mapping[str, str]
    worst_case: str
    case_distances: Mapping[str, float]
    monitor: Monitor | None
    tuned_critical_distance: float | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the assessment as strict JSON data."""
        return dict(plain(self))

    def to_pandas(self) -> "pd.DataFrame":
        """Return the design and the scalar results as one row."""
        import pandas as pd

        data = self.to_dict() | {"violations": " ".join(self.violations)}
        scalars = {key: value for key, value in data.items() if not isinstance(value, dict | list)}
        scalars.pop("monitor", None)
        return pd.DataFrame([dict(self.design) | scalars])


def assess(scenario: Scenario | None = None, design: Design | None = None) -> Assessment:
    """Certify a design, by default the scenario's own. Never raises for a valid design."""
    scenario = scenario or Scenario()
    design = design or scenario.design
    cases = margins_by_case(scenario, design)
    result = evaluate(scenario, design, ["critical_distance", "ellipsoid_volume"])
    worst, closest = worst_case(cases), closest_case(cases)
    return Assessment(
        design=design,
        safe=bool(result.safe),
        feasible=result.feasible,
        reason=_reason(cases),
        violations=result.violations,
        manoeuvre_gap_loss=closest.manoeuvre_gap_loss,
        lowest_safe_speed=_lowest_safe_speed(cases),
        noise_acceleration=max(case.noise_acceleration for case in cases),
        slack=result.slack,
        tightest_case={name: tightest_case(name, cases) for name in result.slack},
        worst_case=worst.name,
        case_distances={case.name: min(case.distances()) for case in cases},
        monitor=_monitor(worst),
        tuned_critical_distance=_tuned_distance(scenario, design),
        notes=_notes(cases),
        **result.values,
    )


def distance_from_speed(cases: Sequence[CaseMargins], speed: float) -> float:
    """Return the critical distance behind a predecessor that never drives slower than `speed`."""
    return min(min(case.distances(speed)) for case in cases)


def _monitor(case: CaseMargins) -> Monitor | None:
    try:
        return case.loop.monitor
    except NUMERICAL_FAILURES:
        return None


def _reason(cases: tuple[CaseMargins, ...]) -> str:
    doubtful = [case for case in cases if case.doubt()]
    case = doubtful[0] if doubtful else worst_case(cases)
    gap, speed = case.distances()
    critical = case.scenario.critical
    if doubtful:
        reason = case.doubt()
    elif min(gap, speed) > 0:
        reason = (
            f"no attack that stays under the alarm can bring the gap below "
            f"{critical.min_gap:g} m or the speed above {critical.speed_limit:.4g} m/s"
        )
    elif gap <= speed:
        harm = f"a gap below {critical.min_gap:g} m" if critical.min_gap else "a collision"
        reason = f"an attack that raises no alarm can drive it into {harm}"
    else:
        reason = f"an attack that raises no alarm can drive it above {critical.speed_limit:.4g} m/s"
    failing = len(cases) > 1 and (doubtful or min(gap, speed) <= 0)
    return f'{reason}, in case "{case.name}"' if failing else str(reason)


def _lowest_safe_speed(cases: tuple[CaseMargins, ...]) -> float | None:
    """Bisect on the envelope's least speed, in hundredths; raising it never lowers a margin."""
    least, greatest = cases[0].scenario.envelope.speed
    if any(case.doubt() for case in cases) or distance_from_speed(cases, greatest) <= 0:
        return None
    if distance_from_speed(cases, least) > 0:
        return least

    def speed(step: int) -> float:
        return min(round(step * _SPEED_RESOLUTION, 2), greatest)

    unsafe, safe = math.floor(least / _SPEED_RESOLUTION), math.ceil(greatest / _SPEED_RESOLUTION)
    while safe - unsafe > 1:
        middle = (unsafe + safe) // 2
        if distance_from_speed(cases, speed(middle)) > 0:
            safe = middle
        else:
            unsafe = middle
    return speed(safe)


def _tuned_distance(scenario: Scenario, design: Design) -> float | None:
    """Return the critical distance that switching to the tuned monitor would give."""
    if scenario.monitor.kind == "tuned":
        return None
    settling = max(
        scenario.monitor.settling_time, LEAST_SETTLING_SAMPLES * scenario.link.sample_time
    )
    tuned = scenario.replace(monitor={"kind": "tuned", "settling_time": settling})
    return critical_distance(**dict(design), scenario=tuned)


def _notes(cases: tuple[CaseMargins, ...]) -> tuple[str, ...]:
    scenario, notes = cases[0].scenario, []
    limit, top = scenario.critical.speed_limit, scenario.envelope.speed[1]
    if limit <= top:
        notes.append(
            f"critical.speed_limit = {limit:.4g} m/s is not above the top of envelope.speed, "
            f"{top:.4g} m/s, so no design can be safe. Raise the limit or narrow the envelope."
        )
    if len(cases) > 1:
        notes.append(
            "Each case has its own matched monitor: the car must know its case and switch monitors."
        )
    if scenario.monitor.kind == "tuned":
        notes.append(TUNED_CAVEAT)
    certified = (case.loop for case in cases if not case.doubt())
    if not all(loop.attack_bound(target).converged for loop in certified for target in TARGETS):
        notes.append(
            "The search for the tightest bound stopped early: margins hold, but may be low."
        )
    return tuple(notes)
