"""The paper's virtual leader, whose driver follows a speed trace."""

import math

import numpy as np
from numpy.typing import ArrayLike

from redesign._errors import InputError
from redesign.numerics import Array
from redesign.scenario import Scenario

Trace = tuple[Array, Array]


def default_trace(scenario: Scenario) -> Trace:
    """Cruise, brake by up to 10 m/s within the envelope, and recover, in 80 s."""
    (slowest, fastest), (braking, accelerating) = (
        scenario.envelope.speed,
        scenario.envelope.acceleration,
    )
    cruise = min(max(scenario.limits.cruise_speed, slowest), fastest)
    drop = min(10.0, cruise - slowest, -4 * braking, 8 * accelerating)
    speeds = cruise - drop * np.array([0, 0, 1, 1, 0, 0])
    return np.array([0.0, 10, 15, 35, 45, 80]), speeds


def checked_trace(times: ArrayLike, speeds: ArrayLike) -> Trace:
    """Return the trace starting at time zero."""
    times, speeds = np.asarray(times, dtype=float), np.asarray(speeds, dtype=float)
    if times.ndim != 1 or times.shape != speeds.shape or len(times) < 2:
        raise InputError("The leader needs two or more times, and one speed for each.")
    if not (np.isfinite([times, speeds]).all() and (np.diff(times) > 0).all()):
        raise InputError("The leader's times must increase, and its times and speeds be finite.")
    return times - times[0], speeds


def leader_drive(trace: Trace, headway: float, period: float, samples: int, substeps: int) -> Array:
    """Return the mean over each substep of u, where h·u̇ = -u + the trace's acceleration."""
    demands = np.diff(np.interp(np.arange(samples + 1) * period, *trace)) / period
    fade, command = math.exp(-period / headway), 0.0
    shortfalls = np.empty(samples)
    for index, demand in enumerate(demands.tolist()):
        shortfalls[index] = command - demand
        command = demand + (command - demand) * fade
    remaining = np.exp(-np.linspace(0, period, substeps + 1) / headway)
    mean_remaining = -np.diff(remaining) * headway * substeps / period
    return np.asarray(demands[:, None] + np.outer(shortfalls, mean_remaining))
