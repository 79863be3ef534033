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
from redesign.scenario import Design, Filter, Pair, Scenario


class Car(NamedTuple):
    """A follower's lag and actuator delay, and the lag of the car in front of it.

    `message_delay` runs from when a command acts in front, or a motion is measured there, to when
    its message arrives. It may be negative.

    The controller is simulated on the radar's clock, `sensor.delay` early, where its feedback is
    fresh. So that delay is part of `delay`, and is taken off `message_delay`.
    """

    tau: float
    delay: float
    front_tau: float
    message_delay: float


def car_behind(scenario: Scenario, front: Pair, own: Pair | None = None) -> Car:
    """Return a car with the lag and actuator delay `own`, behind one with those of `front`."""
    tau, delay = own or (scenario.vehicle.tau, scenario.vehicle.actuator_delay)
    ahead = 0.0 if scenario.link.message == "measured" else front[1]
    radar = scenario.sensor.delay
    return Car(tau, delay + radar, front[0], scenario.link.delay - radar - ahead)


class Row(IntEnum):
    """The inputs, then the states. "Drive" is the acceleration that a driveline is heading for."""

    DRIVE = 0
    FRONT_DRIVE = 1
    OLD_MESSAGE = 2
    NEW_MESSAGE = 3
    STAMPED_MESSAGE = 4  # the message about this very sample, which the monitor uses
    DISTANCE_NOISE = 5
    VELOCITY_NOISE = 6
    GAP = 7
    SPEED = 8
    ACCELERATION = 9
    FRONT_SPEED = 10
    FRONT_ACCELERATION = 11
    # The law's own states start here. After them come the estimator's six, if there is one.
    LAW = 12


INPUTS = int(Row.GAP)


class Equations:
    """`command` gives u from all rows, and `old_command` does until the new message takes over.

    `measured` gives what the receiver senses, before noise: the speed in front or, with `estimates`
    states to predict, (e, v, a, u, Δv) less their prediction.
    """

    def __init__(self, scenario: Scenario, design: Design, *, estimates: int) -> None:
        self._scenario, self._design, self._estimates = scenario, design, estimates
        table = scenario.controller
        orders = (len(one.denominator) - 1 for _, one in table.filters if one is not None)
        self._law_order = 1 if table.law == "ploeg" else sum(orders)
        self.size = Row.LAW + self._law_order + estimates
        self.law_rows = slice(Row.LAW, Row.LAW + self._law_order)
        self.estimate_rows = slice(self.law_rows.stop, self.size)
        self._signal = signal = np.eye(self.size)
        self._error = signal[Row.GAP] - design.h * signal[Row.SPEED]
        self._relative = signal[Row.FRONT_SPEED] - signal[Row.SPEED]
        self.command = self._law(Row.NEW_MESSAGE)[0]
        self.old_command = self._law(Row.OLD_MESSAGE)[0]
        self.measured = signal[[Row.FRONT_SPEED]]
        if estimates:
            motion = signal[Row.SPEED], signal[Row.ACCELERATION]
            states = np.array([self._error, *motion, self.command, self._relative])
            self.measured = states - signal[self.estimate_rows][: len(states)]

    def substep(self, car: Car, step: float, switch: float) -> Array:
        """Return the map from all rows to the states one substep later.

        The new message takes over from the old one at time `switch`, from 0 to `step`.
        """
        old = expm(self._rates(car, Row.OLD_MESSAGE) * switch)
        new = expm(self._rates(car, Row.NEW_MESSAGE) * (step - switch))
        return np.asarray(new @ old, dtype=float)[INPUTS:]

    def _rates(self, car: Car, message: Row) -> Array:
        signal, rates = self._signal, np.zeros((self.size, self.size))
        rates[Row.GAP], rates[Row.SPEED] = self._relative, signal[Row.ACCELERATION]
        rates[Row.ACCELERATION] = (signal[Row.DRIVE] - signal[Row.ACCELERATION]) / car.tau
        if car.front_tau:
            front = rates[Row.FRONT_SPEED] = signal[Row.FRONT_ACCELERATION]
            rates[Row.FRONT_ACCELERATION] = (signal[Row.FRONT_DRIVE] - front) / car.front_tau
        else:
            rates[Row.FRONT_SPEED] = signal[Row.FRONT_DRIVE]
        rates[self.law_rows] = self._law(message)[1]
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
        return command, np.reshape(rates, (self._law_order, self.size))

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
