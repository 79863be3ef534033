"""Stability of the loop and of the string, with true delays.

With lag τ and actuator delay φ the loop is GK = (kp + kd·s) e^(-φs) / (s²(τs + 1)).
"""

import math

import numpy as np

from redesign.numerics import Array
from redesign.scenario import Design, Scenario

_DECADES = np.logspace(-5, 2, 281)
# A resonance is as narrow as the phase margin is small, so sample ever closer to the crossover.
_NEAR_CROSSOVER = 1 + np.outer([-1, 1], np.logspace(-9, -0.5, 52)).ravel()
_RELATIVE_GRID = np.unique(np.concatenate([_DECADES, _NEAR_CROSSOVER]))
_ZOOM = np.linspace(0, 1, 33)
_PEAKS_REFINED = 3


def crossover_frequency(tau: float, design: Design) -> float:
    """Return the one frequency, in rad/s, at which |GK| = 1."""
    kp, kd = design.kp, design.kd
    # x = ω² solves τ²x³ + x² - kd²x - kp² = 0. Newton's method falls to it from this upper bound.
    x = kd**2 + kp
    for _ in range(200):
        slope = 3 * tau**2 * x**2 + 2 * x - kd**2
        step = (tau**2 * x**3 + x**2 - kd**2 * x - kp**2) / slope if slope > 0 else 0.0
        x -= step
        if step <= 1e-15 * x:
            break
    return math.sqrt(x)


def phase_margin(scenario: Scenario, design: Design) -> float:
    """Return the phase margin in degrees. The loop is stable when it and kp are positive."""
    vehicle = scenario.vehicle
    frequency = crossover_frequency(vehicle.tau, design)
    lead = math.atan2(design.kd * frequency, design.kp)
    lag = math.atan(vehicle.tau * frequency) + vehicle.actuator_delay * frequency
    return math.degrees(lead - lag)


def string_gain(scenario: Scenario, design: Design, frequencies: Array) -> Array:
    """Return the factor by which a sine of each frequency (rad/s) grows from car to car."""
    excess = _squared_headway(scenario, design, frequencies, feedforward=True) * frequencies**2
    return np.asarray(np.sqrt(np.maximum(1 + excess, 0) / (1 + (design.h * frequencies) ** 2)))


def least_headway(
    scenario: Scenario, design: Design, *, feedforward: bool = True
) -> tuple[float, float]:
    """Return the least string-stable headway (s) of a stable loop, and the frequency that sets it.

    That is the supremum over ω of √(|T(jω)|² - 1) / ω with T = (GK + e^(-θs)) / (1 + GK), or
    T = GK / (1 + GK) without feedforward.
    """
    crossover = crossover_frequency(scenario.vehicle.tau, design)
    grid = crossover * _RELATIVE_GRID
    delay = scenario.link.delay
    if crossover * delay > 1:  # the delay's ripple is finer than the logarithmic grid
        grid = np.union1d(grid, np.arange(0.2, 4 * crossover * delay, 0.2) / delay)
    values = _squared_headway(scenario, design, grid, feedforward)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    peaks = peaks[np.argsort(values[peaks])[-_PEAKS_REFINED:]]
    low, high = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    rows = np.arange(len(peaks))
    for _ in range(4):
        grid = low[:, None] + (high - low)[:, None] * _ZOOM
        values = _squared_headway(scenario, design, grid, feedforward)
        best = values.argmax(axis=1)
        low = grid[rows, np.maximum(best - 1, 0)]
        high = grid[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    top = values.argmax()
    # The sampled peak is a hair under the true one.
    return math.sqrt(max(float(values.flat[top]), 0)) * (1 + 1e-9), float(grid.flat[top])


def _squared_headway(
    scenario: Scenario, design: Design, frequencies: Array, feedforward: bool
) -> Array:
    """Return (|T|² - 1) / ω², in a form free of cancellation at low frequency."""
    s = 1j * frequencies
    control = (design.kp + design.kd * s) * np.exp(-scenario.vehicle.actuator_delay * s)
    driveline = scenario.vehicle.tau * s + 1
    if feedforward:
        excess = -2 * (control * driveline.conj() * np.expm1(scenario.link.delay * s)).real
    else:
        excess = 2 * (control * driveline.conj()).real - np.abs(s * driveline) ** 2
    return np.asarray(excess / np.abs(s * s * driveline + control) ** 2)
