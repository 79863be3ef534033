"""The engineering of CACC under stealthy attacks: scenarios, monitors, bounds and simulation."""

from redesign import published
from redesign._ellipsoid import Ellipsoid
from redesign._errors import InputError, SolverError
from redesign._monitor import Monitor
from redesign._scenario import Design, Scenario
from redesign._simulation.outcome import PlatoonRun
from redesign._simulation.platoon import simulate
from redesign._simulation.replay import Replay, replay_attack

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
