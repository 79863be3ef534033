"""Infinite sampled responses, held in a form that gives both their samples and their tails."""

from dataclasses import dataclass, replace

import numpy as np

from redesign._linear import free_response, tail_shape
from redesign._types import Array


@dataclass(frozen=True, eq=False)
class PulseResponse:
    """The sequence y_k = Σ_j M_j x_(k-j), for the lags j and matrices M_j in `terms`.

    x is the response of x⁺ = `transition` x to a unit pulse, and zero before it. Its last entry is
    the held input. `radius` is the spectral radius of the transition.
    """

    transition: Array
    radius: float
    terms: tuple[tuple[int, Array], ...]

    def __add__(self, other: "PulseResponse") -> "PulseResponse":
        """Add a response of the same system."""
        return replace(self, terms=self.terms + other.terms)

    def mixed(self, matrix: Array) -> "PulseResponse":
        """Return the response with outputs `matrix` @ y."""
        return self.filtered(matrix[None])

    def filtered(self, taps: Array, first_lag: int = 0) -> "PulseResponse":
        """Return Σ_i taps[i] @ y_(k - first_lag - i)."""
        terms = tuple(
            (lag + first_lag + index, tap @ matrix)
            for lag, matrix in self.terms
            for index, tap in enumerate(taps)
        )
        return replace(self, terms=terms)

    def with_pole(self, pole: float) -> "PulseResponse":
        """Return z with z_k = `pole`·z_(k-1) + y_k, by letting the input pulse fade at that rate."""
        transition = self.transition.copy()
        transition[-1, -1] = pole
        return PulseResponse(transition, max(self.radius, abs(pole)), self.terms)

    def split(self, first: int, stop: int) -> tuple[Array, Array]:
        """Return the samples for first ≤ k < stop, and T with Σ_(k≥stop) |cᵀy_k| ≤ √(cᵀTc).

        Every lag must lie from `first` to `stop`.
        """
        lags = [lag for lag, _ in self.terms]
        pulse = np.eye(len(self.transition))[-1:]
        states = free_response(self.transition, pulse, stop - min(lags) + 1)[:, 0]
        samples = np.zeros((stop - first, len(self.terms[0][1])))
        output = np.zeros_like(self.terms[0][1])
        for lag, matrix in self.terms:
            samples[lag - first :] += states[: stop - lag] @ matrix.T
            output += matrix @ np.linalg.matrix_power(self.transition, max(lags) - lag)
        rest = states[stop - max(lags)]
        tail = output @ tail_shape(self.transition, np.outer(rest, rest), self.radius) @ output.T
        # Cancellation can leave a tail that is zero a hair below it.
        np.fill_diagonal(tail, np.abs(tail.diagonal()))
        return samples, tail
