"""Small tools for linear systems: exact sampling, long responses and bounds on their tails."""

import math

import numpy as np
from scipy.linalg import expm

from redesign._errors import SolverError
from redesign.numerics._types import Array

# 2⁶⁴ samples outlast any pole that can be told from 1.
_MAX_DOUBLINGS = 64


def hold_transition(dynamics: Array, inputs: Array, duration: float) -> Array:
    """Return the transition of (x, w) over `duration` for ẋ = A x + B w with w held."""
    states, count = inputs.shape
    block = np.zeros((states + count, states + count))
    block[:states, :states] = dynamics
    block[:states, states:] = inputs
    return np.asarray(expm(block * duration), dtype=float)


def discretize(dynamics: Array, inputs: Array, sample_time: float) -> tuple[Array, Array]:
    """Return (A, B) of x⁺ = A x + B w, exact when w is held over each sample."""
    states = len(dynamics)
    block = hold_transition(dynamics, inputs, sample_time)
    return block[:states, :states], block[:states, states:]


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def free_response(transition: Array, start: Array, count: int) -> Array:
    """Return Aᵏx for k < `count`, shape (count, m, n), for each of the m rows x of `start`."""
    width = len(start)
    rows = np.empty((count * width, len(transition)))
    rows[:width] = start
    power, done = transition.T, width
    while done < len(rows):
        more = min(done, len(rows) - done)
        np.matmul(rows[:more], power, out=rows[done : done + more])
        power, done = power.dot(power), done + more
    return rows.reshape(count, width, -1)


def gramian(transition: Array, weight: Array) -> Array:
    """Return Σ Aᵏ W Aᵏᵀ over k ≥ 0, the solution of X = A X Aᵀ + W, for a stable A."""
    total, power = weight, transition
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MAX_DOUBLINGS):
            total = total + power.dot(total).dot(power.T)  # on small matrices, quicker than @
            power = power.dot(power)
            if np.vdot(power, power) < 1e-18:  # the share of the sum that is still missing
                return np.asarray((total + total.T) / 2)
    raise SolverError("a response does not decay, so its sum has no bound")


def tail_shape(transition: Array, weight: Array, radius: float) -> Array:
    """Return T with Σ_k ‖cᵀAᵏB‖ ≤ √(cᵀTc) for every c, where `weight` is BBᵀ.

    This is Cauchy-Schwarz with weights ρᵏ, for a ρ between A's spectral `radius` and 1. The
    square root of the radius makes it exact for one real mode.
    """
    if not radius < 1:
        raise SolverError("a response does not decay, so its sum has no bound")
    squared = max(radius, 0.5)  # a smaller one would blow up a fast mode's polynomial part
    return gramian(transition / math.sqrt(squared), weight) / (1 - squared)
