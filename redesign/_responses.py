"""Pulse responses of the follower, with true actuator and link delays.

Time 0 is when a command takes effect in the predecessor. Sample k of a response is the output at
t = k·Ts after an input held at 1 from 0 to Ts. Delays between an input and an output are exact,
whole samples or not. Only the delay inside the loop is approximated, where the loop's roll-off
hides the error.
"""

import math
from functools import cached_property

import numpy as np

from redesign._linear import hold_transition, spectral_radius
from redesign._pulse import PulseResponse
from redesign._scenario import Design, Scenario
from redesign._stability import crossover_frequency
from redesign._types import Array, Target

# Position, speed, acceleration and command of the follower, then two lags of the predecessor.
_POSITION, _SPEED, _ACCELERATION, _COMMAND, _LAGGED, _FILTERED = range(6)
_PLANT_STATES = 6
_NEGLIGIBLE_PHASE = 1e-8


class VehicleResponses:
    """Responses of a stable loop. Margins use two outputs: gap lost and speed gained."""

    def __init__(self, scenario: Scenario, design: Design) -> None:
        self._tau, self._headway = scenario.vehicle.tau, design.h
        self._actuator_delay = scenario.vehicle.actuator_delay
        self._link_delay = scenario.link.delay
        self._sample_time = scenario.link.sample_time
        self._dynamics, self._inputs = _closed_loop(scenario, design)
        self._transition = hold_transition(self._dynamics, self._inputs, self._sample_time)
        self._transition[-1] = 0
        self._state = np.eye(len(self._transition))
        self._partial_steps: dict[float, Array] = {0.0: self._state}
        self.radius = spectral_radius(self._transition)

    @property
    def longest_lag(self) -> int:
        return math.ceil(max(self._actuator_delay, self._link_delay) / self._sample_time)

    @property
    def longest_lead(self) -> int:
        """Samples by which the command can react before time 0."""
        return math.ceil(self._actuator_delay / self._sample_time)

    def to_message(self, target: Target) -> PulseResponse:
        """From δ or ω_u to the gap lost or the speed gained."""
        return self._delayed(self._output(target), self._link_delay)

    def to_controller_noise(self, target: Target) -> PulseResponse:
        """From kp·ω_d + kd·ω_v to the gap lost or the speed gained."""
        return self._delayed(self._output(target), self._actuator_delay)

    def to_manoeuvre(self, target: Target) -> PulseResponse:
        """From the predecessor's command to what is left once its commanded speed w is taken out.

        That is s + h·w - gap, or v - w. Both settle to zero.
        """
        lags = self._tau * self._state[[_LAGGED]] + self._headway * self._state[[_FILTERED]]
        if target == "gap":
            at_once = self._headway * lags - self._output(target)
        else:
            at_once = -lags - self._output(target)
        return self._delayed(at_once, 0.0) + self.to_message(target)

    @cached_property
    def states_to_message(self) -> PulseResponse:
        """From δ or ω_u to (e, v, a, u)."""
        return self._states(self._link_delay)

    @cached_property
    def states_to_controller_noise(self) -> PulseResponse:
        """From kp·ω_d + kd·ω_v to (e, v, a, u)."""
        return self._states(self._actuator_delay)

    def _states(self, delay: float) -> PulseResponse:
        moving, command = np.zeros((2, 4, len(self._state)))
        moving[0, [_POSITION, _SPEED]] = -1, -self._headway
        moving[1, _SPEED] = moving[2, _ACCELERATION] = command[3, _COMMAND] = 1
        return self._delayed(moving, delay) + self._delayed(command, delay - self._actuator_delay)

    def _output(self, target: Target) -> Array:
        return self._state[[_POSITION if target == "gap" else _SPEED]]

    def _delayed(self, output: Array, delay: float) -> PulseResponse:
        lag = math.ceil(round(delay / self._sample_time, 9))
        ahead = max(round(lag * self._sample_time - delay, 13), 0.0)
        if ahead not in self._partial_steps:
            self._partial_steps[ahead] = hold_transition(self._dynamics, self._inputs, ahead)
        terms = ((lag, output @ self._partial_steps[ahead]),)
        return PulseResponse(self._transition, self.radius, terms)


def _closed_loop(scenario: Scenario, design: Design) -> tuple[Array, Array]:
    """Return (A, B) from a signal added in the controller to the plant's states.

    Position, speed and acceleration run ahead of the car's by the actuator delay, which moves that
    delay into the feedback path.
    """
    tau, delay = scenario.vehicle.tau, scenario.vehicle.actuator_delay
    kp, kd, h = design.kp, design.kd, design.h
    a, b, c, direct = _pade(delay, crossover_frequency(tau, design) * delay)
    size = _PLANT_STATES + len(b)
    dynamics, inputs = np.zeros((size, size)), np.zeros((size, 1))
    feedback = -np.array([kp, kp * h + kd, kd * h])
    dynamics[_POSITION, _SPEED] = dynamics[_SPEED, _ACCELERATION] = 1
    dynamics[_ACCELERATION, [_ACCELERATION, _COMMAND]] = -1 / tau, 1 / tau
    dynamics[_COMMAND, :_COMMAND] = direct * feedback / h
    dynamics[_COMMAND, _COMMAND] = -1 / h
    dynamics[_COMMAND, _PLANT_STATES:] = c / h
    dynamics[_LAGGED, _LAGGED] = -1 / tau
    dynamics[_FILTERED, [_LAGGED, _FILTERED]] = 1 / h, -1 / h
    dynamics[_PLANT_STATES:, :_COMMAND] = np.outer(b, feedback)
    dynamics[_PLANT_STATES:, _PLANT_STATES:] = a
    inputs[[_COMMAND, _LAGGED], 0] = 1 / h, 1 / tau
    return dynamics, inputs


def _pade(delay: float, phase: float) -> tuple[Array, Array, Array, float]:
    """Return (A, b, c, d) of the Padé approximation d + cᵀ(sI - A)⁻¹b of a delay φ.

    `phase` is the delay's phase at the crossover, which sets the order. The continued fraction of
    coth(sφ/2) is a ladder in 1/s, whose realization stays well scaled however short the delay.
    """
    if phase < _NEGLIGIBLE_PHASE:
        return np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0
    order = 2 if phase < 1e-3 else 6 if phase < 0.2 else 10
    masses = 4 * np.arange(order) + 2.0
    couplings = 1 / np.sqrt(masses[:-1] * masses[1:])
    ladder = np.diag(couplings, 1) - np.diag(couplings, -1)
    ladder[0, 0] = -1 / masses[0]
    a = np.linalg.inv(ladder)
    return a / delay, a[:, 0] / delay, a[0], 1 + a[0, 0]
