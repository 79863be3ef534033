"""Steps platoons side by side. Each follower has its own controller, link and receiver.

All cars advance in one array, a column each: first every platoon's first follower, then every
second one. A car needs its predecessor's mean command over a sample before it can take that
sample, so each runs a fixed number of samples behind the car in front; the results are shifted back
into line at the end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redesign.numerics import Array
from redesign.receivers import Receiver
from redesign.sampling import samples_within
from redesign.scenario import Design, Level, Scenario
from redesign.simulation._driveline import CommandLimits, Driveline
from redesign.simulation._equations import INPUTS, Car, Equations, Row
from redesign.simulation._inbox import Fallback, Inbox
from redesign.simulation._senders import Senders
from redesign.simulation._standstill import AtRest, Standstill

_MOTION = slice(Row.GAP, Row.LAW)


@dataclass(frozen=True, eq=False)
class Inputs:
    """`cars` has one entry for each place, and `initial_speeds` one for each platoon.

    `leader_drive` is (samples, substeps, platoons). The other arrays are (samples, columns, …),
    held over a sample. `added`, `forged` and `age` are as in `Inbox`, `noise` is (ω_d, ω_v, d), and
    `measurement` is the receiver's noise at the sample's end.

    On their `own_clock`, receivers tick as messages arrive. Otherwise they tick with the car in
    front, and a message reaches the controller within a sample, equally late in every car.
    """

    cars: Sequence[Car]
    own_clock: bool
    initial_speeds: Array
    leader_drive: Array
    added: Array
    noise: Array
    measurement: Array
    forged: NDArray[np.bool_] | None = None
    age: NDArray[np.int_] | None = None


@dataclass(frozen=True)
class Behaviour:
    """The receiver of `level`, with a `timeout` in samples, and departures from a linear car."""

    level: Level
    fallback: Fallback
    timeout: int | None = None
    limits: CommandLimits = CommandLimits()  # noqa: RUF009
    at_rest: AtRest = "reverses"


@dataclass(frozen=True, eq=False)
class Histories:
    """Each car at t = k·Ts, shape (samples + 1, columns). "Front" is its predecessor.

    `command` and `message` are those in use from then on, and `command_before` the one just before
    a jump. `cut` is what the receiver took off that message. `drop_times`, (columns,), is infinite
    for a car that kept its feedforward.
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
    cut: Array
    drop_times: Array
    limited: bool

    def first(self, instants: int) -> "Histories":
        signals = {name: one[:instants] for name, one in vars(self).items() if np.ndim(one) == 2}
        return replace(self, **signals)

    def column(self, index: int) -> "Histories":
        signals = {name: one[..., [index]] for name, one in vars(self).items() if np.ndim(one)}
        return replace(self, **signals)


def stagger(scenario: Scenario, cars: Sequence[Car]) -> int:
    """Return the number of samples by which each car runs behind its predecessor."""
    earliest = min(car.message_delay for car in cars)
    return max(-samples_within(earliest, scenario.link.sample_time), 0) + 1


def integrate(
    receiver: Receiver, design: Design, inputs: Inputs, behaviour: Behaviour
) -> Histories:
    """Run the receiver's scenario. An unstable run may overflow, which the caller must cut off."""
    with np.errstate(over="ignore", invalid="ignore"):
        return _Integration(receiver, design, inputs, behaviour).run()


class _Integration:
    def __init__(
        self, receiver: Receiver, design: Design, inputs: Inputs, behaviour: Behaviour
    ) -> None:
        scenario, cars = receiver.scenario, inputs.cars
        self._scenario, self._design, self._inputs = scenario, design, inputs
        self._samples, self._substeps, self._platoons = inputs.leader_drive.shape
        period, columns = scenario.link.sample_time, len(cars) * self._platoons
        self._step, self._stagger = period / self._substeps, stagger(scenario, cars)
        self._starts = self._stagger * np.arange(1, len(cars) + 1)
        self._total = self._samples + int(self._starts[-1])
        self._equations = Equations(scenario, design, estimates=receiver.predicted_states)
        self._rows = np.zeros((self._equations.size, columns))
        self._initial_speeds = np.tile(inputs.initial_speeds, len(cars))
        taus, delays, front_taus, message_delays = np.repeat(np.transpose(cars), self._platoons, 1)
        self._front_has_no_lag = front_taus == 0

        # A message reaches the controller this many samples, and then seconds, after its tick.
        late = 0.0 if inputs.own_clock else cars[0].message_delay
        self._late_samples = samples_within(late, period)
        self._late_rest = max(round(late - self._late_samples * period, 13), 0.0)
        self._past = max(self._late_samples, 0) + 1
        self._senders = Senders(message_delays, period, self._substeps, self._stagger)
        self._receivers = receiver.start(np.zeros(columns), behaviour.level, behaviour.timeout)
        forged, age = (
            None if one is None else self._staggered(one, self._past)
            for one in (inputs.forged, inputs.age)
        )
        added = self._staggered(inputs.added, self._past)
        self._inbox = Inbox(self._receivers, behaviour.fallback, added, forged, age)
        self._driveline = Driveline(
            taus,
            delays,
            self._equations.command,
            self._step,
            limits=behaviour.limits,
            least_speeds=-self._initial_speeds if behaviour.at_rest == "eases" else None,
            gain=scenario.vehicle.gain,
        )
        self._standstill = None
        if behaviour.at_rest in ("stops", "holds"):
            self._standstill = Standstill(
                self._equations,
                self._driveline,
                self._initial_speeds,
                design.h,
                holds=behaviour.at_rest == "holds",
            )
            self._standstill.settle(self._rows)
        self._maps = self._substep_maps()
        # What each car tells the one behind it, substep by substep: its drive, or else its speed.
        self._told = np.zeros((self._substeps, self._platoons + columns))
        self._leader_speeds = self._real_speeds() if scenario.link.message == "measured" else None

    def run(self) -> Histories:
        inputs, inbox, rows, equations = self._inputs, self._inbox, self._rows, self._equations
        noise, measurement = (
            np.ascontiguousarray(self._staggered(one).swapaxes(1, 2))
            for one in (inputs.noise, inputs.measurement)
        )
        motion = np.zeros((self._total + 1, *rows[_MOTION].shape))
        front_drive, before, statistic, command, message = np.zeros((5, *motion[:, 0].shape))
        listens = self._scenario.controller.feedforward > 0  # plain ACC has nothing to monitor
        first_command = equations.old_command if self._late_rest else equations.command

        for now in range(self._total + 1):
            index = self._past + now
            if inputs.own_clock:
                inbox.receive(index, self._senders.message(now))
            in_use = inbox.in_use(index - self._late_samples, now)
            rows[Row.OLD_MESSAGE : Row.NEW_MESSAGE + 1] = in_use
            rows[Row.STAMPED_MESSAGE] = inbox.messages[index]
            *sensor_noise, driveline_noise = noise[now]
            rows[Row.DISTANCE_NOISE], rows[Row.VELOCITY_NOISE] = sensor_noise
            command[now] = self._command(first_command)
            message[now] = rows[Row.OLD_MESSAGE if self._late_rest else Row.NEW_MESSAGE]
            if now == self._total:
                break
            self._advance(now, driveline_noise)
            self._send(now)
            motion[now + 1], front_drive[now + 1] = rows[_MOTION], rows[Row.FRONT_DRIVE]
            before[now + 1] = self._command(equations.command)
            sensed = self._receivers.sense(equations.measured @ rows + measurement[now])
            rows[equations.estimate_rows] += self._receivers.correction
            if listens:
                statistic[now + 1] = sensed
                inbox.heed(sensed, index, now)

        def state(row: Row) -> Array:
            return self._aligned(motion[:, row - _MOTION.start])

        return Histories(
            gap=state(Row.GAP) + self._design.s + self._design.h * self._initial_speeds,
            speed=state(Row.SPEED) + self._initial_speeds,
            acceleration=state(Row.ACCELERATION),
            front_speed=state(Row.FRONT_SPEED) + self._initial_speeds,
            front_acceleration=state(Row.FRONT_ACCELERATION)
            + self._front_has_no_lag * self._aligned(front_drive),
            command_before=self._aligned(before),
            statistic=self._aligned(statistic),
            command=self._aligned(command),
            message=self._aligned(message),
            cut=listens * self._aligned(inbox.cuts[self._past :]),
            drop_times=self._drop_times(),
            limited=self._driveline.limited,
        )

    def _command(self, row: Array) -> Array:
        command: Array = row.dot(self._rows)
        return command if self._standstill is None else command * ~self._standstill.holding

    def _advance(self, now: int, driveline_noise: Array) -> None:
        """Take one sample's substeps, and leave each car's motion for the one behind it."""
        rows, standstill, leaders = self._rows, self._standstill, self._platoons
        gain, has_followers = self._scenario.vehicle.gain, len(self._inputs.cars) > 1
        front_drives, front_jumps = self._senders.motion(now - self._stagger)
        drives, jumps = self._senders.motion(now)
        drives[:, :leaders] = self._inputs.leader_drive[now] if now < self._samples else 0.0
        drive, front_drive, states = rows[Row.DRIVE], rows[Row.FRONT_DRIVE], rows[INPUTS:]
        by_place = rows.reshape(len(rows), -1, leaders).swapaxes(0, 1)
        told, speeds = self._told[:, leaders:], self._leader_speeds
        for part, (old_share, matrix) in enumerate(self._maps):
            holding = None if standstill is None else standstill.holding
            expected = self._driveline.command(rows, old_share, holding)
            if gain != 1:
                expected = gain * expected
            np.add(expected, driveline_noise, out=drive)
            if standstill is not None:
                drive[:] = standstill.restrain(drive)
            front_drive[:] = front_drives[part]
            if matrix.ndim == 2:
                states[:] = matrix.dot(rows)
            else:
                by_place[:, INPUTS:] = matrix @ by_place
            if standstill is not None:
                if has_followers:
                    rows[Row.FRONT_SPEED : Row.FRONT_ACCELERATION + 1] += front_jumps[part]
                    expected = standstill.restrain(expected)
                standstill.settle(rows)
                jumps[part, :, leaders:] = standstill.jumps[:, :-leaders]
            if has_followers:
                drives[part, leaders:] = drive[:-leaders]
                told[part] = expected if speeds is None else rows[Row.SPEED]
        self._told[:, :leaders] = drives[:, :leaders] if speeds is None else speeds[now]

    def _send(self, now: int) -> None:
        """A car sends what it expects its driveline to deliver, or the speed that it measures."""
        told, senders = self._told[:, : -self._platoons], self._senders
        if self._leader_speeds is None:
            told = senders.claimed(now) + self._step * told.cumsum(axis=0)
        if not self._inputs.own_clock:
            mean = (told[-1] - senders.claimed(now)) / self._scenario.link.sample_time
            self._inbox.receive(self._past + now + self._stagger, mean)
        senders.claim(now, told)

    def _substep_maps(self) -> list[tuple[float, Array]]:
        """Return the share of each substep that the old message lasts, and the substep's map.

        That is one for all cars if they are alike, or else one for each place.
        """
        step, cars = self._step, self._inputs.cars
        switches = np.clip(self._late_rest - step * np.arange(self._substeps), 0, step).tolist()
        distinct = {}
        for switch in set(switches):
            maps = {car: self._equations.substep(car, step, switch) for car in set(cars)}
            distinct[switch] = (
                maps[cars[0]] if len(maps) == 1 else np.array([maps[car] for car in cars])
            )
        return [(switch / step, distinct[switch]) for switch in switches]

    def _real_speeds(self) -> Array:
        """Return each leader's real speed after each substep, (steps, substeps, platoons)."""
        from scipy.signal import lfilter

        drive = np.zeros((self._total, self._substeps, self._platoons))
        drive[: self._samples] = self._inputs.leader_drive
        flat, lag = drive.reshape(-1, self._platoons), self._inputs.cars[0].front_tau
        fade = math.exp(-self._step / lag) if lag else 0.0
        speeds = self._step * flat.cumsum(axis=0) - lag * lfilter(
            [1 - fade], [1, -fade], flat, axis=0
        )
        return np.asarray(speeds).reshape(drive.shape)

    def _places(self, lead: int = 0) -> list[tuple[int, slice]]:
        """Return the step at which each place starts, and its columns."""
        width = self._platoons
        return [
            (lead + start, slice(place * width, (place + 1) * width))
            for place, start in enumerate(self._starts.tolist())
        ]

    def _staggered(self, values: NDArray[Any], lead: int = 0) -> NDArray[Any]:
        steps = lead + self._total + self._stagger + 1
        shifted = np.zeros((steps, *values.shape[1:]), values.dtype)
        for start, columns in self._places(lead):
            shifted[start : start + self._samples, columns] = values[:, columns]
        return shifted

    def _aligned(self, values: Array) -> Array:
        return np.hstack(
            [
                values[start : start + self._samples + 1, columns]
                for start, columns in self._places()
            ]
        )

    def _drop_times(self) -> Array:
        inbox, period = self._inbox, self._scenario.link.sample_time
        ticks = inbox.dropped_message - self._past + self._late_samples
        drops = np.minimum(ticks * period + self._late_rest, inbox.dropped_step * period)
        return np.asarray(np.round(drops - np.repeat(self._starts, self._platoons) * period, 9))
