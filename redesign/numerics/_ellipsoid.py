"""Ellipsoids centred on the origin, and the least one around a sum of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from redesign._errors import InputError, SolverError
from redesign.numerics._types import Array
from redesign.records import Result, read_only

# Ten to thirty are usual, and every iterate encloses the sum.
_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Ellipsoid(Result):
    """The set {x : xᵀQ⁻¹x ≤ 1} for a symmetric, positive semidefinite `shape` Q, n by n.

    The set {x : xᵀPx ≤ α} has Q = αP⁻¹. A singular Q is a flat ellipsoid.

    Args:
        shape: Q. The ellipsoid keeps a read-only copy.

    Raises:
        InputError: Q is not a symmetric, positive semidefinite matrix of finite numbers.
    """

    shape: Array

    def __init__(self, shape: ArrayLike) -> None:
        matrix = as_matrix(shape, "shape", square=True)
        tolerance = 1e-9 * np.abs(matrix).max()
        if (
            np.abs(matrix - matrix.T).max() > tolerance
            or np.linalg.eigvalsh(matrix)[0] < -tolerance
        ):
            raise InputError("shape must be symmetric and positive semidefinite.")
        object.__setattr__(self, "shape", read_only((matrix + matrix.T) / 2))

    def _facts(self) -> Mapping[str, object]:
        return {"shape": self.shape, "volume": self.volume}

    @property
    def volume(self) -> float:
        """The n-dimensional volume."""
        size = len(self.shape)
        sign, log_det = np.linalg.slogdet(self.shape)
        log_ball = size / 2 * math.log(math.pi) - math.lgamma(size / 2 + 1)
        return math.exp(log_ball + log_det / 2) if sign > 0 else 0.0

    def project(self, axes: Sequence[int]) -> "Ellipsoid":
        """Return the shadow on the given coordinates, which is a block of Q.

        Args:
            axes: The coordinates to keep, counted from 0.

        Returns:
            An ellipsoid with that many dimensions.

        Raises:
            InputError: There is no such coordinate.
        """
        if len(axes) == 0 or not set(axes) <= set(range(len(self.shape))):
            raise InputError(f"axes = {list(axes)} must be from 0 to {len(self.shape) - 1}.")
        return Ellipsoid(self.shape[np.ix_(axes, axes)])

    def distance(self, normal: ArrayLike, offset: float) -> float:
        """Return (b - √(cᵀQc)) / ‖c‖, the distance to {x : cᵀx ≥ b}; negative if they overlap.

        Args:
            normal: c, of length n.
            offset: b.

        Returns:
            The distance, in the unit of x.

        Raises:
            InputError: c has another length, or is zero.
        """
        c = as_matrix(normal, "normal").ravel()
        if len(c) != len(self.shape) or not c.any():
            raise InputError(f"normal must be {len(self.shape)} numbers, not all zero.")
        return float((offset - math.sqrt(max(float(c @ self.shape @ c), 0))) / np.linalg.norm(c))


def as_matrix(value: ArrayLike, name: str, *, square: bool = False) -> Array:
    """Return a user's matrix as finite floats; a vector becomes a column."""
    try:
        matrix = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a matrix of numbers.") from None
    if matrix.ndim > 2 or matrix.size == 0 or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be a matrix of finite numbers.")
    matrix = matrix.reshape(len(matrix), -1)
    if square and matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {matrix.shape[0]} by {matrix.shape[1]}.")
    return matrix


def enclose_sum(shapes: Array, *, tolerance: float = 1e-9) -> Array:
    """Enclose the Minkowski sum of ellipsoids with shape matrices X_i, given as (count, n, n).

    Q = (Σ t_i) Σ X_i / t_i encloses the sum for any positive t_i. Repeating t_i = √trace(Q⁻¹X_i)
    lowers the volume to the least of that family; it stops when log det Q gains less than
    `tolerance`. The sum must have an interior. Returns Q.
    """
    size = shapes.shape[-1]
    terms = shapes.reshape(len(shapes), -1)
    terms = terms[terms[:, :: size + 1].sum(axis=1) > 0]
    shape, previous, identity = terms.sum(axis=0).reshape(size, size), math.inf, np.eye(size)
    for iteration in range(_MAX_ITERATIONS + 1):
        # One LAPACK call for the inverse and the determinant halves the cost of a step.
        root, inverse, failed = dposv(shape, identity)
        if failed or not np.isfinite(root).all():
            raise SolverError("a sum of ellipsoids is too flat to enclose")
        log_det = 2 * sum(map(math.log, root.diagonal().tolist())) if iteration else math.inf
        if previous - log_det < tolerance:
            break
        squares = terms @ inverse.ravel()
        # Rounding can make the trace of a negligible term zero or negative.
        weights = np.sqrt(np.maximum(squares, 1e-30 * squares.max()))
        shape, previous = weights.sum() * ((1 / weights) @ terms).reshape(size, size), log_det
    return np.asarray((shape + shape.T) / 2)
