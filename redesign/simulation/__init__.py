"""Time-domain simulation. It integrates the equations itself and uses no pulse response.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.simulation._findings import Findings, VehicleFinding, short_search
from redesign.simulation._outcome import PlatoonRun, VehicleOutcome
from redesign.simulation._platoon import Attack, simulate, uniform_in_ball
from redesign.simulation._recording import Recording
from redesign.simulation._replay import Replay, replay_attack
from redesign.simulation._scripted import play
from redesign.simulation._search import Goal, Search
from redesign.simulation._standstill import AtRest
from redesign.simulation._testbed import Aim

__all__ = [
    "Aim",
    "AtRest",
    "Attack",
    "Findings",
    "Goal",
    "PlatoonRun",
    "Recording",
    "Replay",
    "Search",
    "VehicleFinding",
    "VehicleOutcome",
    "play",
    "replay_attack",
    "short_search",
    "simulate",
    "uniform_in_ball",
]
