"""Proven bounds: the attack's dual, the manoeuvre, and the margins made of them.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.certificate._horizon import Horizon
from redesign.certificate._loop import LEAST_PHASE_MARGIN, Loop
from redesign.certificate._margins import (
    NUMERICAL_FAILURES,
    CaseMargins,
    margins_by_case,
    worst_case,
)
from redesign.certificate._targets import TARGETS, Target

__all__ = [
    "LEAST_PHASE_MARGIN",
    "NUMERICAL_FAILURES",
    "TARGETS",
    "CaseMargins",
    "Horizon",
    "Loop",
    "Target",
    "margins_by_case",
    "worst_case",
]
