"""Risk metrics and constraints as picklable functions of (kp, kd, h, s), for any optimizer."""

from objectives._assessment import Assessment, assess
from objectives._constraints import CONSTRAINTS, constraints
from objectives._metrics import (
    METRICS,
    critical_distance,
    ellipsoid_volume,
    gap_margin,
    published_distance,
    published_volume,
    road_capacity,
    speed_margin,
)

__all__ = [
    "CONSTRAINTS",
    "METRICS",
    "Assessment",
    "assess",
    "constraints",
    "critical_distance",
    "ellipsoid_volume",
    "gap_margin",
    "published_distance",
    "published_volume",
    "road_capacity",
    "speed_margin",
]
