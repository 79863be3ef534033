"""The method of Yang, Murguia and Lv (arXiv 2109.01553), for reproduction and comparison.

Verdicts do not rest on it: it ignores delays, and its ellipsoid is too large to certify a design.
"""

from redesign.published._pipeline import PublishedAnalysis, analyse
from redesign.published._reachable import ReachableSet, reachable_set

__all__ = ["PublishedAnalysis", "ReachableSet", "analyse", "reachable_set"]
