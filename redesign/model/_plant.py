"""The closed loop's sampled response to one held pulse added in the controller.

The delay inside the loop is first replaced by a Padé filter. That gives a state-space model, whose
poles set the horizon and whose Gramians bound the tails. What the filter gets wrong at high
frequency is then computed from the true transfer function and added to the samples: it is small,
but an attack that alternates at the sample rate can be large enough to bring it out.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redesign.model._stability import crossover_frequency
from redesign.numerics import Array, free_response, hold_transition, spectral_radius, tail_shape
from redesign.scenario import Design, Scenario

# The follower's states, then the pulse after a lag τ and after a further lag h. Position, speed and
# acceleration run ahead of the car's by the actuator delay, which puts that delay in the feedback.
POSITION, SPEED, ACCELERATION, COMMAND, LAGGED, FILTERED = range(6)
PLANT_STATES = 6

_NEGLIGIBLE_PHASE = 1e-8
# The correction is at most a few percent of any mode. Doubling the tails covers its own tail and
# its wrap-around in the inverse transform.
_TAIL_FACTOR = 2.0

_Spectrum = NDArray[np.complexfloating[Any, Any]]


class Plant:
    """A `pole` lets the input pulse fade by that factor per sample instead of ending."""

    def __init__(self, scenario: Scenario, design: Design) -> None:
        self._tau, self._delay = scenario.vehicle.tau, scenario.vehicle.actuator_delay
        self._design, self._period = design, scenario.link.sample_time
        self._crossover = crossover_frequency(self._tau, design)
        phase = self._crossover * self._delay
        self._order = 0 if phase < _NEGLIGIBLE_PHASE else 2 if phase < 1e-3 else 6
        self._dynamics, self._inputs = self._closed_loop()
        self._step = hold_transition(self._dynamics, self._inputs, self._period)
        self.radius = spectral_radius(self._step[:-1, :-1])
        self._readers: dict[float, Array] = {0.0: np.eye(PLANT_STATES, len(self._step))}
        self._states: dict[tuple[float, int], Array] = {}
        self._samples: dict[tuple[float, float, int], Array] = {}
        self._tails: dict[tuple[float, int], Array] = {}
        self._errors: dict[int, tuple[_Spectrum, _Spectrum]] = {}

    def transition(self, pole: float) -> Array:
        """Return the map of (state, held input) over one sample."""
        matrix = self._step.copy()
        matrix[-1, -1] = pole
        return matrix

    def reader(self, ahead: float) -> Array:
        """Return the map from (state, held input) to the plant's states `ahead` seconds later."""
        if ahead not in self._readers:
            later = hold_transition(self._dynamics, self._inputs, ahead)
            self._readers[ahead] = later[:PLANT_STATES]
        return self._readers[ahead]

    def samples(self, ahead: float, pole: float, count: int) -> Array:
        """Return the plant's states at k·Ts + `ahead` for k < `count`."""
        size = _padded(count)
        if (ahead, pole, size) not in self._samples:
            samples = self._free_response(pole, size) @ self.reader(ahead).T
            if self._order:
                samples[:, :LAGGED] += self._correction(ahead, pole, size)
            self._samples[ahead, pole, size] = samples
        return self._samples[ahead, pole, size][:count]

    def tail(self, pole: float, start: int) -> Array:
        """Return T with Σ |cᵀx_k| ≤ √(cᵀTc) over k ≥ `start`, for x = (state, held input)."""
        if (pole, start) not in self._tails:
            rest = self._free_response(pole, _padded(start + 1))[start] * _TAIL_FACTOR
            radius = max(self.radius, abs(pole))
            self._tails[pole, start] = tail_shape(
                self.transition(pole), np.outer(rest, rest), radius
            )
        return self._tails[pole, start]

    def _free_response(self, pole: float, size: int) -> Array:
        if (pole, size) not in self._states:
            pulse = np.eye(len(self._step))[-1:]
            self._states[pole, size] = free_response(self.transition(pole), pulse, size)[:, 0]
        return self._states[pole, size]

    def _correction(self, ahead: float, pole: float, size: int) -> Array:
        """Return the true samples less the Padé ones, from their spectrum and its aliases."""
        if size not in self._errors:
            self._errors[size] = self._error_spectrum(size)
        s, error = self._errors[size]
        if ahead:
            error = error * np.exp(ahead * s)
        spectra = np.empty((4, s.shape[1]), dtype=complex)
        for derivative in range(4):
            spectra[derivative], error = error.sum(axis=0), error * s
        spectra[COMMAND] = self._tau * spectra[COMMAND] + spectra[ACCELERATION]
        previous = np.exp(-self._period * s[0])
        return np.asarray(fft.irfft(spectra * ((1 - previous) / (1 - pole * previous)), size).T)

    def _error_spectrum(self, size: int) -> tuple[_Spectrum, _Spectrum]:
        """Return s = jω, one row per alias, and the error in the position's response to a step."""
        # The error falls as ω⁻⁵ or faster beyond both the crossover and the sample rate.
        aliases = max(2, math.ceil(5 * self._crossover * self._period))
        cycles = np.arange(size // 2 + 1) / size + np.arange(-aliases, aliases)[:, None]
        cycles[aliases, 0] = 1e-9
        s = (2j * np.pi / self._period) * cycles
        order, x = self._order, s * self._delay
        denominator = np.ones_like(s)
        for power in range(order, 0, -1):
            denominator = 1 + denominator * x * (
                (order - power + 1) / (power * (2 * order - power + 1))
            )
        control, vehicle = self._design.kp + self._design.kd * s, s * s * (self._tau * s + 1)
        true, pade = control * np.exp(-x), control * denominator.conj() / denominator
        filters = (self._design.h * s + 1) * s * self._period
        return s, (pade - true) / ((vehicle + true) * (vehicle + pade) * filters)

    def _closed_loop(self) -> tuple[Array, Array]:
        tau, kp, kd, h = self._tau, self._design.kp, self._design.kd, self._design.h
        a, b, c, direct = _pade(self._delay, self._order)
        size = PLANT_STATES + self._order
        dynamics, inputs = np.zeros((size, size)), np.zeros((size, 1))
        feedback = -np.array([kp, kp * h + kd, kd * h])
        dynamics[POSITION, SPEED] = dynamics[SPEED, ACCELERATION] = 1
        dynamics[ACCELERATION, [ACCELERATION, COMMAND]] = -1 / tau, 1 / tau
        dynamics[COMMAND, :COMMAND] = direct * feedback / h
        dynamics[COMMAND, COMMAND] = -1 / h
        dynamics[COMMAND, PLANT_STATES:] = c / h
        dynamics[LAGGED, LAGGED] = -1 / tau
        dynamics[FILTERED, [LAGGED, FILTERED]] = 1 / h, -1 / h
        dynamics[PLANT_STATES:, :COMMAND] = np.outer(b, feedback)
        dynamics[PLANT_STATES:, PLANT_STATES:] = a
        inputs[[COMMAND, LAGGED], 0] = 1 / h, 1 / tau
        return dynamics, inputs


def _padded(count: int) -> int:
    """Round up to 4, 5 or 6 times a power of two: quick to transform, and shared by near counts."""
    unit = 1 << max(count.bit_length() - 3, 2)
    return next(size for size in (4 * unit, 5 * unit, 6 * unit, 8 * unit) if size >= count)


def _pade(delay: float, order: int) -> tuple[Array, Array, Array, float]:
    """Return (A, b, c, d) of the Padé approximation d + cᵀ(sI - A)⁻¹b of a delay φ.

    The continued fraction of coth(sφ/2) is a ladder in 1/s, whose realization stays well scaled
    however short the delay.
    """
    if order == 0:
        return np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0
    masses = 4 * np.arange(order) + 2.0
    couplings = 1 / np.sqrt(masses[:-1] * masses[1:])
    ladder = np.diag(couplings, 1) - np.diag(couplings, -1)
    ladder[0, 0] = -1 / masses[0]
    a = np.linalg.inv(ladder)
    return a / delay, a[:, 0] / delay, a[0], 1 + a[0, 0]
