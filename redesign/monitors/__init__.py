"""Monitors, one file a kind, and what each leaves an attacker.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.monitors._estimator import (
    MEASURED,
    MEASUREMENT,
    MIN_MEASUREMENT_NOISE,
    STATES,
    Monitor,
    error_model,
    updated_covariance,
)
from redesign.monitors._interface import SHARED, Silence, Watch
from redesign.monitors._iss import IssEstimator, least_iss_gain
from redesign.monitors._kinds import watch_for
from redesign.monitors._kinematic import KinematicMonitor, kinematic_monitor, kinematic_residuals
from redesign.monitors._observer import Observer
from redesign.monitors._stealth import CONTROLLER_NOISE, GROUPS, SIGNALS, TAPS, StealthModel

__all__ = [
    "CONTROLLER_NOISE",
    "GROUPS",
    "MEASURED",
    "MEASUREMENT",
    "MIN_MEASUREMENT_NOISE",
    "SHARED",
    "SIGNALS",
    "STATES",
    "TAPS",
    "IssEstimator",
    "KinematicMonitor",
    "Monitor",
    "Observer",
    "Silence",
    "StealthModel",
    "Watch",
    "error_model",
    "kinematic_monitor",
    "kinematic_residuals",
    "least_iss_gain",
    "updated_covariance",
    "watch_for",
]
