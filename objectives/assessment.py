"""The full verdict on one design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from objectives._constraints import CONSTRAINTS, violated
from objectives._frozen import FrozenDict
from objectives._metrics import METRICS, critical_distance
from objectives.criteria import Constraints, Criteria, Objectives, choose_criteria
from objectives.evaluation import Pieces, closest_case, distance_from_speed, evaluate, own_pieces
from redesign import Design, Monitor, Scenario
from redesign.certificate import (
    NUMERICAL_FAILURES,
    TARGETS,
    CaseMargins,
    margins_by_case,
    worst_case,
)
from redesign.records import Result, plain
from redesign.scenario import LEAST_SETTLING_SAMPLES

if TYPE_CHECKING:
    import pandas as pd

TUNED_CAVEAT = (
    "The tuned monitor trusts the model more: noise.link must also cover the error in the model "
    "of the predecessor, or it will raise false alarms."
)
_SPEED_RESOLUTION = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """Verdict and margins of a design, each in its worst case. SI units; phase in degrees.

    A margin that cannot be proven is minus infinity, and `None` in `to_dict`.

    Attributes:
        design: The design that was assessed.
        safe: Every case has a stable, settling loop and a proven, positive critical distance.
        feasible: No entry of `slack` is negative.
        reason: Why it is safe, or why not.
        violations: The names of the constraints that fail.
        critical_distance: The smaller of the gap margin and the weighted speed margin.
        gap_margin: A lower bound on the least gap, less the critical gap.
        speed_margin: A lower bound on the speed limit less the greatest speed.
        attack_gap_loss: What attack and noise take from the gap.
        manoeuvre_gap_loss: What the predecessor's manoeuvre takes from it.
        lowest_safe_speed: The least lower end of `envelope.speed` with which it is safe, if any.
        ellipsoid_volume: That of an ellipsoid around all that attack and noise can cause.
        road_capacity: Vehicles per hour in one lane at cruise speed.
        min_headway: The least string-stable headway for these gains.
        phase_margin: That of the loop, with its delay.
        noise_acceleration: The peak acceleration that noise alone can cause.
        slack: The room that each constraint leaves, by name.
        tightest_case: For each constraint, the case that leaves least.
        worst_case: The case with the least critical distance.
        case_distances: The critical distance of each case.
        monitor: That of the worst case, or None if none could be designed.
        tuned_critical_distance: What the tuned monitor would give, if it is not in use.
        notes: Caveats to read with the verdict.
        objectives: The value of each objective that was asked for, by name.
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
    objectives: Mapping[str, float]

    def to_dict(self) -> dict[str, Any]:
        """Convert the assessment to plain data.

        Returns:
            Strict JSON data, with None for a number that is not finite.

        Raises:
            Nothing.
        """
        return dict(plain(self))

    def to_pandas(self) -> "pd.DataFrame":
        """Convert the assessment to a table.

        Returns:
            One row: the design, the scalar results and the objectives.

        Raises:
            Nothing.
        """
        import pandas as pd

        data = self.to_dict() | {"violations": " ".join(self.violations)}
        scalars = {key: value for key, value in data.items() if not isinstance(value, dict | list)}
        scalars.pop("monitor", None)
        return pd.DataFrame([dict(self.design) | scalars | plain(self.objectives)])

    def _facts(self) -> Mapping[str, object]:
        return {
            "design": self.design,
            "safe": self.safe,
            "feasible": self.feasible,
            "critical_distance": self.critical_distance,
            **self.objectives,
            **({"violations": self.violations} if self.violations else {}),
        }


def assess(
    scenario: Scenario | None = None,
    design: Design | None = None,
    *,
    objectives: Objectives = (),
    constraints: Constraints = (),
) -> Assessment:
    """Certify a design.

    Args:
        scenario: By default, the default scenario.
        design: By default, the scenario's own.
        objectives: Metrics to compute as well, as `Metric` objects or built-in names.
        constraints: Your own `Constraint` objects. They count in `feasible`, never in `safe`.

    Returns:
        The verdict and the margins. A design that cannot be certified is not safe.

    Raises:
        InputError: A name is unknown or used twice, or one of your functions raised or returned
            no number.
    """
    scenario = scenario or Scenario()
    design = design or scenario.design
    criteria = choose_criteria(scenario, objectives, constraints)
    return assess_recorded(scenario, design, criteria, own_pieces(scenario, design, criteria))


def assess_recorded(
    scenario: Scenario, design: Design, criteria: Criteria, recorded: Pieces
) -> Assessment:
    """Certify a design afresh, but take the user's metrics and constraints from `recorded`.

    A metric that is missing there is left out. No constraint may be.
    """
    cases = margins_by_case(scenario, design)
    result = evaluate(scenario, design, ["critical_distance", "ellipsoid_volume"])
    by_case: dict[str, Sequence[float]] = {
        name: CONSTRAINTS[name]._pieces(cases) for name in result.slack
    }
    by_case |= {one.name: recorded[one.name] for one in criteria.constraints}
    slack = {name: min(slacks) for name, slacks in by_case.items()}
    values = {
        one.name: one._worst(one._pieces(cases) if one.name in METRICS else recorded[one.name])
        for one in criteria.objectives
        if one.name in METRICS or one.name in recorded
    }
    worst, closest = worst_case(cases), closest_case(cases)
    return Assessment(
        design=design,
        safe=bool(result.safe),
        feasible=not violated(slack),
        reason=_reason(cases),
        violations=violated(slack),
        manoeuvre_gap_loss=closest.manoeuvre_gap_loss,
        lowest_safe_speed=_lowest_safe_speed(cases),
        noise_acceleration=max(case.noise_acceleration for case in cases),
        slack=FrozenDict(slack),
        tightest_case=FrozenDict(
            {name: cases[by_case[name].index(least)].name for name, least in slack.items()}
        ),
        worst_case=worst.name,
        case_distances=FrozenDict({case.name: min(case.distances()) for case in cases}),
        monitor=_monitor(worst),
        tuned_critical_distance=_tuned_distance(scenario, design),
        notes=_notes(cases),
        objectives=FrozenDict(values),
        **result.values,
    )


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
