"""Pulse responses of the follower, with true actuator and link delays.

Time 0 is when a command takes effect in the predecessor. Sample k of a response is the output at
t = k·Ts after an input held at 1 from 0 to Ts. No delay is rounded to whole samples.
"""

import math

import numpy as np

from redesign.model._plant import (
    ACCELERATION,
    COMMAND,
    FILTERED,
    LAGGED,
    PLANT_STATES,
    POSITION,
    SPEED,
    Plant,
)
from redesign.model._pulse import PulseResponse, Term
from redesign.numerics import Array
from redesign.scenario import Design, Scenario

_STATE = np.eye(PLANT_STATES)
# Moving forward takes as much from the gap.
_OUTPUTS = {
    "gap": _STATE[[POSITION]],
    "speed": _STATE[[SPEED]],
    "acceleration": _STATE[[ACCELERATION]],
}


class VehicleResponses:
    """Responses of a stable loop. Outputs: "gap" (lost), "speed", "acceleration" or "states"."""

    def __init__(self, scenario: Scenario, design: Design) -> None:
        self._tau, self._headway = scenario.vehicle.tau, design.h
        self._actuator_delay = scenario.vehicle.actuator_delay
        self._link_delay = scenario.link.delay
        self._sample_time = scenario.link.sample_time
        self._plant = Plant(scenario, design)
        self.radius = self._plant.radius

    @property
    def longest_lag(self) -> int:
        return math.ceil(max(self._actuator_delay, self._link_delay) / self._sample_time)

    @property
    def longest_lead(self) -> int:
        """Samples by which the command can react before time 0."""
        return math.ceil(self._actuator_delay / self._sample_time)

    def to_message(self, output: str) -> PulseResponse:
        """From δ or ω_u."""
        return self._response(output, self._link_delay)

    def to_controller_noise(self, output: str) -> PulseResponse:
        """From kp·ω_d + kd·ω_v."""
        return self._response(output, self._actuator_delay)

    def to_manoeuvre(self, target: str) -> PulseResponse:
        """From the predecessor's command to what is left once its commanded speed w is taken out.

        That is s + h·w - gap, or v - w. Both settle to zero.
        """
        lags = self._tau * _STATE[[LAGGED]] + self._headway * _STATE[[FILTERED]]
        at_once = (self._headway if target == "gap" else -1) * lags - _OUTPUTS[target]
        return self._delayed(at_once, 0.0) + self.to_message(target)

    def _response(self, output: str, delay: float) -> PulseResponse:
        if output != "states":
            return self._delayed(_OUTPUTS[output], delay)
        # (e, v, a, u); the command does not wait for the actuator.
        moving, command = np.zeros((2, 4, PLANT_STATES))
        moving[0, [POSITION, SPEED]] = -1, -self._headway
        moving[1, SPEED] = moving[2, ACCELERATION] = command[3, COMMAND] = 1
        return self._delayed(moving, delay) + self._delayed(command, delay - self._actuator_delay)

    def _delayed(self, matrix: Array, delay: float) -> PulseResponse:
        lag = math.ceil(round(delay / self._sample_time, 9))
        ahead = max(round(lag * self._sample_time - delay, 13), 0.0)
        return PulseResponse(self._plant, (Term(lag, ahead, matrix),))
