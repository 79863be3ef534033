"""The actuator delay inside the loop: a Padé filter, and the correction of what it gets wrong.

The filter errs at high frequency. That is little, but an attack that alternates at the sample rate
can be large enough to bring it out. "The delay correction" in docs/theory/derivations.md
has the formulas.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from redesign.model._following import Follower
from redesign.numerics import Array, Spectrum, evaluate, powers_of

Channel = int | str

# Radians that the delay takes at the crossover. Below the first it changes no response in the
# eighth digit; below the second, order 2 is as good as 6, whose poles would be needlessly fast.
_NEGLIGIBLE_PHASE, _SMALL_PHASE = 1e-8, 1e-3
# Aliases on each side. Those left out move the command by about the gain, at the last one kept,
# from a pulse in the controller round the loop and back; so the first that makes it small is taken.
_ALIASES, _SMALL_GAIN = np.array([2, 4, 8, 16, 32, 64, 128, 256]), 1e-4
# Caps the memory of a very long horizon, which comes with short samples and so needs few aliases.
_MAX_FREQUENCIES = 500_000


class Pade(NamedTuple):
    """The filter `direct` + `output`ᵀ(sI - `dynamics`)⁻¹`inputs`."""

    dynamics: Array
    inputs: Array
    output: Array
    direct: float


def pade(delay: float, order: int) -> Pade:
    """Return the Padé approximation of e^(-φs), of an even order."""
    if order == 0:
        return Pade(np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0)
    unit = _unit_delay(order)
    return Pade(unit / delay, unit[:, 0] / delay, unit[0], 1 + unit[0, 0])


@lru_cache
def _unit_delay(order: int) -> Array:
    """The continued fraction of coth(s/2) is a ladder in 1/s, which stays well scaled."""
    masses = 4 * np.arange(order) + 2.0
    couplings = 1 / np.sqrt(masses[:-1] * masses[1:])
    ladder = np.diag(couplings, 1) - np.diag(couplings, -1)
    ladder[0, 0] = -1 / masses[0]
    return np.linalg.inv(ladder)


@lru_cache
def _denominator(order: int) -> Array:
    """Return the filter's denominator in rising powers of φs. Its numerator is that at -φs."""
    return np.array([math.comb(order, k) / math.perm(2 * order, k) for k in range(order + 1)])


class _Grid(NamedTuple):
    """Each of shape (aliases, size/2 + 1): s = jω, then polynomials and factors at those s."""

    s: Spectrum
    powers: Spectrum
    feedback: Spectrum
    mismatch: Spectrum
    previous: Spectrum  # z⁻¹, which all aliases share


class DelayCorrection:
    """The true pulse responses less those with a Padé filter of this `order`."""

    def __init__(self, follower: Follower, bandwidth: float, front_lag: float) -> None:
        self._follower, self._front_lag = follower, front_lag
        self._vehicle, self._period = follower.scenario.vehicle, follower.scenario.link.sample_time
        phase = bandwidth * self._follower.loop_delay
        self.order = 0 if phase < _NEGLIGIBLE_PHASE else 2 if phase < _SMALL_PHASE else 6
        # The error starts to fall only beyond the crossover, which may lie above the sample rate.
        self._least_aliases = max(int(_ALIASES[0]), math.ceil(5 * bandwidth * self._period))
        self._grids: dict[int, _Grid] = {}
        self._errors: dict[tuple[Channel, int], Spectrum] = {}

    def samples(self, channel: Channel, ahead: float, pole: float, size: int) -> Array | float:
        """Return the correction of the plant's four outputs, shape (size, 4)."""
        if self.order == 0:
            return 0.0
        if size not in self._grids:
            self._grids[size] = self._grid(size)
        s, previous = self._grids[size].s, self._grids[size].previous
        if (channel, size) not in self._errors:
            self._errors[channel, size] = self._error(channel, self._grids[size])
        errors = self._errors[channel, size]
        spectra = (errors * np.exp(ahead * s) if ahead else errors).sum(axis=1)
        return np.asarray(fft.irfft(spectra * ((1 - previous) / (1 - pole * previous)), size).T)

    def _grid(self, size: int) -> _Grid:
        aliases = max(self._least_aliases, min(self._wanted_aliases(), _MAX_FREQUENCIES // size))
        cycles = np.arange(size // 2 + 1) / size + np.arange(-aliases, aliases)[:, None]
        cycles[aliases, 0] = 1e-9  # a step has no spectrum at 0, and the hold cancels its pole
        s = (2j * np.pi / self._period) * cycles
        powers = powers_of(s, max(len(self._follower.loop[0]), self.order + 1))
        delay = self._follower.loop_delay
        denominator = evaluate(
            _denominator(self.order) * delay ** np.arange(self.order + 1), powers
        )
        true, approximate = np.exp(-delay * s), denominator.conj() / denominator
        feedback, motion = evaluate(np.array(self._follower.loop), powers)
        loops = (motion + feedback * true) * (motion + feedback * approximate)
        mismatch = (true - approximate) / (loops * s * self._period)
        return _Grid(s, powers, feedback, mismatch, np.exp(-self._period * s[0]))

    def _wanted_aliases(self) -> int:
        law, s = self._follower.controller, (2j * np.pi / self._period) * _ALIASES
        powers = powers_of(s, len(self._follower.loop[0]))
        feedback, motion = evaluate(np.array(self._follower.loop), powers)
        filters = np.abs(evaluate(law.path_numerators, powers) / evaluate(law.denominator, powers))
        enough = filters.max(axis=0) * np.abs(feedback / motion) < _SMALL_GAIN
        return int(_ALIASES[enough.argmax() if enough.any() else -1])

    def _error(self, channel: Channel, grid: _Grid) -> Spectrum:
        """Return the error in the four outputs' response to a step, shape (4, *grid.s.shape)."""
        controller, s = self._follower.controller, grid.s
        gain, driveline = self._vehicle.gain, self._vehicle.tau * s + 1
        if isinstance(channel, int):
            position = -gain * evaluate(controller.path_numerators[channel], grid.powers)
            position *= grid.feedback * grid.mismatch
            command = position * (grid.powers[2] * driveline / gain)
        else:
            # D times the command that the pulse would cause if the car did not respond to it.
            if channel == "driveline":
                pull = -grid.feedback / gain
            else:
                error, relative = evaluate(controller.numerators[:2], grid.powers)
                pull = (error + relative * s) * driveline
                if channel == "front_command":
                    pull /= self._front_lag * s + 1
            pull *= grid.mismatch
            position = pull * (gain * evaluate(controller.denominator, grid.powers))
            command = -pull * grid.feedback
        return np.array([position, position * s, position * grid.powers[2], command])
