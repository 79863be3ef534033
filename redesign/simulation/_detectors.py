"""The monitors as a car runs them: one step at each sample's end, which gives the statistic."""

import math

import numpy as np

from redesign.numerics import Array
from redesign.receivers import KinematicMonitor, Monitor
from redesign.simulation._equations import Equations, Row


class ObserverDetector:
    """The estimator's prediction is integrated with the car. This is its update."""

    def __init__(self, monitor: Monitor, equations: Equations) -> None:
        self._monitor, self._estimates = monitor, equations.estimate_rows
        estimated = np.eye(len(equations.measured), equations.size, self._estimates.start)
        self._innovation = equations.measured - estimated

    def statistic(self, rows: Array, noise: Array) -> Array:
        residual = self._innovation @ rows + noise
        rows[self._estimates] += self._monitor.gain @ residual
        return np.asarray((residual * (self._monitor.matrix @ residual)).sum(axis=0))


class KinematicDetector:
    """Its statistic is the greatest ratio of a residual to its threshold."""

    def __init__(self, monitor: KinematicMonitor, period: float, cars: int) -> None:
        self._period, self._lag = period, monitor.lag
        self._following = -math.expm1(-period / monitor.lag) if monitor.lag else 1.0
        self._forgetting = np.exp(-period / np.array(monitor.windows))[:, None]
        self._low, self._high = np.transpose(monitor.thresholds)[:, :, None]
        self._residuals = np.zeros((len(monitor.windows), cars))
        self._lagged, self._speed = np.zeros((2, cars))

    def statistic(self, rows: Array, noise: Array) -> Array:
        message, speed = rows[Row.STAMPED_MESSAGE], rows[Row.FRONT_SPEED] + noise[0]
        change = self._following * (message - self._lagged)
        surplus = self._period * message - self._lag * change - (speed - self._speed)
        self._residuals = residuals = self._forgetting * self._residuals + surplus
        self._lagged, self._speed = self._lagged + change, speed
        return np.asarray(np.maximum(residuals / self._low, residuals / self._high).max(axis=0))
