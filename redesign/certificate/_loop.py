"""Everything about one follower that does not depend on its standstill distance.

Each result is computed when it is first asked for, and kept.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from redesign.certificate._assumptions import assumptions
from redesign.certificate._constraints import AttackConstraints
from redesign.certificate._deviations import limited_ellipsoid, unlimited_ellipsoid
from redesign.certificate._dual import attack_bound, coefficients
from redesign.certificate._horizon import Horizon, choose_horizon
from redesign.certificate._manoeuvre import ManoeuvreResponse
from redesign.certificate._targets import ALLOWANCE, Bound, Output
from redesign.certificate._threats import ThreatBounds
from redesign.certificate._weights import OutputWeights, output_weights
from redesign.model import (
    Follower,
    PulseResponse,
    StableHeadways,
    StringModel,
    VehicleResponses,
    loop_stability,
)
from redesign.numerics import Array, Ellipsoid, Projector
from redesign.receivers import GROUPS, AdmissibleSet, receiver_for
from redesign.scenario import Design, Level, Pair, Scenario

CONTROLLER_NOISES = ("distance_noise", "velocity_noise")
# A command that jumps at each sample is also read this share of a sample before the jump.
_JUST_BEFORE = 1e-6


class LoopAnalysis:
    """One case of the `whole` scenario under given kp, kd and h. Bounds need a `stable` loop."""

    def __init__(self, scenario: Scenario, design: Design, whole: Scenario | None = None) -> None:
        self.scenario, self.design = scenario, design
        self.follower = Follower(scenario, design)
        self.receiver = receiver_for(self.follower, whole or scenario)
        self.stability = loop_stability(self.follower)
        self.phase_margin, self.stable = self.stability.phase_margin, self.stability.stable
        self._bounds: dict[tuple[Output, Level, float], Bound] = {}
        self._attack_bounds: dict[Output, Bound] = {}
        self._manoeuvres: dict[Output, ManoeuvreResponse] = {}
        self._output_weights: dict[tuple[Output, Pair | None], list[OutputWeights]] = {}
        self._signals: dict[tuple[Pair | None, float], AttackConstraints] = {}
        self._ellipsoids: dict[Level, Ellipsoid] = {}

    @cached_property
    def headways(self) -> StableHeadways:
        return self._headways(feedforward=True)

    @property
    def min_headway(self) -> float:
        return self.headways.least

    @cached_property
    def fallback_min_headway(self) -> float:
        """The least string-stable headway once the feedforward is dropped."""
        return self._headways(feedforward=False).least

    @cached_property
    def responses(self) -> VehicleResponses:
        return VehicleResponses(self.follower, self.stability.bandwidth, self.receiver.timing)

    @cached_property
    def vehicle_horizon(self) -> Horizon:
        return self._horizon(self.responses.radius, 0.0)

    @cached_property
    def attack_horizon(self) -> Horizon:
        """For messages without limits, whose inverse adds a pole of its own."""
        stealth = self.receiver.eliminated
        pole = self.receiver.admissible_set(None).pole if stealth is None else stealth.zero
        return self._horizon(max(self.responses.radius, abs(pole)), self.receiver.decay)

    def horizon(self, level: Level) -> Horizon:
        return self._limited_horizon if self.limits(level) else self.attack_horizon

    def limits(self, level: Level) -> Pair | None:
        """Return the limits on a message; for a law that uses none, any will do."""
        unused = None if self.scenario.controller.feedforward else (0.0, 0.0)
        return self.receiver.message_limits(level) or unused

    def bounds_attack_apart(self, level: Level) -> bool:
        """Say whether manoeuvre and attack are bounded apart, by `attack_bound`."""
        return self.limits(level) is None and self.receiver.eliminated is not None

    def bound(self, output: Output, level: Level, least_speed: float | None = None) -> Bound:
        """Bound an output behind a car in front that stays above `least_speed`."""
        least = self.scenario.envelope.speed[0] if least_speed is None else least_speed
        if (output, level, least) not in self._bounds:
            found = self._bound(output, level, least)
            self._bounds[output, level, least] = replace(
                found, assumptions=assumptions(self.receiver, level)
            )
        return self._bounds[output, level, least]

    def attack_bound(self, output: Output) -> Bound:
        """Bound what a stealthy attack without limits and the noise add to an output."""
        if output not in self._attack_bounds:
            z, tail = self.coefficients(output, self.attack_horizon)
            self._attack_bounds[output] = attack_bound(self.projector, z[:, 0], tail[:, 0, 0])
        return self._attack_bounds[output]

    def coefficients(self, output: str, horizon: Horizon) -> tuple[Array, Array]:
        stealth, noise = self.receiver.eliminated, self.scenario.noise
        assert stealth is not None
        return coefficients(
            stealth,
            self.responses.of(output, "message"),
            self.responses.of(output, *CONTROLLER_NOISES),
            np.array([noise.distance, noise.velocity]),
            horizon,
        )

    @cached_property
    def projector(self) -> Projector:
        assert self.receiver.eliminated is not None
        return Projector(self.receiver.eliminated.constraints, GROUPS)

    def manoeuvre(self, output: Output) -> ManoeuvreResponse:
        """Return how the car in front moves an output while its messages are honest."""
        if output not in self._manoeuvres:
            response = self.responses.to_manoeuvre(output)
            pulse, tail = response.split(-self.manoeuvre_lead(output), self.vehicle_horizon.before)
            whole = ManoeuvreResponse(
                steady=self._steady(output),
                pulse=pulse[1:, 0],
                tail=math.sqrt(tail[0, 0]),
                sample_time=self.scenario.link.sample_time,
            )
            self._manoeuvres[output] = whole.shortened(whole.significant_samples)
        return self._manoeuvres[output]

    def manoeuvre_lead(self, output: Output) -> int:
        """Samples after the peak whose honest messages already act; only a command has any."""
        return 0 if self._steady(output) else self.responses.longest_lead + 1

    def manoeuvre_bound(self, output: Output, least_speed: float) -> float:
        envelope = self.scenario.envelope
        return self.manoeuvre(output).bound((least_speed, envelope.speed[1]), envelope.acceleration)

    def output_weights(self, output: Output, limits: Pair | None) -> list[OutputWeights]:
        """Return one weights, or for a command that jumps, one on each side of the jump."""
        if (output, limits) not in self._output_weights:
            jumps = not self._steady(output) and self.follower.controller.realization.direct.any()
            shifts = (0.0, -_JUST_BEFORE * self.scenario.link.sample_time) if jumps else (0.0,)
            admissible = self.receiver.admissible_set(limits)
            self._output_weights[output, limits] = [
                output_weights(
                    self.bounded_responses(output, admissible, shift),
                    self.ranges(admissible),
                    self._steady(output),
                    self.attack_horizon if limits is None else self._limited_horizon,
                    self.scenario.link.sample_time,
                )
                for shift in shifts
            ]
        return self._output_weights[output, limits]

    def ranges(self, admissible: AdmissibleSet) -> dict[str, Pair]:
        """Return the range of each input; a noise whose bound is zero is no input."""
        noise = self.scenario.noise
        bounds = zip(
            (*CONTROLLER_NOISES, "driveline"),
            (noise.distance, noise.velocity, noise.driveline),
            strict=True,
        )
        return {
            "front": self.scenario.envelope.acceleration,
            "message": admissible.messages,
            **{name: (-bound, bound) for name, bound in bounds if bound},
        }

    def bounded_responses(
        self, output: str, admissible: AdmissibleSet, shift: float = 0.0
    ) -> dict[str, PulseResponse]:
        """Return the response to each input of `ranges`, read `shift` seconds after the samples."""
        front = "front_acceleration" if self.receiver.behind_any_car else "front_command"
        found = {
            name: self.responses.of(output, front if name == "front" else name, shift=shift)
            for name in self.ranges(admissible)
        }
        taps = np.multiply.outer(admissible.taps, np.eye(found["message"].outputs))
        return found | {"message": found["message"].filtered(taps, pole=admissible.pole)}

    def attack_constraints(self, limits: Pair | None, least_speed: float) -> AttackConstraints:
        if (limits, least_speed) not in self._signals:
            admissible, speed = self.receiver.admissible_set(limits), self.scenario.envelope.speed
            self._signals[limits, least_speed] = AttackConstraints(
                admissible,
                self.ranges(admissible),
                (least_speed, speed[1]),
                self.scenario.link.sample_time,
            )
        return self._signals[limits, least_speed]

    @cached_property
    def noise_acceleration(self) -> float:
        """The greatest acceleration that link and controller noise cause, m/s²."""
        noise, horizon = self.scenario.noise, self.vehicle_horizon
        total = 0.0
        for bounds, inputs in (
            ([noise.link], ("message",)),
            ([noise.distance, noise.velocity], CONTROLLER_NOISES),
        ):
            response = self.responses.of("acceleration", *inputs)
            pulse, tail = response.split(-horizon.after, horizon.before)
            total += (np.abs(pulse).sum(axis=0) + np.sqrt(tail.diagonal())) @ bounds
        return float(total * (1 + ALLOWANCE))

    def attack_ellipsoid(self, level: Level) -> Ellipsoid:
        """Holds every deviation of (e, v, a, u) that attack and noise can cause."""
        if level not in self._ellipsoids:
            self._ellipsoids[level] = (
                unlimited_ellipsoid(self)
                if self.bounds_attack_apart(level)
                else limited_ellipsoid(self, level)
            )
        return self._ellipsoids[level]

    def _bound(self, output: Output, level: Level, least_speed: float) -> Bound:
        if self.bounds_attack_apart(level):
            return self._apart(output, least_speed)
        limits, envelope = self.limits(level), self.scenario.envelope
        constraints, speed = (
            self.attack_constraints(limits, least_speed),
            (least_speed, envelope.speed[1]),
        )
        bounds = [
            getattr(
                ThreatBounds(one, constraints, speed, self.receiver.unwatched_messages), level
            )()
            for one in self.output_weights(output, limits)
        ]
        found: Bound = max(bounds, key=lambda one: one.value)
        found = replace(found, converged=all(one.converged for one in bounds))
        if self.receiver.behind_any_car:
            # It can be at one end of its range for half of a sample, and at the other for the rest.
            swing = (envelope.acceleration[1] - envelope.acceleration[0]) / 8
            extra = swing * self.scenario.link.sample_time * self._variation(output)
            return replace(found, value=found.value + extra, within_samples=extra)
        if level == "stealthy":  # limits that never act must not cost the solver's tolerance
            return min(found, self._apart(output, least_speed), key=lambda one: one.value)
        return found

    def _apart(self, output: Output, least_speed: float) -> Bound:
        attack = self.attack_bound(output)
        return replace(attack, value=self.manoeuvre_bound(output, least_speed) + attack.value)

    def _variation(self, output: Output) -> float:
        return self.responses.variation(output, self.vehicle_horizon.before)

    def _steady(self, output: Output) -> float:
        return {"gap": -self.design.h, "speed": 1.0}.get(output, 0.0)

    def _headways(self, *, feedforward: bool) -> StableHeadways:
        if not self.stable:
            return StableHeadways()
        return StringModel(self.follower, feedforward=feedforward).stable_headways(self.stability)

    @cached_property
    def _limited_horizon(self) -> Horizon:
        return self._horizon(self.responses.radius, self.receiver.decay)

    def _horizon(self, vehicle: float, estimator: float) -> Horizon:
        return choose_horizon(
            self.scenario.link.sample_time,
            vehicle=vehicle,
            estimator=estimator,
            lag=self.responses.longest_lag,
            lead=self.responses.longest_lead,
        )
