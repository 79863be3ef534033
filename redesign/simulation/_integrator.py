"""Steps a string of followers, each with its own controller, link, estimator and monitor.

All cars advance in one array. A car needs its predecessor's mean command over a sample before it
can take that sample, so each runs a fixed number of samples behind the car in front; the results
are shifted back into line at the end.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redesign.monitors import Monitor
from redesign.numerics import Array
from redesign.scenario import Design, Scenario
from redesign.simulation._equations import (
    ALL_ROWS,
    ESTIMATE_ROWS,
    STATE_ROWS,
    Row,
    measured,
    substep_matrix,
)


@dataclass(frozen=True, eq=False)
class Inputs:
    """`leader_drive` is (samples, substeps); the rest are (samples, cars, …), held over a sample.

    `message` is δ + ω_u, `controller` is (ω_d, ω_v), and `measurement` is ω_e at the sample's end.
    """

    initial_speed: float
    leader_drive: Array
    message: Array
    controller: Array
    measurement: Array
    lost: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class Behaviour:
    """Departures from the linear model."""

    acceleration_limits: tuple[float, float] | None = None
    reversing: bool = True
    fallback: bool = False


@dataclass(frozen=True, eq=False)
class Histories:
    """Each car at t = k·Ts, shape (samples + 1, cars). "Front" is its predecessor."""

    gap: Array
    speed: Array
    acceleration: Array
    command: Array
    front_speed: Array
    front_acceleration: Array
    statistic: Array
    limited: bool


def alarm_delay(scenario: Scenario) -> float:
    """Return how long the monitor must buffer a measurement for the message that belongs to it."""
    link = scenario.link
    return max(round(link.delay - scenario.vehicle.actuator_delay - link.sample_time, 12), 0.0)


def stagger(scenario: Scenario) -> int:
    """Return the number of samples by which each car runs behind its predecessor."""
    return max(-_message_timing(scenario)[0], 0) + 1


def integrate(
    scenario: Scenario, design: Design, monitor: Monitor, inputs: Inputs, behaviour: Behaviour
) -> Histories:
    samples, substeps = inputs.leader_drive.shape
    cars, period, tau = inputs.message.shape[1], scenario.link.sample_time, scenario.vehicle.tau
    step = period / substeps
    whole, fraction = _message_timing(scenario)
    skew = stagger(scenario)
    total = samples + cars * skew
    switches = [min(max(fraction - index * step, 0.0), step) for index in range(substeps)]
    distinct = {switch: substep_matrix(tau, design, step, switch) for switch in set(switches)}
    matrices = [distinct[switch] for switch in switches]
    driveline = _Driveline(scenario, behaviour, inputs.initial_speed, cars, step)

    def staggered(values: NDArray[np.generic], lead: int = 0) -> Array:
        shifted = np.zeros((lead + total + skew, *values.shape[1:]))
        for car in range(cars):
            start = lead + (car + 1) * skew
            shifted[start : start + samples, car] = values[:, car]
        return shifted

    past = max(whole, 0) + 1
    received = staggered(inputs.message, past)
    lost = None if inputs.lost is None else staggered(inputs.lost, past) > 0
    controller, noise = staggered(inputs.controller), staggered(inputs.measurement)
    drives = np.zeros((skew + 1, substeps, cars + 1))
    rows, record = np.zeros((ALL_ROWS, cars)), np.zeros((total + 1, 7, cars))
    innovation = measured(design) - np.eye(5, ALL_ROWS, Row.ESTIMATE)
    cooperative_until = np.full(cars, np.inf)
    reaction = 1 + math.ceil(round(alarm_delay(scenario) / period, 9))
    drive_row, front_row, states = rows[Row.DRIVE], rows[Row.FRONT_DRIVE], rows[:STATE_ROWS]

    for now in range(total):
        arriving = past + now - whole
        rows[Row.OLD_MESSAGE : Row.NEW_MESSAGE + 1] = received[arriving - 1 : arriving + 1]
        if behaviour.fallback:
            rows[Row.OLD_MESSAGE : Row.NEW_MESSAGE + 1] *= now < cooperative_until
        rows[Row.STAMPED_MESSAGE] = received[past + now]
        rows[Row.DISTANCE_NOISE :] = controller[now].T
        own, front = drives[now % (skew + 1)], drives[(now - skew) % (skew + 1), :, :-1]
        own[:, 0] = inputs.leader_drive[now] if now < samples else 0.0
        for index, matrix in enumerate(matrices):
            own[index, 1:] = drive_row[:] = driveline.drive(rows)
            front_row[:] = front[index]
            states[:] = matrix @ rows

        sending = past + now + skew
        received[sending] += own[:, :-1].sum(axis=0) / substeps
        if lost is not None:
            received[sending] = np.where(lost[sending], received[sending - 1], received[sending])
        residual = innovation @ rows + noise[now].T
        rows[ESTIMATE_ROWS] += monitor.gain @ residual
        record[now + 1, :6] = rows[:6]
        record[now + 1, 6] = (residual * (monitor.matrix @ residual)).sum(axis=0)
        if behaviour.fallback:
            alarmed = np.where(record[now + 1, 6] > 1, now + reaction, np.inf)
            cooperative_until = np.minimum(cooperative_until, alarmed)

    starts = skew * np.arange(1, cars + 1)
    aligned = [record[start : start + samples + 1, :, car] for car, start in enumerate(starts)]
    gap, speed, acceleration, command, front_speed, front_acceleration, statistic = np.stack(
        aligned, axis=2
    ).swapaxes(0, 1)
    return Histories(
        gap + design.s + design.h * inputs.initial_speed,
        speed + inputs.initial_speed,
        acceleration,
        command,
        front_speed + inputs.initial_speed,
        front_acceleration,
        statistic,
        driveline.limited,
    )


def _message_timing(scenario: Scenario) -> tuple[int, float]:
    """Split θ - φ, when a message reaches the controller, into whole samples and a rest."""
    offset, period = (
        scenario.link.delay - scenario.vehicle.actuator_delay,
        scenario.link.sample_time,
    )
    whole = math.floor(round(offset / period, 9))
    return whole, max(round(offset - whole * period, 13), 0.0)


class _Driveline:
    """Delays each car's command and applies its limits, one substep at a time."""

    def __init__(
        self, scenario: Scenario, behaviour: Behaviour, initial_speed: float, cars: int, step: float
    ) -> None:
        # The delayed command at the middle of the substep lies between two stored ones. A delay
        # under half a substep makes this an extrapolation, of the same order.
        age = scenario.vehicle.actuator_delay / step - 0.5
        self._back = max(math.floor(age), 0)
        self._blend = np.array([1 - (age - self._back), age - self._back])
        # Newest first, and twice as long as needed so that it is rarely shifted.
        self._commands = np.zeros((2 * self._back + 66, cars))
        self._newest = len(self._commands) - self._back - 1
        self._behaviour, self._step = behaviour, step
        self._tau, self._initial_speed = scenario.vehicle.tau, initial_speed
        self.limited = False

    def drive(self, rows: Array) -> Array:
        if self._newest == 0:
            self._newest = len(self._commands) - self._back - 1
            self._commands[self._newest :] = self._commands[: self._back + 1]
        self._newest -= 1
        self._commands[self._newest] = rows[Row.COMMAND]
        older = self._newest + self._back
        drive = wanted = self._blend @ self._commands[older : older + 2]
        if self._behaviour.acceleration_limits is not None:
            braking, accelerating = self._behaviour.acceleration_limits
            drive = np.minimum(np.maximum(drive, braking), accelerating)
        if not self._behaviour.reversing:
            # v + τa is the speed that the car would coast to; keeping it from 0 keeps v from 0.
            coasting = self._initial_speed + rows[Row.SPEED] + self._tau * rows[Row.ACCELERATION]
            drive = np.maximum(drive, -coasting / self._step)
        if not self.limited and drive is not wanted:
            self.limited = bool(np.abs(drive - wanted).max() > 1e-9)
        return np.asarray(drive)
