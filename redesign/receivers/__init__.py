"""Monitors, one file a kind, and what each leaves an attacker.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.receivers._elimination import (
    CONTROLLER_NOISE,
    GROUPS,
    SIGNALS,
    TAPS,
    EliminatedObserver,
)
from redesign.receivers._estimator import (
    MEASURED,
    MEASUREMENT,
    MIN_MEASUREMENT_NOISE,
    STATES,
    Monitor,
    error_model,
    updated_covariance,
)
from redesign.receivers._interface import SHARED_SIGNALS, AdmissibleSet, Receiver
from redesign.receivers._iss import IssEstimator, least_iss_gain
from redesign.receivers._kinds import receiver_for
from redesign.receivers._kinematic import KinematicMonitor, kinematic_monitor, kinematic_residuals
from redesign.receivers._observer import ObserverReceiver

__all__ = [
    "CONTROLLER_NOISE",
    "GROUPS",
    "MEASURED",
    "MEASUREMENT",
    "MIN_MEASUREMENT_NOISE",
    "SHARED_SIGNALS",
    "SIGNALS",
    "STATES",
    "TAPS",
    "AdmissibleSet",
    "EliminatedObserver",
    "IssEstimator",
    "KinematicMonitor",
    "Monitor",
    "ObserverReceiver",
    "Receiver",
    "error_model",
    "kinematic_monitor",
    "kinematic_residuals",
    "least_iss_gain",
    "receiver_for",
    "updated_covariance",
]
