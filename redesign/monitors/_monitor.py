"""Monitors: an estimator gain and a threshold that noise within its bounds never crosses."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from redesign.model import MEASURED, MEASUREMENT, STATES, ErrorModel
from redesign.monitors._estimator import iss_estimator, kalman_gain
from redesign.numerics import Array, enclose_sum, free_response, spectral_radius, tail_shape
from redesign.scenario import Scenario

# No threshold can be zero: arithmetic alone would cross it.
LEAST_MEASUREMENT_NOISE = 1e-6
# Keeps the Kalman gain finite when the measurements are declared exact.
_LEAST_MEASUREMENT_SHARE = 0.01
_MAX_TERMS = 20_000


@dataclass(frozen=True, eq=False)
class Monitor:
    """An alarm is raised when rᵀΠr > 1, for the residual r of the estimator with gain L.

    `gain` is L, 6 by 5; `matrix` is Π, 5 by 5; `iss_gain` is γ, for the "iss" kind only.
    """

    kind: str
    gain: Array
    matrix: Array
    iss_gain: float | None = None


def design_monitor(scenario: Scenario, model: ErrorModel) -> Monitor:
    return _DESIGNERS[scenario.monitor.kind](scenario, model)


def error_transition(model: ErrorModel, gain: Array) -> Array:
    return (np.eye(STATES) - gain @ MEASUREMENT) @ model.transition


def _iss_monitor(scenario: Scenario, model: ErrorModel) -> Monitor:
    # The first input carries the attack, so it stays even without link noise.
    inputs = model.inputs[:, [True, *(model.bounds[1:] > 0)]]
    estimator = iss_estimator(model.transition, inputs)
    process = float(model.bounds @ model.bounds)
    measurement = max(scenario.noise.measurement, LEAST_MEASUREMENT_NOISE) ** 2
    predicted, direct = model.transition[:MEASURED], inputs[:MEASURED]
    shapes = [
        estimator.iss_gain**2 * (process + measurement) * predicted @ predicted.T,
        measurement * np.eye(MEASURED),
        process * direct @ direct.T,
    ]
    matrix = _threshold(np.array(shapes), tolerance=1e-9)
    return Monitor("iss", estimator.gain, matrix, estimator.iss_gain)


def _tuned_monitor(scenario: Scenario, model: ErrorModel) -> Monitor:
    inputs = model.inputs * model.bounds
    measurement = max(
        scenario.noise.measurement,
        _LEAST_MEASUREMENT_SHARE * float(model.bounds.max()),
        LEAST_MEASUREMENT_NOISE,
    )
    decay = 0.02 ** (scenario.link.sample_time / scenario.monitor.settling_time)
    gain = kalman_gain(model.transition, inputs, measurement, decay)
    shapes = _residual_shapes(model, gain, inputs, measurement)
    return Monitor("tuned", gain, _threshold(shapes, tolerance=1e-6))


def _residual_shapes(model: ErrorModel, gain: Array, inputs: Array, measurement: float) -> Array:
    """Return ellipsoids whose sum holds every attack-free residual: one per noise and lag."""
    # The predicted error x = Aε + Bw obeys x⁺ = A(I - LC)x - ALω_e + Bw, and r = Cx + ω_e.
    correction = model.transition @ gain
    transition = model.transition - correction @ MEASUREMENT
    radius = spectral_radius(transition)
    count = min(math.ceil(10 / max(1 - radius, 1e-9)), _MAX_TERMS)
    states = free_response(transition, np.hstack([inputs, measurement * correction]).T, count + 1)
    segments = states[:-1, :3, :MEASURED].reshape(-1, MEASURED)
    balls = states[:-1, 3:, :MEASURED]
    groups = [*states[-1, :3, None], states[-1, 3:]]
    tails = [tail_shape(transition, group.T @ group, radius) for group in groups]
    return np.concatenate(
        [
            [measurement**2 * np.eye(MEASURED)],
            segments[:, :, None] * segments[:, None, :],
            balls.swapaxes(1, 2) @ balls,
            np.array(tails)[:, :MEASURED, :MEASURED],
        ]
    )


def _threshold(shapes: Array, *, tolerance: float) -> Array:
    matrix = np.linalg.inv(enclose_sum(shapes, tolerance=tolerance).shape)
    return (matrix + matrix.T) / 2


_DESIGNERS: dict[str, Callable[[Scenario, ErrorModel], Monitor]] = {
    "iss": _iss_monitor,
    "tuned": _tuned_monitor,
}
