"""The differential equations of one follower, stepped exactly.

The control laws are written here a second time, so that the simulator checks the analysis. Speeds
and the gap are deviations from equilibrium. Inputs are held over a substep, except that the
controller's message may change once inside it.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from redesign.numerics import Array
from redesign.scenario import Design, Filter, Scenario


class Car(NamedTuple):
    """A follower's lag and actuator delay, and the lag of the car in front of it.

    `message_delay` runs from when a command acts in front, or a motion is measured there, to when
    its message arrives. It may be negative.
    """

    tau: float
    delay: float
    front_tau: float
    message_delay: float


class Row(IntEnum):
    """The inputs, then the states. "Drive" is the delayed command that reaches a driveline."""

    DRIVE = 0
    FRONT_DRIVE = 1
    OLD_MESSAGE = 2
    NEW_MESSAGE = 3
    STAMPED_MESSAGE = 4  # the message about this very sample, which the monitor uses
    DISTANCE_NOISE = 5
    VELOCITY_NOISE = 6
    DRIVELINE_NOISE = 7
    GAP = 8
    SPEED = 9
    ACCELERATION = 10
    FRONT_SPEED = 11
    FRONT_ACCELERATION = 12
    # The law's own states start here. After them come the estimator's six, if there is one.
    LAW = 13


INPUTS = int(Row.GAP)
_ESTIMATES = 6


class Equations:
    """`command` gives u from all rows, and `measured` gives e, v, a, u and Δv."""

    def __init__(self, scenario: Scenario, design: Design, *, estimates: bool) -> None:
        self._scenario, self._design, self._estimates = scenario, design, estimates
        table = scenario.controller
        orders = (len(one.denominator) - 1 for _, one in table.filters if one is not None)
        self._memory = 1 if table.law == "ploeg" else sum(orders)
        self.size = Row.LAW + self._memory + _ESTIMATES * estimates
        self.estimate_rows = slice(Row.LAW + self._memory, self.size)
        self._signal = signal = np.eye(self.size)
        self._error = signal[Row.GAP] - design.h * signal[Row.SPEED]
        self._relative = signal[Row.FRONT_SPEED] - signal[Row.SPEED]
        self.command = self._law(Row.NEW_MESSAGE)[0]
        motion = signal[Row.SPEED], signal[Row.ACCELERATION]
        self.measured = np.array([self._error, *motion, self.command, self._relative])

    def substep(self, car: Car, step: float, switch: float) -> Array:
        """Return the map from all rows to the states one substep later.

        The new message takes over from the old one at time `switch`, from 0 to `step`.
        """
        old = expm(self._rates(car, Row.OLD_MESSAGE) * switch)
        new = expm(self._rates(car, Row.NEW_MESSAGE) * (step - switch))
        return np.asarray(new @ old, dtype=float)[INPUTS:]

    def _rates(self, car: Car, message: Row) -> Array:
        signal, rates = self._signal, np.zeros((self.size, self.size))
        delivered = self._scenario.vehicle.gain * signal[Row.DRIVE] + signal[Row.DRIVELINE_NOISE]
        rates[Row.GAP], rates[Row.SPEED] = self._relative, signal[Row.ACCELERATION]
        rates[Row.ACCELERATION] = (delivered - signal[Row.ACCELERATION]) / car.tau
        if car.front_tau:
            front = rates[Row.FRONT_SPEED] = signal[Row.FRONT_ACCELERATION]
            rates[Row.FRONT_ACCELERATION] = (signal[Row.FRONT_DRIVE] - front) / car.front_tau
        else:
            rates[Row.FRONT_SPEED] = signal[Row.FRONT_DRIVE]
        rates[Row.LAW : Row.LAW + self._memory] = self._law(message)[1]
        if self._estimates:
            # The estimator runs the delay-free model. The car knows its own commands, so what its
            # delay and its limits change is a known input, integrated within the sample.
            e, _, a, u, relative, front = signal[self.estimate_rows]
            rates[self.estimate_rows] = [
                relative - self._design.h * a,
                a,
                (u - a) / car.tau + (signal[Row.DRIVE] - self.command) / car.tau,
                self._ploeg(e, relative, a, u, signal[message]),
                front - a,
                (signal[Row.STAMPED_MESSAGE] - front) / car.tau,
            ]
        return rates

    def _law(self, message: Row) -> tuple[Array, Array]:
        """Return the command, and the rates of the law's states."""
        signal, table, design = self._signal, self._scenario.controller, self._design
        error = self._error + signal[Row.DISTANCE_NOISE]
        relative, acceleration = (
            self._relative + signal[Row.VELOCITY_NOISE],
            signal[Row.ACCELERATION],
        )
        if table.law == "ploeg":
            command = signal[Row.LAW]
            return command, self._ploeg(error, relative, acceleration, command, signal[message])[
                None
            ]
        rates: list[Array] = []
        through = _filtering(signal[Row.LAW :], rates)
        command = (
            design.kp * through(table.filters.error, error)
            + design.kd * through(table.filters.relative_speed, relative)
            - table.acceleration_feedback * through(table.filters.acceleration, acceleration)
            + table.feedforward * through(table.filters.message, signal[message])
        )
        return command, np.reshape(rates, (self._memory, self.size))

    def _ploeg(self, error: Array, relative: Array, a: Array, u: Array, message: Array) -> Array:
        kp, kd, h = self._design.kp, self._design.kd, self._design.h
        told = self._scenario.controller.feedforward * message
        return np.asarray((kp * error + kd * (relative - h * a) + told - u) / h)


def _filtering(states: Array, rates: list[Array]) -> Callable[[Filter | None, Array], Array]:
    """Return a function that filters a signal on the next free `states`, and adds their rates."""

    def through(given: Filter | None, signal: Array) -> Array:
        if given is None:
            return signal
        if len(given.denominator) == 1:
            return np.asarray(signal * (given.numerator[0] / given.denominator[0]))
        from scipy.signal import tf2ss

        a, b, c, d = tf2ss(given.numerator, given.denominator)
        own = states[len(rates) : len(rates) + len(a)]
        rates.extend(a @ own + b * signal)
        return np.asarray((c @ own + d * signal)[0])

    return through
