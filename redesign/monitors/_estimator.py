"""Estimator gains: the paper's ISS design, and a Kalman design with a set settling time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit

from redesign._errors import SolverError
from redesign.model import MEASURED, MEASUREMENT, STATES
from redesign.numerics import Array, gramian

_IDENTITY = np.eye(STATES)
_MEASURED_STATES = MEASUREMENT.T @ MEASUREMENT
# The search runs over log(α / (1 - α)), as the best α follows the sample time over decades. The
# narrow scan is quicker, and nearly always enough.
_SCANS = np.arange(-3.5, 4), np.arange(-9.5, 7)
_NODES = chebyshev.chebpts2(9)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_ZOOM = np.linspace(0, 1, 15)
_MOST_ROUNDS = 8
_INTERPOLATION_ERROR = 5e-5


@dataclass(frozen=True, eq=False)
class IssEstimator:
    """Gain L, the decay α it was designed for, and γ with ‖ε‖² ≤ γ²(‖w‖² + ‖ω_e‖²) at peak."""

    gain: Array
    decay: float
    iss_gain: float


def iss_estimator(transition: Array, inputs: Array) -> IssEstimator:
    """Return the estimator with the least γ for ε⁺ = (I - LC)(Aε + Bw) - Lω_e.

    For a fixed α the paper's semidefinite programme is a filter Riccati equation, and γ² is the
    largest eigenvalue of its updated covariance.
    """

    def covariances(logits: Array) -> Array:
        decay = expit(logits)[:, None, None]
        scaled = updated_covariance(transition / np.sqrt(1 - decay), inputs @ inputs.T)
        return np.asarray(scaled / decay)

    logit, covariance = _least_top_eigenvalue(covariances)
    decay = float(expit(logit))
    gain = decay * covariance[:, :MEASURED]
    # γ comes from the gain itself, so it holds however well the search converged.
    update = _IDENTITY - gain @ MEASUREMENT
    achieved = least_iss_gain(update @ transition, update @ inputs, gain, decay)
    return IssEstimator(gain, decay, achieved)


def least_iss_gain(error: Array, inputs: Array, gain: Array, decay: float) -> float:
    """Return the least γ that the decay α proves for ε⁺ = `error` ε + `inputs` w - L ω_e."""
    driven = np.hstack([inputs, gain])
    bound = gramian(error / np.sqrt(1 - decay), driven @ driven.T / decay)
    return float(np.sqrt(np.linalg.eigvalsh(bound)[-1]))


def _least_top_eigenvalue(matrices: Callable[[Array], Array]) -> tuple[float, Array]:
    """Return the point, and the matrix, at which a smooth family has its least top eigenvalue.

    The minimum is often a kink where two eigenvalues cross, but the matrices themselves are smooth.
    So the bracket is narrowed only until they interpolate well, and the interpolant is searched.
    """
    for scan in _SCANS:
        best = scan[_top_eigenvalues(matrices(scan)).argmin()]
        if scan[0] < best < scan[-1]:
            break
    low, high = best - 1, best + 1
    for _ in range(_MOST_ROUNDS):
        nodes = (low + high + (high - low) * _NODES) / 2
        samples = matrices(nodes)
        heights = _top_eigenvalues(samples)
        coefficients = _TO_COEFFICIENTS @ samples.reshape(len(_NODES), -1)
        if np.abs(coefficients[-2:]).max() < _INTERPOLATION_ERROR * np.abs(coefficients[0]).max():
            break
        low, high = _bracket(nodes, heights)

    def interpolated(points: Array) -> Array:
        basis = np.cos(np.arccos(np.clip(points, -1, 1))[:, None] * np.arange(len(_NODES)))
        return np.asarray(basis @ coefficients).reshape(-1, STATES, STATES)

    # The eigenvalues at the nodes bracket the minimum already.
    low, high = _bracket(_NODES, heights)
    for _ in range(4):
        points = low + (high - low) * _ZOOM
        low, high = _bracket(points, _top_eigenvalues(interpolated(points)))
    middle = (low + high) / 2
    return float(np.interp(middle, _NODES, nodes)), interpolated(np.array([middle]))[0]


def _top_eigenvalues(matrices: Array) -> Array:
    return np.linalg.eigvalsh(matrices)[:, -1]


def _bracket(points: Array, values: Array) -> tuple[float, float]:
    index = int(values.argmin())
    return points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]


def kalman_gain(transition: Array, inputs: Array, measurement: float, decay: float) -> Array:
    """Return the Kalman update gain whose error shrinks by at least `decay` per sample.

    `inputs` is scaled by the noise bounds; `measurement` is the bound on ω_e.
    """
    scaled = inputs / measurement
    return updated_covariance(transition[None] / decay, scaled @ scaled.T)[0, :, :MEASURED]


def updated_covariance(transitions: Array, process: Array) -> Array:
    """Solve Σ⁻¹ = (AΣAᵀ + Q)⁻¹ + CᵀC for a stack of A (and of Q), by the doubling algorithm."""
    a = transitions.swapaxes(1, 2)
    g = np.broadcast_to(_MEASURED_STATES, a.shape)
    # A trace of noise on every state keeps an unstable mode that Q misses from being ignored.
    h = np.broadcast_to(process + 1e-13 * _IDENTITY, a.shape)
    try:
        with np.errstate(over="raise", invalid="raise"):
            for _ in range(40):
                inverse = np.linalg.inv(_IDENTITY + g @ h)
                step, transposed = inverse @ a, a.swapaxes(1, 2)
                a, g, h = a @ step, g + a @ inverse @ g @ transposed, h + transposed @ h @ step
                if np.vdot(a, a) < 1e-8:
                    return np.linalg.solve(_IDENTITY + h @ _MEASURED_STATES, h)
    except (np.linalg.LinAlgError, FloatingPointError):
        pass
    raise SolverError("the estimator's Riccati equation did not converge")
