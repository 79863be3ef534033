"""Time-domain simulation. It integrates the equations itself and uses no pulse response.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.simulation._outcome import PlatoonRun, VehicleOutcome
from redesign.simulation._platoon import Attack, simulate, uniform_in_ball
from redesign.simulation._replay import Replay, replay_attack
from redesign.simulation._saturation import saturated_margins
from redesign.simulation._scripted import play

__all__ = [
    "Attack",
    "PlatoonRun",
    "Replay",
    "VehicleOutcome",
    "play",
    "replay_attack",
    "saturated_margins",
    "simulate",
    "uniform_in_ball",
]
