"""Everything about one follower that does not depend on its standstill distance.

Each result is computed when it is first asked for, and kept.
"""

import math
from functools import cached_property

import numpy as np

from redesign.certificate._dual import ALLOWANCE, AttackBound, Projector, attack_bound, coefficients
from redesign.certificate._horizon import Horizon, choose_horizon
from redesign.certificate._manoeuvre import ManoeuvreResponse
from redesign.certificate._targets import Target
from redesign.model import ErrorModel, VehicleResponses, error_model, least_headway, phase_margin
from redesign.monitors import (
    GROUPS,
    Monitor,
    StealthModel,
    design_monitor,
    error_transition,
    stealth_model,
)
from redesign.numerics import Array, Ellipsoid, enclose_sum, spectral_radius
from redesign.scenario import Design, Scenario

# Degrees. A smaller phase margin cannot be told from zero.
LEAST_PHASE_MARGIN = 1e-9


class Loop:
    """One case of a scenario under given kp, kd and h. Bounds need a `stable` loop."""

    def __init__(self, scenario: Scenario, design: Design) -> None:
        self.scenario, self.design = scenario, design
        self.phase_margin = phase_margin(scenario, design)
        self.stable = design.kp > 0 and self.phase_margin >= LEAST_PHASE_MARGIN
        self._attack_bounds: dict[Target, AttackBound] = {}
        self._manoeuvres: dict[Target, ManoeuvreResponse] = {}
        self._manoeuvre_bounds: dict[tuple[Target, float], float] = {}

    @cached_property
    def min_headway(self) -> float:
        return least_headway(self.scenario, self.design)[0] if self.stable else math.inf

    @cached_property
    def model(self) -> ErrorModel:
        return error_model(self.scenario, self.design)

    @cached_property
    def monitor(self) -> Monitor:
        return design_monitor(self.scenario, self.model)

    @cached_property
    def responses(self) -> VehicleResponses:
        return VehicleResponses(self.scenario, self.design)

    @cached_property
    def noise_gains(self) -> Array:
        """The greatest effect of ω_d and of ω_v on the controller."""
        noise = self.scenario.noise
        return np.array([self.design.kp * noise.distance, self.design.kd * noise.velocity])

    @cached_property
    def vehicle_horizon(self) -> Horizon:
        return self._horizon(self.responses.radius, 0.0)

    @cached_property
    def attack_horizon(self) -> Horizon:
        estimator = spectral_radius(error_transition(self.model, self.monitor.gain))
        return self._horizon(max(self.responses.radius, abs(self._stealth.zero)), estimator)

    def attack_bound(self, target: Target) -> AttackBound:
        """Bound the gap that attack and noise take, or the speed that they add."""
        if target not in self._attack_bounds:
            z, tail = coefficients(
                self._stealth,
                self.responses.to_message(target),
                self.responses.to_controller_noise(target),
                self.noise_gains,
                self.attack_horizon,
            )
            self._attack_bounds[target] = attack_bound(self._projector, z[:, 0], tail[:, 0, 0])
        return self._attack_bounds[target]

    def manoeuvre(self, target: Target) -> ManoeuvreResponse:
        """Return how the predecessor moves s - gap, or the speed."""
        if target not in self._manoeuvres:
            pulse, tail = self.responses.to_manoeuvre(target).split(0, self.vehicle_horizon.before)
            whole = ManoeuvreResponse(
                steady=-self.design.h if target == "gap" else 1.0,
                pulse=pulse[1:, 0],
                tail=math.sqrt(tail[0, 0]),
                sample_time=self.scenario.link.sample_time,
            )
            self._manoeuvres[target] = whole.shortened(whole.significant_samples)
        return self._manoeuvres[target]

    def manoeuvre_bound(self, target: Target, least_speed: float) -> float:
        """Bound s - gap, or the speed, behind a predecessor that stays above `least_speed`."""
        key, envelope = (target, least_speed), self.scenario.envelope
        if key not in self._manoeuvre_bounds:
            speed = least_speed, envelope.speed[1]
            self._manoeuvre_bounds[key] = self.manoeuvre(target).bound(speed, envelope.acceleration)
        return self._manoeuvre_bounds[key]

    @cached_property
    def noise_acceleration(self) -> float:
        """The greatest acceleration that link and controller noise cause, m/s²."""
        total = 0.0
        for bound, response in (
            (self.scenario.noise.link, self.responses.to_message("acceleration")),
            (self.noise_gains.sum(), self.responses.to_controller_noise("acceleration")),
        ):
            horizon = self.vehicle_horizon
            pulse, tail = response.split(-horizon.after, horizon.before)
            total += bound * (np.abs(pulse).sum() + math.sqrt(tail[0, 0]))
        return float(total * (1 + ALLOWANCE))

    @cached_property
    def attack_ellipsoid(self) -> Ellipsoid:
        """Holds every deviation of (e, v, a, u) that attack and noise can cause.

        Each state takes its least-squares coefficients; each group of each sample then adds one
        ellipsoid to the sum, and each group's tail one more.
        """
        z, tail = coefficients(
            self._stealth,
            self.responses.to_message("states"),
            self.responses.to_controller_noise("states"),
            self.noise_gains,
            self.attack_horizon,
        )
        even = np.ones((len(z), len(GROUPS)))
        z = np.stack([self._projector(z[:, state], even) for state in range(4)], axis=1)
        groups = [z[:, :, members > 0] for members in GROUPS]
        shapes: list[Array] = [
            *(group @ group.swapaxes(1, 2) for group in groups),
            np.tensordot(GROUPS, tail, 1),
        ]
        enclosure = enclose_sum(np.concatenate(shapes), tolerance=1e-4)
        return Ellipsoid(enclosure.shape * (1 + ALLOWANCE) ** 2)

    @cached_property
    def _stealth(self) -> StealthModel:
        return stealth_model(self.model, self.monitor, self.scenario.noise.measurement)

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self._stealth)

    def _horizon(self, vehicle: float, estimator: float) -> Horizon:
        return choose_horizon(
            self.scenario.link.sample_time,
            vehicle=vehicle,
            estimator=estimator,
            lag=self.responses.longest_lag,
            lead=self.responses.longest_lead,
        )
