"""The two kinds of set of the interior-point method: unit intervals and unit balls.

Each holds a primal point x strictly inside, and duals that are consistent with its reduced cost v.
A Newton step changes x by `drift` + D·Δv, for a positive definite D with one block a set.
"""

import numpy as np

from redesign.numerics._types import Array

_SIDES = np.array([[-1.0], [1.0]])


class Intervals:
    """-1 ≤ x ≤ 1, for x of shape (count,). Slacks and duals are (2, count): upper, then lower."""

    def __init__(self, x: Array, cost: Array, room: float) -> None:
        self.x, self.degree = x, 2 * len(x)
        self._slack, self._dual = 1 + _SIDES * x, np.maximum(-_SIDES * cost, 0) + room

    def complementarity(self, primal: float = 0.0, dual: float = 0.0) -> float:
        """Return slack·dual, after steps of the given lengths."""
        if not primal + dual:
            return float(np.vdot(self._slack, self._dual))
        ahead = self._slack + primal * self._slack_step, self._dual + dual * self._dual_step
        return float(np.vdot(*ahead))

    def scale(self) -> Array:
        """Prepare the affine step, and return D, shape (count,)."""
        self._ratio, self._wanted = self._dual / self._slack, -self._dual
        self._weights = 1 / (self._ratio[0] + self._ratio[1])
        return np.asarray(self._weights)

    def aim(self, target: float) -> None:
        """Prepare Mehrotra's corrected step, towards products of `target`."""
        self._wanted = (target - self._slack_step * self._dual_step) / self._slack - self._dual

    def drift(self) -> Array:
        self._drift = self._weights * (self._wanted[1] - self._wanted[0])
        return np.asarray(self._drift)

    def follow(self, change: Array) -> tuple[float, float]:
        """Complete the step for this Δv. Return the inverse of the longest primal and dual one."""
        self._slack_step = _SIDES * (self._drift + self._weights * change)
        self._dual_step = self._wanted - self._ratio * self._slack_step
        return -(self._slack_step / self._slack).min(), -(self._dual_step / self._dual).min()

    def advance(self, primal: float, dual: float) -> None:
        self.x = self.x + primal * self._slack_step[1]
        self._slack = self._slack + primal * self._slack_step
        self._dual = self._dual + dual * self._dual_step


class Balls:
    """‖x‖ ≤ 1, for x of shape (size, count), with the scaling of Nesterov and Todd.

    The slack s = (1, x) and the dual z = (t, -v) lie in second-order cones; J = diag(1, -I).
    """

    def __init__(self, cost: Array, room: float) -> None:
        size, self.degree = cost.shape
        self._flip = np.append(1.0, -np.ones(size))
        self._slack = np.vstack([np.ones(self.degree), np.zeros(cost.shape)])
        self._dual = np.vstack([np.sqrt((cost * cost).sum(axis=0)) + room, -cost])

    @property
    def x(self) -> Array:
        return self._slack[1:]

    def complementarity(self, primal: float = 0.0, dual: float = 0.0) -> float:
        if not primal + dual:
            return float(np.vdot(self._slack, self._dual))
        ahead = self._slack + primal * self._slack_step, self._dual + dual * self._dual_step
        return float(np.vdot(*ahead))

    def scale(self) -> tuple[Array, Array]:
        """Prepare the affine step, and return a and b of D = aI - bbᵀ: (count,) and (size, count).

        The scaling W has W²z = s and W² = a(2wwᵀ - J).
        """
        s, z = self._slack, self._dual
        self._slack_size, self._dual_size = self._flip @ (s * s), self._flip @ (z * z)
        s_norm, z_norm = np.sqrt(self._slack_size), np.sqrt(self._dual_size)
        point = s / s_norm + self._flip[:, None] * z / z_norm
        self._point = point / np.sqrt(2 + 2 * (s * z).sum(axis=0) / (s_norm * z_norm))
        self._level, self._wanted = s_norm / z_norm, -s
        self._corner = 2 * self._point[0] ** 2 - 1
        self._spike = self._point[1:] * np.sqrt(2 * self._level / self._corner)
        return self._level, self._spike

    def aim(self, target: float) -> None:
        scaled, step = self._scaled(self._dual), self._scaled(self._dual_step)
        other = -scaled - step  # W⁻¹Δs, by the affine step's own equation
        product = step[0] * other + other[0] * step
        product[0] = (step * other).sum(axis=0)
        first = self._flip @ (scaled * product) / np.sqrt(self._slack_size * self._dual_size)
        quotient = (product - first * scaled) / scaled[0]
        quotient[0] = first
        inverse = self._flip[:, None] * self._dual * (target / self._dual_size)
        self._wanted = inverse - self._slack - self._scaled(quotient)

    def drift(self) -> Array:
        lean = 2 * self._point[0] * self._wanted[0] / self._corner
        self._drift = self._wanted[1:] - lean * self._point[1:]
        return np.asarray(self._drift)

    def follow(self, change: Array) -> tuple[float, float]:
        self._slack_step, self._dual_step = np.zeros((2, *self._slack.shape))
        along = (self._spike * change).sum(axis=0)
        self._slack_step[1:] = self._drift + self._level * change - along * self._spike
        pull = 2 * self._point[0] * (self._point[1:] * change).sum(axis=0)
        self._dual_step[0] = (self._wanted[0] / self._level + pull) / self._corner
        self._dual_step[1:] = -change
        return (
            self._blocking(self._slack, self._slack_step, self._slack_size),
            self._blocking(self._dual, self._dual_step, self._dual_size),
        )

    def advance(self, primal: float, dual: float) -> None:
        self._slack = self._slack + primal * self._slack_step
        self._dual = self._dual + dual * self._dual_step

    def _scaled(self, vectors: Array) -> Array:
        """Return W times each column."""
        w = self._point
        inner = (w * vectors).sum(axis=0)
        result = vectors + w * ((inner + vectors[0]) / (1 + w[0]))
        result[0] = inner
        return np.asarray(result * np.sqrt(self._level))

    def _blocking(self, point: Array, step: Array, size: Array) -> float:
        linear, square = self._flip @ (point * step), self._flip @ (step * step)
        return float(((np.sqrt(np.abs(linear * linear - square * size)) - linear) / size).max())
