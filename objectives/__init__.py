"""Risk metrics and constraints as picklable functions of (kp, kd, h, s), for any optimizer."""

from objectives._constraint import Constraint
from objectives._constraints import CONSTRAINTS, constraints
from objectives._followers import FollowerMargins
from objectives._metric import Metric
from objectives._metrics import (
    METRICS,
    braking_demand,
    critical_distance,
    ellipsoid_volume,
    gap_margin,
    published_distance,
    published_volume,
    road_capacity,
    speed_margin,
)
from objectives._threats import ThreatMargins
from objectives.assessment import Assessment, assess

__all__ = [
    "CONSTRAINTS",
    "METRICS",
    "Assessment",
    "Constraint",
    "FollowerMargins",
    "Metric",
    "ThreatMargins",
    "assess",
    "braking_demand",
    "constraints",
    "critical_distance",
    "ellipsoid_volume",
    "gap_margin",
    "published_distance",
    "published_volume",
    "road_capacity",
    "speed_margin",
]
