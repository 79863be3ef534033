"""From each car's command to its driveline: the actuator's delay, and its limits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redesign.numerics import Array
from redesign.scenario import Pair
from redesign.simulation._equations import INPUTS, Row

# Substeps for which a delay line runs before it is shifted back.
_SPARE = 64
# A limit that moves the command by less, in m/s², has not acted.
_NEGLIGIBLE = 1e-9


class CommandLimits(NamedTuple):
    """On the command, in m/s², and on its rate, in m/s³."""

    acceleration: Pair | None = None
    jerk: Pair | None = None


class Driveline:
    """Gives the mean command that acts over each substep. `command` is the row that gives u.

    With `least_speeds`, as deviations, each car eases off its brakes so as never to pass its own.
    """

    def __init__(
        self,
        taus: Array,
        delays: Array,
        command: Array,
        step: float,
        *,
        limits: CommandLimits,
        least_speeds: Array | None,
        gain: float,
    ) -> None:
        # What held inputs add to u is constant over a substep, so its delayed mean is exact. The
        # rest is read at the substep's middle; under half a substep of delay that extrapolates.
        self._smooth, self._held = command.copy(), command[:INPUTS]
        self._smooth[:INPUTS] = 0
        self._smooth_line = _DelayLine(delays / step - 0.5)
        self._held_line = _DelayLine(delays / step) if self._held.any() else None
        self._limits, self._least_speeds = limits, least_speeds
        self._taus, self._step, self._gain = taus, step, gain
        self._last = np.zeros(len(taus))
        self.limited = False

    def command(self, rows: Array, old_share: float, holding: NDArray[np.bool_] | None) -> Array:
        """The old message lasts for `old_share` of the substep. Holding cars command nothing."""
        wanted = self._smooth_line.delayed(self._smooth.dot(rows), holding)
        if self._held_line is not None:
            held = self._held.dot(rows[:INPUTS])
            if old_share:
                change = rows[Row.NEW_MESSAGE] - rows[Row.OLD_MESSAGE]
                held -= old_share * self._held[Row.NEW_MESSAGE] * change
            wanted += self._held_line.delayed(held, holding)
        command, (acceleration, jerk) = wanted, self._limits
        if acceleration is not None:
            command = np.minimum(np.maximum(command, acceleration[0]), acceleration[1])
        if jerk is not None:
            command = np.maximum(command, self._last + jerk[0] * self._step)
            command = self._last = np.minimum(command, self._last + jerk[1] * self._step)
        if self._least_speeds is not None:
            # v + τa is the speed that the car would coast to; keeping it from 0 keeps v from 0.
            coasting = rows[Row.SPEED] + self._taus * rows[Row.ACCELERATION] - self._least_speeds
            command = np.maximum(command, -coasting / (self._gain * self._step))
        if not self.limited and command is not wanted:
            self.limited = bool(np.abs(command - wanted).max() > _NEGLIGIBLE)
        return command

    def forget(self, cars: NDArray[np.bool_]) -> None:
        """Set the commands that these cars have under way to zero."""
        self._last[cars] = 0.0
        for line in filter(None, (self._smooth_line, self._held_line)):
            line.values[:, cars] = 0.0


class _DelayLine:
    """Interpolates each car's past values at its own age, in substeps."""

    def __init__(self, ages: Array) -> None:
        self._back = np.maximum(np.floor(ages), 0).astype(int)
        self._older_share = ages - self._back
        self._depth, self._cars = int(self._back.max()) + 1, np.arange(len(ages))
        self._blend = (
            None if np.ptp(ages) else np.array([1 - self._older_share[0], self._older_share[0]])
        )
        self.values = np.zeros((2 * self._depth + _SPARE, len(ages)))  # newest first
        self._newest = len(self.values) - self._depth

    def delayed(self, values: Array, zeroed: NDArray[np.bool_] | None) -> Array:
        if self._newest == 0:
            self._newest = len(self.values) - self._depth
            self.values[self._newest :] = self.values[: self._depth]
        self._newest -= 1
        if zeroed is not None:
            values[zeroed] = 0.0
        self.values[self._newest] = values
        if self._blend is not None:
            first = self._newest + self._depth - 1
            return np.asarray(self._blend.dot(self.values[first : first + 2]))
        newer, older = (
            self.values[self._newest + self._back + more, self._cars] for more in (0, 1)
        )
        return np.asarray(newer + self._older_share * (older - newer))
