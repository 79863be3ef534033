"""The report's figures. Each function draws on the axes given, or on new ones, and returns them.

Without axes no window opens: save the result with `ax.figure.savefig(…)`.
"""

from studies.plots._attack import plot_attack
from studies.plots._logs import plot_fit, plot_residuals
from studies.plots._map import plot_map
from studies.plots._runs import plot_platoon
from studies.plots._search import plot_importance, plot_pareto, plot_progress
from studies.plots._sizing import plot_causes, plot_gaps
from studies.plots.curves import (
    plot_ellipsoids,
    plot_sensitivity,
    plot_speed,
    plot_string_stability,
)

__all__ = [
    "plot_attack",
    "plot_causes",
    "plot_ellipsoids",
    "plot_fit",
    "plot_gaps",
    "plot_importance",
    "plot_map",
    "plot_pareto",
    "plot_platoon",
    "plot_progress",
    "plot_residuals",
    "plot_sensitivity",
    "plot_speed",
    "plot_string_stability",
]
