"""The table of constraints. Each is a signed slack: zero or more when it holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

from redesign import Design, Scenario
from redesign.certificate import LEAST_PHASE_MARGIN, CaseMargins, margins_by_case

# A slack under this share of an ample one is as near the limit as rounded digits come.
_BINDING = 0.01


@dataclass(frozen=True)
class Constraint:
    """A named requirement on a design, with the unit of its slack."""

    name: str
    unit: str
    meaning: str
    _slack: Callable[[CaseMargins], float] = field(repr=False)
    # A slack of this size is ample; it makes slacks in different units comparable.
    _typical: float = field(repr=False)
    _needs_certificate: bool = field(default=False, repr=False)


def _loop_stability(case: CaseMargins) -> float:
    return case.loop.phase_margin - LEAST_PHASE_MARGIN if case.design.kp > 0 else -math.inf


def _max_gap(case: CaseMargins) -> float:
    limits, design = case.scenario.limits, case.design
    # Rounded, so that a design typed to sit on the limit is not refused over the last bit.
    return round(limits.max_gap - design.s - design.h * limits.cruise_speed, 10) + 0.0


def _noise_acceleration(case: CaseMargins) -> float:
    return case.scenario.limits.max_noise_acceleration - case.noise_acceleration


def _critical_distance(case: CaseMargins) -> float:
    return min(case.distances()) - (case.scenario.limits.min_critical_distance or 0.0)


_TABLE = (
    Constraint(
        "kd_above_kp_tau",
        "1/s",
        "kd > kp·τ",
        # The inequality is strict.
        lambda case: case.design.kd - case.design.kp * case.scenario.vehicle.tau - 1e-12,
        1.0,
    ),
    Constraint("loop_stability", "°", "the loop is stable with its delay", _loop_stability, 30.0),
    Constraint(
        "string_stability",
        "s",
        "h is at least the least string-stable headway",
        lambda case: case.design.h - case.loop.min_headway,
        0.5,
    ),
    Constraint("max_gap", "m", "the gap at cruise speed is within its limit", _max_gap, 15.0),
    Constraint(
        "min_phase_margin",
        "°",
        "the phase margin reaches its limit",
        lambda case: case.loop.phase_margin - case.scenario.limits.min_phase_margin,
        30.0,
    ),
    Constraint(
        "max_noise_acceleration",
        "m/s²",
        "the acceleration caused by noise is within its limit",
        _noise_acceleration,
        0.5,
    ),
    Constraint(
        "min_critical_distance",
        "m",
        "the critical distance reaches its limit",
        _critical_distance,
        5.0,
        _needs_certificate=True,
    ),
)
CONSTRAINTS: Mapping[str, Constraint] = MappingProxyType({row.name: row for row in _TABLE})
# The rest are limits that the scenario sets.
STABILITY = ("kd_above_kp_tau", "loop_stability", "string_stability")


def constraints(
    kp: float, kd: float, h: float, s: float, scenario: Scenario | None = None
) -> dict[str, float]:
    """Return each constraint's slack in its worst case. A design is feasible if none is negative.

    A slack that an unstable loop leaves undefined is minus infinity.
    """
    cases = margins_by_case(scenario or Scenario(), Design(kp=kp, kd=kd, h=h, s=s))
    return slacks(cases, certified=False) | slacks(cases, certified=True)


def slacks(cases: Sequence[CaseMargins], *, certified: bool) -> dict[str, float]:
    """Return the slacks that need no certificate, or those that need one and are in force."""
    if certified and cases[0].scenario.limits.min_critical_distance is None:
        return {}
    return {
        row.name: min(row._slack(case) for case in cases)
        for row in _TABLE
        if row._needs_certificate == certified
    }


def tightest_case(name: str, cases: Sequence[CaseMargins]) -> str:
    return min(cases, key=CONSTRAINTS[name]._slack).name


def violated(slack: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(name for name, value in slack.items() if value < 0)


def relative_slack(name: str, slack: float) -> float:
    """Return the slack as a finite multiple of an ample one."""
    return max(slack / CONSTRAINTS[name]._typical, -100.0)


def fails_cheaply(slack: Mapping[str, float]) -> bool:
    """Say whether a constraint that needs no certificate is broken."""
    return any(not CONSTRAINTS[name]._needs_certificate for name in violated(slack))


def binding(slack: Mapping[str, float]) -> list[str]:
    return [name for name, value in slack.items() if 0 <= relative_slack(name, value) < _BINDING]
