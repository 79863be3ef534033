"""Linear equations that repeat at every sample, and least squares on them in linear time."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from redesign._errors import SolverError
from redesign.numerics._types import Array

# A larger diagonal only shortens a step, and keeps the factorization from breaking down. The
# absolute part is for an equation all of whose signals are fixed.
_RELATIVE_DAMPING, _ABSOLUTE_DAMPING = 1e-13, 1e-200

# glibc hands memory back to the system, and faults it in again, at every step of a solver, unless
# it has once freed a much larger block. These 16 MB are never touched, and save 10% of the time.
np.empty(2**21)


class BandedSystem:
    """(Kx)_k = Σ_j taps[j] x_(k+j), and the matrices K W Kᵀ, which are banded.

    `taps` is (T, equations, signals) and x is (samples, signals), so Kx is (samples - T + 1,
    equations). W has one block a sample, a weighted sum of the symmetric `patterns`, which are
    (features, signals, signals). "The banded projection" in
    docs/theory/derivations.md has the layout.
    """

    def __init__(self, taps: Array, patterns: Array) -> None:
        self._count, self._equations, signals = taps.shape
        self._forward = taps.transpose(0, 2, 1).reshape(-1, self._equations)
        self._backward = taps[::-1].reshape(-1, signals)
        # What a unit weight on each tap and pattern adds to one block column of the lower band.
        self._width = self._count * self._equations
        blocks = np.zeros((self._count, len(patterns), self._equations, 2 * self._width))
        for tap in range(self._count):
            earlier = np.concatenate(taps[tap::-1])
            blocks[tap, :, :, : len(earlier)] = taps[tap] @ patterns @ earlier.T
        columns = [blocks[:, :, row, row : row + self._width] for row in range(self._equations)]
        band = np.stack(columns, axis=2)
        # Equations that share no signal leave the outermost diagonals empty.
        self._width = 1 + int(np.flatnonzero(band.any(axis=(0, 1, 2))).max(initial=0))
        self._band = band[..., : self._width].reshape(self._count * len(patterns), -1)

    def apply(self, x: Array) -> Array:
        return self._windows(x) @ self._forward

    def adjoint(self, multipliers: Array, order: Literal["C", "F"] = "C") -> Array:
        """Return Kᵀν, shape (samples, signals), in this order in memory."""
        padded = np.zeros((len(multipliers) + 2 * (self._count - 1), self._equations))
        padded[self._count - 1 : len(padded) - self._count + 1] = multipliers
        return np.asarray(np.matmul(self._windows(padded), self._backward, order=order))

    def solver(self, weights: Array) -> Callable[[Array], Array]:
        """Factor K W Kᵀ for `weights` of shape (samples, features), and return its inverse."""
        band = (self._windows(weights) @ self._band).reshape(-1, self._width).T
        band[0] = band[0] * (1 + _RELATIVE_DAMPING) + _ABSOLUTE_DAMPING
        factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            raise SolverError("the certificate's least-squares step is singular")

        def solve(right: Array) -> Array:
            return np.asarray(dpbtrs(factor, right.reshape(-1, 1), lower=1)[0]).reshape(right.shape)

        return solve

    def _windows(self, rows: Array) -> Array:
        stop = len(rows) - self._count + 1
        return np.concatenate([rows[tap : stop + tap] for tap in range(self._count)], axis=1)


class Projector(BandedSystem):
    """Finds the z - Kᵀν of least weighted norm. A row of `groups` marks signals of one weight."""

    def __init__(self, taps: Array, groups: Array) -> None:
        super().__init__(taps, groups[:, None] * np.eye(groups.shape[1]))
        self._groups = groups

    def multipliers(self, weights: Array) -> Callable[[Array], Array]:
        """Return the map from z, (samples, signals), to ν, for `weights` of (samples, groups)."""
        solve, spread = self.solver(weights), weights @ self._groups
        return lambda z: solve(self.apply(z * spread))

    def __call__(self, z: Array, weights: Array) -> Array:
        return z - self.adjoint(self.multipliers(weights)(z))
