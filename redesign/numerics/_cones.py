"""The two kinds of set of the interior-point method: unit intervals and unit balls.

Each holds a primal point x strictly inside, a reduced cost v, and duals that are consistent with v.
A Newton step changes x by `drift` + D·Δv, for a positive definite D with one block a set.
"""

import numpy as np

from redesign.numerics._types import Array

_SIDES = np.array([[-1.0], [1.0]])


class Intervals:
    """-1 ≤ x ≤ 1, for x of shape (count,). Slacks and duals are (2, count): upper, then lower.

    Their steps are kept as shares of their values, which says at once how far a step can go.
    """

    def __init__(self, x: Array, cost: Array, room: float) -> None:
        self.x, self.v, self.degree = x, cost, 2 * len(x)
        self._slack, self._dual = 1 + _SIDES * x, np.maximum(-_SIDES * cost, 0) + room

    def support(self) -> float:
        """Return the greatest v·x."""
        return float(np.abs(self.v).sum())

    def scale(self) -> Array:
        """Prepare the affine step, and return D, shape (count,)."""
        self._products, self._per_x = self._slack * self._dual, _SIDES / self._slack
        ratio = self._dual * self._per_x
        self._weights = 1 / (ratio[1] - ratio[0])
        self._wanted: Array | float = -1.0
        self.drift = self._weights * (self._dual[0] - self._dual[1])
        return np.asarray(self._weights)

    def aim(self, target: float) -> None:
        """Prepare Mehrotra's corrected step, towards products of `target`."""
        self._wanted = target / self._products - self._slack_share * self._dual_share - 1
        pull = self._wanted * self._dual
        self.drift = self._weights * (pull[1] - pull[0])

    def follow(self, change: Array) -> tuple[float, float]:
        """Complete the step for this Δv. Return the inverse of the longest primal and dual one."""
        self._x_step, self._v_step = self.drift + self._weights * change, change
        self._slack_share = self._x_step * self._per_x
        self._dual_share = self._wanted - self._slack_share
        return -self._slack_share.min(), -self._dual_share.min()

    def complementarity(self, primal: float, dual: float) -> tuple[float, float]:
        """Return slack·dual now, and after steps of the given lengths."""
        now, moved = self._products.sum(), self._products * (1 + primal * self._slack_share)
        return now, moved.sum() + dual * np.vdot(moved, self._dual_share)

    def advance(self, primal: float, dual: float) -> None:
        self.x += primal * self._x_step
        self.v += dual * self._v_step
        self._slack *= 1 + primal * self._slack_share
        self._dual *= 1 + dual * self._dual_share


class Balls:
    """‖x‖ ≤ 1, for x of shape (size, count), with the scaling of Nesterov and Todd.

    The slack s = (1, x) and the dual z = (t, -v) lie in second-order cones; J = diag(1, -I). The
    scaling W has W²z = s and W² = a(2wwᵀ - J), with a point w = (head, tail).
    """

    def __init__(self, cost: Array, room: float) -> None:
        self.x, self.v, self.degree = np.zeros(cost.shape), cost, cost.shape[1]
        self._v_squared = _dot(cost, cost)
        self._t = np.sqrt(self._v_squared) + room

    def support(self) -> float:
        return float(np.sqrt(self._v_squared).sum())

    def scale(self) -> tuple[Array, Array]:
        """Prepare the affine step. Return a and b of D = aI - bbᵀ: (count,) and (size, count)."""
        x, v, t = self.x, self.v, self._t
        self._slack_size, self._dual_size = 1 - _dot(x, x), t * t - self._v_squared
        self._level, self._products = np.sqrt(self._slack_size / self._dual_size), t - _dot(x, v)
        length = np.sqrt(2 * (self._slack_size + self._level * self._products))
        self._head, self._tail = (1 + self._level * t) / length, (x + self._level * v) / length
        self._corner = 2 * self._head**2 - 1
        self._lean = 2 * self._head / self._corner
        self._spike = self._tail * np.sqrt(2 * self._level / self._corner)
        self._wanted: Array | float = -1.0
        self.drift = self._lean * self._tail - x
        return self._level, self._spike

    def aim(self, target: float) -> None:
        """Prepare the step with Δs + W²Δz = target·z⁻¹ - s - Wq, where Wz ∘ q = W⁻¹Δs ∘ WΔz.

        On the right, Δs and Δz are the affine step's. As that step has Δs + W²Δz = -s, the whole
        right side is a mix of z⁻¹, s, Δs and w, and W need never be applied.
        """
        level, head = self._level, self._head
        # w·z and w·Δz, from the first entries of W²z = s and W²Δz = -s - Δs.
        w_z, w_step = (1 / level + self._t) / (2 * head), (self._t_step - 1 / level) / (2 * head)
        ratio, growth = 2 * w_step / w_z, self._dual_slope / self._dual_size
        of_inverse = (target - level * self._dual_curvature) / self._dual_size
        of_slack, of_point = -2 - ratio * (1 + growth), level * ratio * (2 * growth * w_z - w_step)
        self._wanted = of_inverse * self._t + of_slack + of_point * head
        self.drift = of_inverse * self.v + of_slack * self.x - (1 + ratio) * self._x_step
        self.drift += (of_point - self._lean * self._wanted) * self._tail

    def follow(self, change: Array) -> tuple[float, float]:
        along = _dot(self._tail, change)
        self._v_step, self._x_step = change, self.drift + self._level * change
        self._x_step -= (2 * self._level * along / self._corner) * self._tail
        self._t_step = self._wanted / (self._level * self._corner) + self._lean * along
        self._dual_slope = self._t * self._t_step - _dot(self.v, change)
        self._dual_curvature = self._t_step**2 - _dot(change, change)
        slope, curvature = -_dot(self.x, self._x_step), -_dot(self._x_step, self._x_step)
        return (
            _blocking(self._slack_size, slope, curvature),
            _blocking(self._dual_size, self._dual_slope, self._dual_curvature),
        )

    def complementarity(self, primal: float, dual: float) -> tuple[float, float]:
        now, x_step, v_step = self._products.sum(), self._x_step, self._v_step
        by_dual = self._t_step.sum() - np.vdot(self.x, v_step) - primal * np.vdot(x_step, v_step)
        return now, now - primal * np.vdot(x_step, self.v) + dual * by_dual

    def advance(self, primal: float, dual: float) -> None:
        self.x += primal * self._x_step
        self.v += dual * self._v_step
        self._t, self._v_squared = self._t + dual * self._t_step, _dot(self.v, self.v)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first, second))


def _blocking(size: Array, slope: Array, curvature: Array) -> float:
    """Return the greatest 1/α at which size + 2·slope·α + curvature·α² reaches zero."""
    return float(((np.sqrt(np.abs(slope * slope - curvature * size)) - slope) / size).max())
