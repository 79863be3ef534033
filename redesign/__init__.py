"""The engineering of CACC under stealthy attacks: scenarios, monitors, bounds and simulation."""

from redesign import published
from redesign._errors import InputError, SolverError
from redesign.monitors import Monitor
from redesign.numerics import Ellipsoid
from redesign.scenario import Design, Scenario
from redesign.simulation import PlatoonRun, Replay, replay_attack, simulate

__all__ = [
    "Design",
    "Ellipsoid",
    "InputError",
    "Monitor",
    "PlatoonRun",
    "Replay",
    "Scenario",
    "SolverError",
    "published",
    "replay_attack",
    "simulate",
]
