"""Proven bounds: the threats, their duals, the manoeuvre, and the margins made of them.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.certificate._assumptions import receiver_duties
from redesign.certificate._constraints import AttackConstraints
from redesign.certificate._honest import worst_manoeuvre
from redesign.certificate._horizon import Horizon
from redesign.certificate._loop import CONTROLLER_NOISES, LoopAnalysis
from redesign.certificate._manoeuvre import ManoeuvreResponse
from redesign.certificate._margins import (
    NUMERICAL_FAILURES,
    CaseMargins,
    case_count,
    margins_by_case,
    worst_case,
)
from redesign.certificate._targets import TARGETS, Bound, Output, Target
from redesign.certificate._weights import OutputWeights

__all__ = [
    "CONTROLLER_NOISES",
    "NUMERICAL_FAILURES",
    "TARGETS",
    "AttackConstraints",
    "Bound",
    "CaseMargins",
    "Horizon",
    "LoopAnalysis",
    "ManoeuvreResponse",
    "Output",
    "OutputWeights",
    "Target",
    "case_count",
    "margins_by_case",
    "receiver_duties",
    "worst_case",
    "worst_manoeuvre",
]
