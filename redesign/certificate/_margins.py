"""Certified margins of a design in each case of a scenario."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from redesign._errors import SolverError
from redesign.certificate._assumptions import assumptions
from redesign.certificate._loop import LoopAnalysis
from redesign.certificate._targets import TARGETS, Bound, Output
from redesign.scenario import Design, Level, Scenario

NUMERICAL_FAILURES = (SolverError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class CaseMargins:
    """A design in one named case, under one threat.

    Each figure is that of one `car` of the platoon, counted from 1, or by default the worst of all.
    A bound that cannot be proven is infinite, on the unsafe side. `screening` is for trials
    and map cells, which need the critical distance but not both margins.
    """

    name: str
    design: Design
    loop: LoopAnalysis
    level: Level
    car: int | None = None
    screening: bool = False

    @property
    def scenario(self) -> Scenario:
        return self.loop.scenario

    def under(self, level: Level) -> "CaseMargins":
        if (level == "none") == (self.level == "none"):
            return replace(self, level=level)
        # Without an attacker the car runs no receiver, so that is another loop.
        case, whole = (
            one.replace(threat={"level": level})
            for one in (self.scenario, self.loop.receiver.whole)
        )
        return replace(self, level=level, loop=_loop(case, self.loop.design, whole))

    @property
    def followers(self) -> tuple["CaseMargins", ...]:
        cars = range(1, self.scenario.platoon.followers + 1)
        return tuple(replace(self, car=car) for car in cars)

    @property
    def assumptions(self) -> tuple[str, ...]:
        return assumptions(self.loop.receiver, self.level)

    @property
    def tight(self) -> bool:
        """Whether an attack comes close to both margins. If not, they may be far too low."""
        return not self.doubt() and all(self.bound(target).tight for target in TARGETS)

    def bound(self, output: Output, least_speed: float | None = None) -> Bound:
        """Return a bound that needs a stable loop, and may raise one of `NUMERICAL_FAILURES`."""
        level = "any" if output == "speed" and self.skips_speed else self.level
        bounds = self.loop.bounds(output, level, least_speed)
        # NaN would lose every comparison, and so pass for harmless.
        if any(math.isnan(one.value) for one in bounds):
            raise SolverError("a bound is not a number")
        return bounds[self.car - 1] if self.car else max(bounds, key=lambda one: one.value)

    @cached_property
    def skips_speed(self) -> bool:
        """Whether a collision decides the critical distance even if the speed has no monitor.

        The speed under "fallback" is by far the dearest bound, so screening then takes that one.
        """
        if not (self.screening and self.level == "fallback"):
            return False
        return self.gap_margin() < min(self.under("any").distances()[1], 0)

    def greatest(self, output: Output, least_speed: float | None = None) -> float:
        return self.bounded(lambda: self.bound(output, least_speed).value)

    @property
    def attack_gap_loss(self) -> float:
        return self._beyond_the_manoeuvre("gap")

    @property
    def attack_speed_gain(self) -> float:
        return self._beyond_the_manoeuvre("speed")

    @property
    def braking_demand(self) -> float:
        """The hardest braking that the controller can ask for, as a positive number."""
        return self.greatest("braking")

    @property
    def brake_reserve(self) -> float:
        """What the brakes can give beyond the demand; infinite if they have no limit."""
        limits = self.scenario.vehicle.acceleration_limits
        return math.inf if limits is None else -limits[0] - self.braking_demand

    @property
    def has_weak_engine(self) -> bool:
        """Whether the car in front can pull away for as long as it likes."""
        vehicle, wanted = self.scenario.vehicle, self.scenario.envelope.acceleration[1]
        limits = vehicle.acceleration_limits
        return limits is not None and vehicle.gain * limits[1] < wanted

    @property
    def noise_acceleration(self) -> float:
        return self.bounded(lambda: self.loop.noise_acceleration)

    @property
    def manoeuvre_gap_loss(self) -> float:
        """What an honest manoeuvre takes from the steady gap at the least speed."""
        honest = self.bounded(lambda: self._honest_manoeuvre("gap"))
        return min(honest, self.greatest("gap")) + self.design.h * self.scenario.envelope.speed[0]

    def gap_margin(self, least_speed: float | None = None) -> float:
        """Least gap minus `critical.min_gap`, optionally with the envelope starting higher."""
        return self.design.s - self.greatest("gap", least_speed) - self.scenario.critical.min_gap

    def speed_margin(self, least_speed: float | None = None) -> float:
        """`critical.speed_limit` minus the greatest speed."""
        return self.scenario.critical.speed_limit - self.greatest("speed", least_speed)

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
                self.bound(target)
        except NUMERICAL_FAILURES as error:
            return f"the solver is unsure: {error} (phase margin {loop.phase_margin:.2g}°)"
        if not loop.horizon(self.level).settled:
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

    def _beyond_the_manoeuvre(self, output: Output) -> float:
        def share() -> float:
            if self.loop.bounds_attack_apart(self.level):
                return self.loop.attack_bound(output).value
            return max(self.bound(output).value - self._honest_manoeuvre(output), 0.0)

        return self.bounded(share)

    def _honest_manoeuvre(self, output: Output) -> float:
        if self.level == "none":
            return self.bound(output).parts["manoeuvre"]
        return self.loop.manoeuvre_bound(output, self.scenario.envelope.speed[0])


def margins_by_case(
    scenario: Scenario, design: Design, *, screening: bool = False
) -> tuple[CaseMargins, ...]:
    """Return the design in the nominal case and in each listed one, then at its gains' corners."""
    loops = _loops(scenario, design.kp, design.kd, design.h)
    return tuple(
        CaseMargins(
            name,
            loop.design.model_copy(update={"s": design.s}),
            loop,
            scenario.threat.level,
            screening=screening,
        )
        for name, loop in loops.items()
    )


def worst_case(cases: tuple[CaseMargins, ...]) -> CaseMargins:
    """Return the case with the least critical distance."""
    return min(cases, key=lambda case: min(case.distances()))


# s only shifts the gap margin, so designs that differ in s alone share all the work.
@lru_cache(maxsize=8)
def _loops(scenario: Scenario, kp: float, kd: float, h: float) -> dict[str, LoopAnalysis]:
    return {
        name + corner: LoopAnalysis(case, design, scenario)
        for corner, design in _corners(Design(kp=kp, kd=kd, h=h, s=0.0), scenario)
        for name, case in _cases(scenario).items()
    }


def _corners(design: Design, scenario: Scenario) -> Iterator[tuple[str, Design]]:
    yield "", design
    share = scenario.limits.gain_tolerance
    for kp, kd in itertools.product((-share, share), repeat=2) if share else ():
        # Not validated, as a corner may lie beyond the accepted range.
        gains = {"kp": design.kp * (1 + kp), "kd": design.kd * (1 + kd)}
        yield f", kp {100 * kp:+g}%, kd {100 * kd:+g}%", design.model_copy(update=gains)


_loop = lru_cache(maxsize=64)(LoopAnalysis)
_cases = lru_cache(maxsize=8)(Scenario.by_case)


def case_count(scenario: Scenario) -> int:
    return len(_cases(scenario)) * len(list(_corners(scenario.design, scenario)))
