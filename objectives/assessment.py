"""The full verdict on one design, with its margins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from objectives._causes import Cases, Cause, reason
from objectives._caveats import evidence, notes, placed_backstop, scope, warnings
from objectives._constraints import CONSTRAINTS, violated
from objectives._margins import (
    FollowerMargins,
    ThreatMargins,
    follower_margins,
    lowest_safe_speed,
    stronger_levels,
    threat_margins,
)
from objectives._metrics import METRICS, critical_distance, ellipsoid_volume
from objectives._verdict import (
    Basis,
    Outcome,
    Verdict,
    judge,
    outcome_of,
    saturation,
    threats_are_one,
)
from objectives.criteria import Constraints, Criteria, Objectives, choose_criteria
from objectives.evaluation import SCALARS, Pieces, cruise_gap, evaluate, own_pieces
from redesign import Design, Scenario
from redesign.model import describe_law
from redesign.proofs import NUMERICAL_FAILURES, Proof, closest_case, proofs_by_case, worst_case
from redesign.receivers import Settings, receiver_duties
from redesign.records import FrozenDict, Result, plain
from redesign.scenario import LEVELS, Level, ScenarioSource, as_scenario

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Assessment",
    "assess",
    "assess_recorded",
    "stronger_levels",
    "threat_rows",
    "threats_are_one",
]

# Computed when they are first read. `threats` is too, and costs by far the most.
_ON_DEMAND = (
    "outcome",
    "ellipsoid_volume",
    "braking_demand",
    "lowest_safe_speed",
    "fallback_min_headway",
    "tuned_critical_distance",
    "warnings",
    "followers",
    "tight",
    "backstop",
)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """Verdict and margins of a design, each in its worst case and car. SI units, and degrees.

    A margin that cannot be proven is minus infinity, and `None` in `to_dict`.

    Attributes:
        design: The design that was assessed.
        law: The control law's name and equation.
        threat: The level that the verdict and the margins are about.
        safe: In every case the loop is stable and both margins are proven positive. Without a
            backstop, the brakes and the engine also suffice, and no simulation found harm.
        basis: What `safe` rests on: "proven", "tested", "not simulated", "not proven" or
            "harm found".
        feasible: Every constraint holds: the design is string stable and within its limits.
        reason: Why it is safe, or why not.
        evidence: What is proven and what is only tested, in words.
        violations: The names of the constraints that fail.
        critical_distance: The lesser of the gap margin and the weighted speed margin.
        gap_margin: How far the gap is proven to stay above `critical.min_gap`.
        speed_margin: How far the speed is proven to stay below `critical.speed_limit`.
        attack_gap_loss: The gap that the bound loses beyond an honest manoeuvre: to attack, noise
            and `gap_allowance`. Unless the bound is `tight`, much of it is only its caution.
        gap_allowance: The gap that is set aside in case the car in front accelerates abruptly.
        manoeuvre_gap_loss: The gap that is lost to the worst honest manoeuvre of the car in front.
        sufficient_s: If a simulation lost the gap, the standstill distance that would keep it.
        cruise_gap: The gap that the car keeps at `limits.cruise_speed`.
        road_capacity: Vehicles per hour in one lane at cruise speed.
        min_headway: The least string-stable headway for these gains.
        phase_margin: The control loop's phase margin, with its delay.
        noise_acceleration: The peak acceleration that noise alone can cause.
        slack: The room that each constraint leaves, by name. It is negative where one is broken.
        tightest_case: For each constraint, the case with the least slack.
        worst_case: The case with the least critical distance.
        case_distances: The critical distance of each case.
        monitor: The receiver's settings in the worst case, or None if there are none.
        saturation: As `basis`, but only about the limits of brakes and engine. None if the
            scenario has no such limits, or a margin is not positive.
        receiver: What the receiver must do for the margins to hold.
        assumptions: All that the bounds assume; empty if none was proven.
        notes: Caveats to read with the verdict.
        objectives: The value of each objective that was asked for, by name.
        cause: Why it is not `safe`, or None if it is.
        scope: What the car in front may do, in words.
        found_gap: The least gap that the search of the simulator found, or None if it did not run.
        found_speed: Likewise, the greatest speed. A saturating engine can take it above the bound.
    """

    design: Design
    law: str
    threat: Level
    safe: bool
    basis: Basis
    feasible: bool
    reason: str
    evidence: str
    violations: tuple[str, ...]
    critical_distance: float
    gap_margin: float
    speed_margin: float
    attack_gap_loss: float
    gap_allowance: float
    manoeuvre_gap_loss: float
    sufficient_s: float | None
    cruise_gap: float
    road_capacity: float
    min_headway: float
    phase_margin: float
    noise_acceleration: float
    slack: Mapping[str, float]
    tightest_case: Mapping[str, str]
    worst_case: str
    case_distances: Mapping[str, float]
    monitor: Settings | None
    saturation: Basis | None
    receiver: tuple[str, ...]
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    objectives: Mapping[str, float]
    _scenario: Scenario
    cause: Cause | None = None
    scope: str = ""
    found_gap: float | None = None
    found_speed: float | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario in which the design was assessed."""
        return self._scenario

    @property
    def outcome(self) -> Outcome:
        """The verdict's first words: "safe", "not safe" if harm is shown, or else "not proven"."""
        return outcome_of(self._scenario, self.cause)

    @cached_property
    def threats(self) -> Mapping[str, ThreatMargins]:
        """The margins under "stealthy", "fallback" and "any". Only `threat` is simulated."""
        return FrozenDict({level: self.under(level, simulate=False) for level in LEVELS})

    def under(self, level: Level, *, simulate: bool = True) -> ThreatMargins:
        """Judge the same design under another threat.

        Args:
            level: "none", "stealthy", "fallback" or "any".
            simulate: Whether to search for harm, where the scenario calls for that.

        Returns:
            The margins, the verdict and what it rests on.

        Raises:
            InputError: The level is unknown, or does not go with the scenario.
        """
        level = self._scenario.replace(threat={"level": level}).threat.level
        if level != "none" and threats_are_one(self._scenario):
            level = "any" if self.threat == "none" else self.threat
        cases = [case.under(level) for case in self._cases()]
        # Harm that a simulation found under one threat is there under every stronger one.
        harmed = self.basis == "harm found" and level in stronger_levels(self.threat)
        if harmed or (level == self.threat and not simulate):
            return threat_margins(cases, self._verdict())
        return threat_margins(cases, judge(cases, simulate=simulate))

    @cached_property
    def followers(self) -> tuple[FollowerMargins, ...]:
        """The margins of each car of the platoon, from the front."""
        return tuple(follower_margins(self._cases()))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What the verdict does not cover, such as false alarms or the car behind."""
        return tuple(warnings(self._cases(), self._verdict()))

    @cached_property
    def tight(self) -> bool:
        """Whether a run comes close to the margins. If not, they hold but may be far too low."""
        return all(case.tight for case in self._cases())

    @cached_property
    def backstop(self) -> Mapping[str, float] | None:
        """The backstop's `floor`, `set_speed`, `braking` and `front_braking`, if there is one."""
        placed = placed_backstop(self._cases())
        return None if placed is None else FrozenDict(placed.summary())

    @cached_property
    def lowest_safe_speed(self) -> float | None:
        """The speed above which the car in front must stay for the proof to hold, or None."""
        return None if self.basis == "harm found" else lowest_safe_speed(self._cases())

    @cached_property
    def ellipsoid_volume(self) -> float:
        """The volume of an ellipsoid around every deviation that attack and noise can cause."""
        return ellipsoid_volume._worst(ellipsoid_volume._pieces(self._cases()))

    @cached_property
    def braking_demand(self) -> float:
        """An upper bound on the braking that the controller asks for, as a positive number."""
        return max(case.braking_demand for case in self._cases())

    @cached_property
    def fallback_min_headway(self) -> float:
        """The least string-stable headway once the car has stopped using messages."""
        return max(case.following.fallback_min_headway for case in self._cases())

    @cached_property
    def tuned_critical_distance(self) -> float | None:
        """The critical distance with the "tuned" monitor in place of "iss", for an exact model."""
        receiver = self._cases()[0].receiver
        if not (keys := receiver.wording.better_if_exact):
            return None
        return critical_distance(**dict(self.design), scenario=receiver.whole.replace(monitor=keys))

    def to_dict(self, *, threats: bool = True) -> dict[str, Any]:
        """Convert the assessment to plain data.

        Args:
            threats: Whether to include the margins under all three threats, which takes about
                fifty times as long as the rest.

        Returns:
            Strict JSON data, with None for a number that is not finite.
        """
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        names += [*_ON_DEMAND, "threats"] if threats else _ON_DEMAND
        return {name: plain(getattr(self, name)) for name in names}

    def to_pandas(self) -> "pd.DataFrame":
        """Return one row: the design, the scalar results and the objectives."""
        import pandas as pd

        data = self.to_dict(threats=False) | {"violations": " ".join(self.violations)}
        scalars = {key: value for key, value in data.items() if not isinstance(value, dict | list)}
        for table in ("monitor", "backstop"):
            scalars.pop(table, None)
        return pd.DataFrame([dict(self.design) | scalars | plain(self.objectives)])

    def _facts(self) -> Mapping[str, object]:
        return {
            "design": self.design,
            "threat": self.threat,
            "safe": self.safe,
            "basis": self.basis,
            "feasible": self.feasible,
            "critical_distance": self.critical_distance,
            **self.objectives,
            **({"violations": self.violations} if self.violations else {}),
        }

    def _verdict(self) -> Verdict:
        return Verdict(self._scenario, self.cause, self.basis)

    def _cases(self) -> Cases:
        return proofs_by_case(self._scenario, self.design)


def assess(
    scenario: ScenarioSource | None = None,
    design: Design | None = None,
    *,
    objectives: Objectives = (),
    constraints: Constraints = (),
    simulate: bool = True,
) -> Assessment:
    """Certify a design.

    Args:
        scenario: A `Scenario`, a TOML file or an example's name; by default, the defaults.
        design: By default, the scenario's own.
        objectives: Metrics to compute as well, as `Metric` objects or built-in names.
        constraints: Your own `Constraint` objects. They count in `feasible`, never in `safe`.
        simulate: Whether to search the simulator for harm, where the scenario has limits on
            acceleration or jerk, several followers, or a loose bound. That takes a few seconds.
            A backstop's proof needs no search.

    Returns:
        The verdict and the margins. A design that cannot be certified is not safe.

    Raises:
        InputError: A name is unknown or used twice, or one of your functions raised or returned
            no number.
    """
    scenario = as_scenario(scenario)
    design = design or scenario.design
    criteria = choose_criteria(scenario, objectives, constraints)
    recorded = own_pieces(scenario, design, criteria)
    return assess_recorded(scenario, design, criteria, recorded, simulate=simulate)


def assess_recorded(
    scenario: Scenario,
    design: Design,
    criteria: Criteria,
    recorded: Pieces,
    *,
    simulate: bool = True,
) -> Assessment:
    """Certify a design afresh, but take the user's metrics and constraints from `recorded`.

    A metric that is missing there is left out. No constraint may be.
    """
    cases = proofs_by_case(scenario, design)
    result = evaluate(scenario, design, ["critical_distance", "speed_margin"])
    by_case: dict[str, Sequence[float]] = {
        name: CONSTRAINTS[name]._pieces(cases) for name in result.slack
    }
    by_case |= {limit.name: recorded[limit.name] for limit in criteria.constraints}
    slack = {name: min(slacks) for name, slacks in by_case.items()}
    values = {
        metric.name: metric._worst(
            metric._pieces(cases) if metric.name in METRICS else recorded[metric.name]
        )
        for metric in criteria.objectives
        if metric.name in METRICS or metric.name in recorded
    }
    worst, closest = worst_case(cases), closest_case(cases)
    verdict = judge(cases, simulate=simulate)
    findings = verdict.findings
    return Assessment(
        design=design,
        law=describe_law(scenario),
        threat=scenario.threat.level,
        safe=verdict.safe,
        basis=verdict.basis,
        feasible=not violated(slack),
        reason=reason(cases, verdict.failure, findings),
        evidence=evidence(cases, verdict),
        violations=violated(slack),
        gap_allowance=closest.bounded(lambda: closest.gap_allowance),
        manoeuvre_gap_loss=closest.manoeuvre_gap_loss,
        sufficient_s=findings.sufficient_s if findings else None,
        cruise_gap=cruise_gap(scenario, design),
        noise_acceleration=max(case.noise_acceleration for case in cases),
        slack=FrozenDict(slack),
        tightest_case=FrozenDict(
            {name: cases[by_case[name].index(least)].name for name, least in slack.items()}
        ),
        worst_case=worst.name,
        case_distances=FrozenDict({case.name: min(case.distances()) for case in cases}),
        monitor=_monitor(worst),
        saturation=saturation(cases, verdict),
        receiver=receiver_duties(scenario, scenario.threat.level),
        assumptions=_assumptions(cases),
        notes=tuple(notes(cases)),
        objectives=FrozenDict(values),
        _scenario=scenario,
        cause=verdict.cause,
        scope=scope(cases, verdict),
        found_gap=findings.closest.min_gap if findings else None,
        found_speed=findings.fastest.max_speed if findings else None,
        **{name: result.values[name] for name in SCALARS if name not in _ON_DEMAND},
    )


def _monitor(case: Proof) -> Settings | None:
    try:
        return case.receiver.settings
    except NUMERICAL_FAILURES:
        return None


def _assumptions(cases: Cases) -> tuple[str, ...]:
    certified = (case for case in cases if not case.doubt())
    return tuple(dict.fromkeys(text for case in certified for text in case.assumptions))


def threat_rows(result: Assessment, *, simulate: bool = False) -> dict[str, ThreatMargins]:
    """Return the margins for each threat that a table shows, by its row's name."""
    levels: dict[str, Level] = {"none": "none"} if result.threat == "none" else {}
    same = threats_are_one(result.scenario)
    levels |= {"all three": "any"} if same else {level: level for level in LEVELS}
    return {name: result.under(level, simulate=simulate) for name, level in levels.items()}
