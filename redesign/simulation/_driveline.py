"""From each car's command to its driveline: the actuator's delay, and its limits."""

from collections.abc import Sequence

import numpy as np

from redesign.numerics import Array
from redesign.scenario import Pair
from redesign.simulation._equations import INPUTS, Car, Row

# Substeps for which a delay line runs before it is shifted back.
_SPARE = 64
# A limit that moves the command by less, in m/s², has not acted.
_NEGLIGIBLE = 1e-9


class Driveline:
    """Gives the mean drive over each substep. `command` is the row that gives u."""

    def __init__(
        self,
        cars: Sequence[Car],
        command: Array,
        step: float,
        *,
        limits: Pair | None,
        stop_at: Array | None,
        gain: float,
    ) -> None:
        ages = np.array([car.delay for car in cars]) / step
        # What held inputs add to u is constant over a substep, so its delayed mean is exact. The
        # rest is read at the substep's middle; under half a substep of delay that extrapolates.
        self._smooth, self._held = command.copy(), command[:INPUTS]
        self._smooth[:INPUTS] = 0
        self._smooth_line = _DelayLine(ages - 0.5)
        self._held_line = _DelayLine(ages) if self._held.any() else None
        self._limits, self._stop_at, self._reach = limits, stop_at, gain * step
        self._taus = np.array([car.tau for car in cars])
        self.limited = False

    def drive(self, rows: Array) -> Array:
        wanted = self._smooth_line.delayed(self._smooth.dot(rows))
        if self._held_line is not None:
            wanted += self._held_line.delayed(self._held.dot(rows[:INPUTS]))
        drive = wanted
        if self._limits is not None:
            drive = np.minimum(np.maximum(drive, self._limits[0]), self._limits[1])
        if self._stop_at is not None:
            # v + τa is the speed that the car would coast to; keeping it from 0 keeps v from 0.
            coasting = rows[Row.SPEED] + self._taus * rows[Row.ACCELERATION] - self._stop_at
            drive = np.maximum(drive, -coasting / self._reach)
        if not self.limited and drive is not wanted:
            self.limited = bool(np.abs(drive - wanted).max() > _NEGLIGIBLE)
        return drive


class _DelayLine:
    """Interpolates each car's past values at its own age, in substeps."""

    def __init__(self, ages: Array) -> None:
        self._back = np.maximum(np.floor(ages), 0).astype(int)
        self._older_share = ages - self._back
        self._depth, self._cars = int(self._back.max()) + 1, np.arange(len(ages))
        self._blend = (
            None if np.ptp(ages) else np.array([1 - self._older_share[0], self._older_share[0]])
        )
        self._values = np.zeros((2 * self._depth + _SPARE, len(ages)))  # newest first
        self._newest = len(self._values) - self._depth

    def delayed(self, values: Array) -> Array:
        if self._newest == 0:
            self._newest = len(self._values) - self._depth
            self._values[self._newest :] = self._values[: self._depth]
        self._newest -= 1
        self._values[self._newest] = values
        if self._blend is not None:
            first = self._newest + self._depth - 1
            return np.asarray(self._blend.dot(self._values[first : first + 2]))
        newer, older = (
            self._values[self._newest + self._back + more, self._cars] for more in (0, 1)
        )
        return np.asarray(newer + self._older_share * (older - newer))
