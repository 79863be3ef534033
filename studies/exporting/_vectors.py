"""Test vectors for the exported controller: a short drive, and what Python makes of it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from redesign.numerics import Array
from redesign.receivers import Receiver
from redesign.standstill import HOLD_GAP, HOLD_SPEED
from studies.exporting._law import SampledLaw

# For each standard: steps of its integer in 1 m/s², and its code for "unavailable".
_CODES = {"CAM": (10, 161), "BSM": (100, 2001)}
# Every input is a multiple of this, and so is exact in single precision.
_GRID = 1 / 256
_SPEED = 20.0


class Measured(NamedTuple):
    gap: float
    relative_speed: float
    speed: float
    acceleration: float


class Row(NamedTuple):
    """An event of cacc_vectors.h, and measurements that then stay for `samples`."""

    event: str
    value: float
    measured: Measured
    samples: int = 1


def vectors(receiver: Receiver, law: SampledLaw, timeout: int) -> list[dict[str, object]]:
    reference = _Reference(receiver, law, timeout)
    return [
        row._asdict() | {"steps": row.samples * law.steps_per_sample} | reference.after(row)
        for row in _drive(receiver, timeout)
    ]


def _drive(receiver: Receiver, timeout: int) -> Iterator[Row]:
    """Go through all that the code does: honest messages, lies, silence, faults and a stop."""
    design, period = receiver.follower.design, receiver.scenario.link.sample_time
    wanted_gap = design.s + design.h * _SPEED

    def row(event: str, value: float, *measured: float, samples: int = 1) -> Row:
        rounded, *others = (round(one / _GRID) * _GRID for one in (value, *measured))
        return Row(event, rounded, Measured(*others), samples)

    def following(event: str, value: float = 0, opening: float = 0, samples: int = 1) -> Row:
        return row(event, value, wanted_gap + 0.5, opening, _SPEED, 0.25, samples=samples)

    yield following("ENGAGE")
    for k in range(16):
        wave, speed = math.sin(k / 2), _SPEED + period * math.sin(k / 3)
        yield row("MESSAGE", wave / 2, wanted_gap + wave, -period * wave, speed, wave / 4)
    for event, (steps, unavailable) in _CODES.items():
        yield from (following(event, value) for value in (-0.3 * steps, unavailable, 0.2 * steps))
    yield following("NAN_MESSAGE")
    for lie in (1000, -1000):
        yield following("ENGAGE")
        yield from (following("MESSAGE", lie, samples=2) for _ in range(12))
        yield from (following("MESSAGE", 0.125, opening) for opening in (0, 10, 10, -10, 0))
    yield following("ENGAGE")
    yield following("MESSAGE", 1 / 64, samples=timeout)
    yield from (following(event, 0.125) for event in ("SILENCE", "MESSAGE", "ENGAGE", "MESSAGE"))
    yield from (following(event, 0.125) for event in ("NAN_SPEED", "MESSAGE", "MESSAGE"))
    near, far = design.s + HOLD_GAP - 1 / 16, design.s + HOLD_GAP + 1 / 16
    slow, fast = HOLD_SPEED - 1 / 64, HOLD_SPEED + 1 / 64
    yield row("ENGAGE", 0, near, 0, fast, -0.5)
    for gap, speed in ((far, slow), (near, slow), (near, fast), (far, 0), (near, fast)):
        yield row("MESSAGE", 0.25, gap, -speed, speed, 0)
    yield row("ENGAGE", 0, near, 0, 0, 0)


class _Reference:
    """The toolkit's own receiver, which the simulator runs, before the sampled law and the hold."""

    def __init__(self, receiver: Receiver, law: SampledLaw, timeout: int) -> None:
        self._receiver, self._law, self._timeout = receiver, law, timeout

    def after(self, row: Row) -> dict[str, object]:
        """Run a row, and return the outputs of its last step."""
        measured, arrived = row.measured, _message_of(row)
        if row.event == "NAN_SPEED":
            measured = measured._replace(relative_speed=math.nan)
        front_speed = np.array([measured.speed + measured.relative_speed])
        for sample in range(row.samples):
            if row.event == "ENGAGE" and not sample:
                self._engage(front_speed, measured.speed)
                before = 0.0
            else:
                before = self._message
                self._tick(front_speed, math.nan if sample else arrived)
            command = self._step(measured, (before + self._message) / 2)
            for _ in range(self._law.steps_per_sample - 1):
                command = self._step(measured, self._message)
        fault = math.isnan(measured.relative_speed)
        return {"message": self._message, "command": command, "hold": self._hold, "fault": fault}

    def _engage(self, front_speed: Array, speed: float) -> None:
        self._message, self._last_speed, self._hold = 0.0, speed, False
        self._state = np.zeros(len(self._law.output))
        self._running = self._receiver.start(front_speed, "fallback", self._timeout)
        self._running.take(np.zeros(1))
        self._dropped = False

    def _tick(self, front_speed: Array, arrived: float) -> None:
        if not self._dropped:
            quiet = self._running.sense(front_speed)[0] <= 1
            self._running.take(np.array([arrived]))
            self._dropped = self._receiver.has_alarm and (self._running.timed_out[0] or not quiet)
        self._message = 0.0 if self._dropped else float(self._running.message[0])

    def _step(self, measured: Measured, message: float) -> float:
        design, law = self._receiver.follower.design, self._law
        gap, relative_speed, speed, acceleration = measured
        fault = math.isnan(relative_speed)
        if not fault:
            stopping = speed < HOLD_SPEED and speed <= self._last_speed
            self._hold = gap <= design.s + HOLD_GAP and (stopping or self._hold)
            self._last_speed = speed
        if fault or self._hold:
            self._state = np.zeros_like(self._state)
            return 0.0
        signals = np.array(
            [gap - design.s - design.h * speed, relative_speed, acceleration, message]
        )
        command = law.output @ self._state + law.direct @ signals
        self._state = self._state + law.change @ self._state + law.input @ signals
        return float(command)


def _message_of(row: Row) -> float:
    """Return what the row's event delivers, in m/s², or NaN for nothing."""
    if row.event in _CODES:
        steps, unavailable = _CODES[row.event]
        return math.nan if row.value == unavailable else row.value / steps
    return row.value if row.event == "MESSAGE" else math.nan
