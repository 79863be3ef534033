"""The greatest weighted sum of bounded signals that obey the same equations at every sample.

For equations Kx = 0 and any multipliers ν, c·x = (c - Kᵀν)·x, which is at most the sum of the
supports of the intervals and balls in those directions. That sum is the certificate. An
interior-point method only looks for a good ν, so a failure in it can loosen the bound but not void
it. On 300 samples this takes about a tenth of Clarabel's time, as its matrices are banded.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign._errors import SolverError
from redesign.numerics._banded import BandedSystem
from redesign.numerics._cones import Balls, Intervals
from redesign.numerics._types import Array

# About ten are usual; a problem that needs this many has no interior to speak of.
_MAX_ITERATIONS = 40
# Of the way to the boundary. Nearer than this costs iterations with balls.
_STEP_SHARE = 0.98
# The start lies no nearer to an end of its interval than this, in radii.
_START_WITHIN = 0.9
# The duals start this far inside, in multiples of a cost's mean size. 10 to 100 do alike.
_START_ROOM = 30.0
# The gap says how far the bound is from the best once the equations' error is down to this share.
_FEASIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class DualBound:
    """For all feasible x: c·x + `price`·(the last interval's last value) ≤ `bound`.

    Without `converged` it may be loose. `shares` has the part of each interval and ball in it.
    """

    bound: float
    price: float
    converged: bool
    shares: Array


class StagedProgramme:
    """`taps`[0]·x_(k-1) + `taps`[1]·x_k = 0, with x in `intervals` and then in unit `balls`.

    `taps` is (2, equations, entries). The balls share what the intervals leave of the entries.
    """

    def __init__(self, taps: Array, intervals: Sequence[tuple[float, float]], balls: int) -> None:
        entries, self._count, self._balls = taps.shape[2], len(intervals), balls
        self._size = (entries - self._count) // max(balls, 1)
        self.centre, self.radius = np.zeros(entries), np.ones(entries)
        low, high = np.transpose(intervals)
        self.centre[: self._count], self.radius[: self._count] = (high + low) / 2, (high - low) / 2
        self.taps = taps
        self.groups = np.repeat(
            np.eye(self._count + balls), [1] * self._count + [self._size] * balls, axis=1
        )
        self._rows, self._columns = np.triu_indices(self._size)
        patterns = np.zeros((self._count + balls * len(self._rows), entries, entries))
        patterns[: self._count] = self.groups[: self._count, None] * np.eye(entries)
        starts = self._count + self._size * np.arange(balls)[:, None]
        rows, columns = (starts + self._rows).ravel(), (starts + self._columns).ravel()
        features = np.arange(self._count, len(patterns))
        patterns[features, rows, columns] = patterns[features, columns, rows] = 1
        self._system = BandedSystem(taps * self.radius, patterns)
        self._physical = BandedSystem(taps, patterns[:1])
        self._offset = taps.sum(axis=0) @ self.centre

    def supports(self, cost: Array) -> Array:
        """Return the greatest c·x of each interval and ball, if the equations are ignored."""
        sizes = np.sqrt(((cost * self.radius) ** 2) @ self.groups.T)
        return np.asarray(sizes.sum(axis=0) + self.groups @ (cost.sum(axis=0) * self.centre))

    def certify(
        self, cost: Array, reward: tuple[Array, Array], *, absolute: float, relative: float
    ) -> DualBound:
        """Bound c·x, for `cost` of shape (samples, entries).

        `reward` is a concave function of the last interval's last value, which is added to the
        objective: the slopes and lengths of its pieces. The search stops within either tolerance.
        """
        multipliers, converged = self._search(cost, reward, absolute, relative)
        reduced = cost - self._physical.adjoint(multipliers)
        price, reduced[-1, self._count - 1] = -reduced[-1, self._count - 1], 0.0
        shares = self.supports(reduced)
        return DualBound(float(shares.sum()), float(price), converged, shares)

    def _search(
        self, cost: Array, reward: tuple[Array, Array], absolute: float, relative: float
    ) -> tuple[Array, bool]:
        """Mehrotra's method, in units of each signal's radius. Returns the best ν that it met."""
        slopes, lengths = reward
        samples, last = len(cost), self._count - 1
        shares = lengths / lengths.sum() if lengths.any() else np.full(len(lengths), 1.0)
        layout = _Layout(samples, self._count, self._balls, self._size, shares)
        costs = layout.split(cost * self.radius)
        costs[0][-len(shares) :] += slopes * lengths / 2
        room = _START_ROOM * float(np.abs(cost * self.radius).sum()) / len(costs[0]) + 1e-12
        at_rest = np.clip(-self.centre / (self.radius + 1e-300), -_START_WITHIN, _START_WITHIN)
        start = np.tile(np.append(at_rest[:last], 0.0), samples)[:-1]
        intervals = Intervals(np.append(start, 0 * shares), costs[0], room)
        balls = Balls(costs[1], room) if self._balls else None
        cones: list[Intervals | Balls] = [intervals] if balls is None else [intervals, balls]
        multipliers = np.zeros((samples - 1, len(self._offset)))
        best, least, reduced = multipliers, np.inf, costs
        error, converged = 1.0, False
        # The steady part of the reward says nothing of the problem's size.
        steady = float(np.abs(costs[0][-len(shares) :]).sum())
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                sizes = np.abs(reduced[0]).sum()
                sizes += np.sqrt((reduced[1] ** 2).sum(axis=0)).sum() if balls else 0.0
                value = sizes - multipliers.sum(axis=0) @ self._offset
                if value < least:
                    best, least = multipliers, value
                pairs = zip(reduced, _points(cones), strict=True)
                gap = sizes - sum(float(np.vdot(*pair)) for pair in pairs)
                converged = error < _FEASIBLE and gap < max(absolute, relative * (value - steady))
                if converged or not np.isfinite(gap):
                    break
                try:
                    solve = self._system.solver(self._weights(layout, intervals, balls))
                except SolverError:
                    break
                for corrected in (False, True):
                    aims = layout.join([cone.x + cone.drift() for cone in cones])
                    step = solve(self._system.apply(aims) + self._offset)
                    changes = layout.split(-self._system.adjoint(step))
                    limits = [cone.follow(one) for cone, one in zip(cones, changes, strict=True)]
                    primal, dual = (
                        _STEP_SHARE / max(_STEP_SHARE, *side) for side in zip(*limits, strict=True)
                    )
                    if not corrected:
                        now = sum(cone.complementarity() for cone in cones)
                        then = sum(cone.complementarity(primal, dual) for cone in cones)
                        for cone in cones:
                            cone.aim((then / now) ** 3 * now / sum(one.degree for one in cones))
                for cone in cones:
                    cone.advance(primal, dual)
                multipliers, error = multipliers + dual * step, error * (1 - primal)
                reduced = [
                    one + dual * change for one, change in zip(reduced, changes, strict=True)
                ]
        return best, bool(converged)

    def _weights(self, layout: "_Layout", intervals: Intervals, balls: Balls | None) -> Array:
        weights = layout.intervals(intervals.scale(), layout.shares**2)
        if balls is None:
            return weights
        level, spike = balls.scale()
        blocks = (self._rows == self._columns)[:, None] * level
        blocks -= spike[self._rows] * spike[self._columns]
        return np.hstack([weights, blocks.T.reshape(len(weights), -1)])


def _points(cones: Sequence[Intervals | Balls]) -> list[Array]:
    return [cone.x for cone in cones]


@dataclass(frozen=True, eq=False)
class _Layout:
    """Between (samples, entries) and the cones' arrays, where the last value is cut into pieces."""

    samples: int
    count: int
    balls: int
    size: int
    shares: Array

    def split(self, costs: Array) -> list[Array]:
        flat = costs[:, : self.count].ravel()
        parts = [np.concatenate([flat[:-1], flat[-1] * self.shares])]
        if self.balls:
            parts.append(np.ascontiguousarray(costs[:, self.count :].reshape(-1, self.size).T))
        return parts

    def intervals(self, values: Array, shares: Array) -> Array:
        flat = values[: self.samples * self.count].copy()
        flat[-1] = values[-len(shares) :] @ shares
        return flat.reshape(self.samples, self.count)

    def join(self, parts: Sequence[Array]) -> Array:
        intervals = self.intervals(parts[0], self.shares)
        if not self.balls:
            return intervals
        return np.hstack([intervals, parts[1].T.reshape(self.samples, -1)])
