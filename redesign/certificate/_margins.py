"""Certified margins of a design in each case of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from redesign._errors import SolverError
from redesign.certificate._loop import Loop
from redesign.certificate._targets import TARGETS
from redesign.scenario import Design, Scenario

NUMERICAL_FAILURES = (SolverError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class CaseMargins:
    """A design in one named case. A bound that cannot be proven is infinite, on the unsafe side."""

    name: str
    design: Design
    loop: Loop

    @property
    def scenario(self) -> Scenario:
        return self.loop.scenario

    @property
    def attack_gap_loss(self) -> float:
        return self.bounded(lambda: self.loop.attack_bound("gap").value)

    @property
    def attack_speed_gain(self) -> float:
        return self.bounded(lambda: self.loop.attack_bound("speed").value)

    @property
    def noise_acceleration(self) -> float:
        return self.bounded(lambda: self.loop.noise_acceleration)

    @property
    def manoeuvre_gap_loss(self) -> float:
        """What the predecessor's manoeuvre takes from the steady gap at the least speed."""
        least = self.scenario.envelope.speed[0]
        return self.bounded(lambda: self.loop.manoeuvre_bound("gap", least) + self.design.h * least)

    def gap_margin(self, least_speed: float | None = None) -> float:
        """Least gap minus `critical.min_gap`, optionally with the envelope starting higher."""
        least = self.scenario.envelope.speed[0] if least_speed is None else least_speed
        lost = self.bounded(lambda: self.loop.manoeuvre_bound("gap", least)) + self.attack_gap_loss
        return self.design.s - lost - self.scenario.critical.min_gap

    def speed_margin(self, least_speed: float | None = None) -> float:
        """`critical.speed_limit` minus the greatest speed."""
        least = self.scenario.envelope.speed[0] if least_speed is None else least_speed
        reached = self.bounded(lambda: self.loop.manoeuvre_bound("speed", least))
        return self.scenario.critical.speed_limit - reached - self.attack_speed_gain

    def distances(self, least_speed: float | None = None) -> tuple[float, float]:
        """Both margins in metres. The critical distance is the smaller."""
        weight = self.scenario.critical.speed_weight
        return self.gap_margin(least_speed), weight * self.speed_margin(least_speed)

    def doubt(self) -> str | None:
        """Say why the design may not be called safe whatever its margins, if that is so."""
        loop = self.loop
        if loop.design.kp == 0:
            return "the loop is unstable: with kp = 0 nothing holds the gap"
        if not loop.stable:
            return f"the loop is unstable (phase margin {loop.phase_margin:.1f}°)"
        try:
            for target in TARGETS:
                loop.attack_bound(target)
                loop.manoeuvre(target)
        except NUMERICAL_FAILURES as error:
            return f"the solver is unsure: {error} (phase margin {loop.phase_margin:.2g}°)"
        if not loop.attack_horizon.settled:
            return (
                "the loop is barely damped: it does not settle within the longest horizon, so the "
                f"margins are loose lower bounds (phase margin {loop.phase_margin:.2g}°)"
            )
        return None

    def bounded(self, upper_bound: Callable[[], float]) -> float:
        """Return a bound that needs a stable loop, or infinity if there is none to be had."""
        try:
            value = upper_bound() if self.loop.stable else math.inf
        except NUMERICAL_FAILURES:
            return math.inf
        return math.inf if math.isnan(value) else value


def margins_by_case(scenario: Scenario, design: Design) -> tuple[CaseMargins, ...]:
    """Return the design in the nominal case and in each listed one."""
    loops = _loops(scenario, design.kp, design.kd, design.h)
    return tuple(CaseMargins(name, design, loop) for name, loop in loops.items())


def worst_case(cases: tuple[CaseMargins, ...]) -> CaseMargins:
    """Return the case with the least critical distance."""
    return min(cases, key=lambda case: min(case.distances()))


# s only shifts the gap margin, so designs that differ in s alone share all the work.
@lru_cache(maxsize=8)
def _loops(scenario: Scenario, kp: float, kd: float, h: float) -> dict[str, Loop]:
    design = Design(kp=kp, kd=kd, h=h, s=0.0)
    return {name: Loop(case, design) for name, case in _cases(scenario).items()}


_cases = lru_cache(maxsize=8)(Scenario.by_case)
