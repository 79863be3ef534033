"""Monitors, one file a kind, and what each leaves an attacker.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.monitors._estimator import IssEstimator, least_iss_gain, updated_covariance
from redesign.monitors._monitor import (
    LEAST_MEASUREMENT_NOISE,
    Monitor,
    design_monitor,
    error_transition,
)
from redesign.monitors._stealth import (
    CONSTRAINTS,
    CONTROLLER_NOISE,
    GROUPS,
    SIGNALS,
    TAPS,
    StealthModel,
    stealth_model,
)

__all__ = [
    "CONSTRAINTS",
    "CONTROLLER_NOISE",
    "GROUPS",
    "LEAST_MEASUREMENT_NOISE",
    "SIGNALS",
    "TAPS",
    "IssEstimator",
    "Monitor",
    "StealthModel",
    "design_monitor",
    "error_transition",
    "least_iss_gain",
    "stealth_model",
    "updated_covariance",
]
