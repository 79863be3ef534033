"""Several real polynomials at many complex points, about three times as fast as `numpy.polyval`."""

import numpy as np

from redesign.numerics._types import Array, Spectrum


def powers_of(points: Spectrum, count: int) -> Spectrum:
    """Return the powers 0 to `count` - 1, along a new first axis."""
    powers = np.ones((count, *points.shape), dtype=complex)
    for power in range(1, count):
        np.multiply(powers[power - 1], points, out=powers[power])
    return powers


def evaluate(polynomials: Array, powers: Spectrum) -> Spectrum:
    """Return each polynomial, in rising powers along its last axis, at each point."""
    terms = polynomials.shape[-1]
    values = polynomials @ powers[:terms].reshape(terms, -1).view(float)
    return np.asarray(values.view(complex).reshape(*polynomials.shape[:-1], *powers.shape[1:]))
