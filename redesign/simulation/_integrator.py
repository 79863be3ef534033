"""Steps followers, each with its own controller, link, receiver and monitor.

All cars advance in one array. A car needs its predecessor's mean command over a sample before it
can take that sample, so each runs a fixed number of samples behind the car in front; the results
are shifted back into line at the end.

An observer samples on the clock of the car in front, so a message reaches the controller within a
sample. The kinematic monitor samples as messages arrive, so there the sender's clock is shifted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redesign.numerics import Array
from redesign.receivers import KinematicMonitor, Monitor
from redesign.scenario import Design, Pair, Scenario
from redesign.simulation._detectors import KinematicDetector, ObserverDetector
from redesign.simulation._driveline import Driveline
from redesign.simulation._equations import INPUTS, Car, Equations, Row
from redesign.simulation._inbox import Inbox, Rules
from redesign.simulation._senders import Senders


@dataclass(frozen=True, eq=False)
class Inputs:
    """`leader_drive` is (samples, substeps, leaders): one for a string, or one for each car.

    The rest are (samples, cars, …), held over a sample. `message` is δ + ω_u, `noise` is
    (ω_d, ω_v, d), and `measurement` is the monitor's noise at the sample's end. `lost` and `age`
    are as in `Inbox`.
    """

    cars: Sequence[Car]
    initial_speed: Array
    leader_drive: Array
    message: Array
    noise: Array
    measurement: Array
    lost: NDArray[np.bool_] | None = None
    age: NDArray[np.int_] | None = None


@dataclass(frozen=True)
class Behaviour:
    """The receiver, and departures from the linear model."""

    rules: Rules
    acceleration_limits: Pair | None = None
    reversing: bool = True


@dataclass(frozen=True, eq=False)
class Histories:
    """Each car at t = k·Ts, shape (samples + 1, cars). "Front" is its predecessor.

    `command` and `message` are those in use from then on, and `command_before` the one just before
    a jump. `drop_times`, (cars,), is infinite for a car that kept its feedforward.
    """

    gap: Array
    speed: Array
    acceleration: Array
    front_speed: Array
    front_acceleration: Array
    command_before: Array
    statistic: Array
    command: Array
    message: Array
    drop_times: Array
    limited: bool


def stagger(scenario: Scenario, cars: Sequence[Car]) -> int:
    """Return the number of samples by which each car runs behind its predecessor."""
    earliest = min(car.message_delay for car in cars)
    return max(-_whole_and_rest(earliest, scenario.link.sample_time)[0], 0) + 1


def integrate(
    scenario: Scenario,
    design: Design,
    monitor: Monitor | KinematicMonitor,
    inputs: Inputs,
    behaviour: Behaviour,
) -> Histories:
    return _Run(scenario, design, monitor, inputs, behaviour).finish()


class _Run:
    def __init__(
        self,
        scenario: Scenario,
        design: Design,
        monitor: Monitor | KinematicMonitor,
        inputs: Inputs,
        behaviour: Behaviour,
    ) -> None:
        self._scenario, self._design, self._inputs = scenario, design, inputs
        self._samples, self._substeps, self._leaders = inputs.leader_drive.shape
        cars, period = inputs.cars, scenario.link.sample_time
        self._step, self._skew = period / self._substeps, stagger(scenario, cars)
        places = np.arange(1, len(cars) + 1) if self._leaders == 1 else np.ones(len(cars), int)
        self._starts = self._skew * places
        self._total = self._samples + int(self._starts[-1])
        self._own_clock = isinstance(monitor, KinematicMonitor)
        self._equations = Equations(scenario, design, estimates=not self._own_clock)
        self._detector = (
            KinematicDetector(monitor, period, len(cars))
            if isinstance(monitor, KinematicMonitor)
            else ObserverDetector(monitor, self._equations)
        )
        delays = [car.message_delay for car in cars]
        self._whole, self._rest = (
            (0, 0.0) if self._own_clock else _whole_and_rest(delays[0], period)
        )
        self._past = max(self._whole, 0) + 1
        self._senders = Senders(delays, period, self._substeps, self._skew)
        lost, age = (
            None if one is None else self._staggered(one, self._past)
            for one in (inputs.lost, inputs.age)
        )
        added = self._staggered(inputs.message, self._past)
        self._inbox = Inbox(behaviour.rules, added, lost, age)
        self._driveline = Driveline(
            cars,
            self._equations.command,
            self._step,
            limits=behaviour.acceleration_limits,
            stop_at=None if behaviour.reversing else -inputs.initial_speed,
            gain=scenario.vehicle.gain,
        )

    def finish(self) -> Histories:
        inputs, inbox, senders, command = (
            self._inputs,
            self._inbox,
            self._senders,
            self._equations.command,
        )
        noise, measurement = self._staggered(inputs.noise), self._staggered(inputs.measurement)
        cars, leaders, matrices = len(inputs.cars), self._leaders, self._matrices()
        rows, record = np.zeros((len(command), cars)), np.zeros((self._total + 1, 9, cars))
        drive, front_drive, states = rows[Row.DRIVE], rows[Row.FRONT_DRIVE], rows[INPUTS:]
        drives, speeds = np.zeros((2, self._substeps, leaders + cars))
        measured = self._scenario.link.message == "measured"
        listens = self._scenario.controller.feedforward > 0  # plain ACC has nothing to monitor
        leader_speeds = self._leader_speeds() if measured else None
        instant = np.array([car.front_tau == 0 for car in inputs.cars])

        for now in range(self._total + 1):
            index = self._past + now
            if self._own_clock:
                inbox.receive(index, senders.message(now))
            rows[Row.OLD_MESSAGE : Row.NEW_MESSAGE + 1] = inbox.in_use(index - self._whole, now)
            rows[Row.STAMPED_MESSAGE] = inbox.messages[index]
            rows[Row.DISTANCE_NOISE : INPUTS] = noise[now].T
            record[now, 7] = command.dot(rows)
            record[now, 8] = rows[Row.OLD_MESSAGE if self._rest else Row.NEW_MESSAGE]
            if now == self._total:
                break
            drives[:, :leaders] = inputs.leader_drive[now] if now < self._samples else 0.0
            for part, (matrix, front) in enumerate(zip(matrices, senders.drives(now), strict=True)):
                drives[part, leaders:] = drive[:] = self._driveline.drive(rows)
                front_drive[:] = front
                states[:] = (
                    matrix.dot(rows) if matrix.ndim == 2 else np.einsum("cij,jc->ic", matrix, rows)
                )
                if measured:
                    speeds[part, leaders:] = rows[Row.SPEED]
            if leader_speeds is not None:
                speeds[:, :leaders] = leader_speeds[now]
            self._send(now, drives, speeds if measured else None, rows[Row.DRIVELINE_NOISE])
            record[now + 1, :5] = rows[Row.GAP : Row.LAW]
            record[now + 1, 4] += instant * front_drive
            record[now + 1, 5] = command.dot(rows)
            if listens:
                record[now + 1, 6] = self._detector.statistic(rows, measurement[now].T)
            inbox.heed(record[now + 1, 6], index, now)
        return self._histories(record)

    def _send(self, now: int, drives: Array, speeds: Array | None, error: Array) -> None:
        """A car sends what it expects its driveline to deliver, or the speed that it measures."""
        cars, leaders = len(self._inputs.cars), self._leaders
        drives[:, leaders:] *= self._scenario.vehicle.gain
        sent = drives[:, :cars]
        if not self._own_clock:
            self._inbox.receive(self._past + now + self._skew, sent.sum(axis=0) / len(sent))
        elif speeds is None:
            self._senders.claim(now, self._senders.claimed(now) + self._step * sent.cumsum(axis=0))
        else:
            self._senders.claim(now, speeds[:, :cars])
        drives[:, leaders:] += error
        self._senders.record(now, sent)

    def _matrices(self) -> list[Array]:
        """Return each substep's map: one for all cars if they are alike, or else one for each."""
        step, cars = self._step, self._inputs.cars
        switches = [min(max(self._rest - part * step, 0.0), step) for part in range(self._substeps)]
        distinct = {}
        for switch in set(switches):
            maps = {car: self._equations.substep(car, step, switch) for car in set(cars)}
            distinct[switch] = (
                maps[cars[0]] if len(maps) == 1 else np.array([maps[car] for car in cars])
            )
        return [distinct[switch] for switch in switches]

    def _leader_speeds(self) -> Array:
        """Return each leader's real speed after each substep, (steps, substeps, leaders)."""
        from scipy.signal import lfilter

        drive = np.zeros((self._total, self._substeps, self._leaders))
        drive[: self._samples] = self._inputs.leader_drive
        flat, lag = drive.reshape(-1, self._leaders), self._inputs.cars[0].front_tau
        fade = math.exp(-self._step / lag) if lag else 0.0
        speeds = self._step * flat.cumsum(axis=0) - lag * lfilter(
            [1 - fade], [1, -fade], flat, axis=0
        )
        return np.asarray(speeds).reshape(drive.shape)

    def _staggered(self, values: NDArray[Any], lead: int = 0) -> NDArray[Any]:
        shifted = np.zeros((lead + self._total + self._skew + 1, *values.shape[1:]), values.dtype)
        for car, start in enumerate(lead + self._starts):
            shifted[start : start + self._samples, car] = values[:, car]
        return shifted

    def _histories(self, record: Array) -> Histories:
        spans = (slice(start, start + self._samples + 1) for start in self._starts)
        aligned = np.stack([record[span, :, car] for car, span in enumerate(spans)], axis=2)
        gap, speed, acceleration, front_speed, *rest = aligned.swapaxes(0, 1)
        start, period = self._inputs.initial_speed, self._scenario.link.sample_time
        by_message = (self._inbox.last_message - self._past + self._whole) * period + self._rest
        drops = np.minimum(by_message, self._inbox.last_step * period) - self._starts * period
        front_acceleration, command_before, statistic, command, message = rest
        return Histories(
            gap + self._design.s + self._design.h * start,
            speed + start,
            acceleration,
            front_speed + start,
            front_acceleration,
            command_before,
            statistic,
            command,
            message,
            np.round(drops, 9),
            self._driveline.limited,
        )


def _whole_and_rest(seconds: float, period: float) -> tuple[int, float]:
    whole = math.floor(round(seconds / period, 9))
    return whole, max(round(seconds - whole * period, 13), 0.0)
