"""Designs whose linear margins are positive, and that a real car can still crash."""

from redesign import Scenario
from tests.cases import RECOMMENDED

TRUCKS = Scenario(
    threat={"level": "fallback"},
    vehicle={"tau": 0.6, "actuator_delay": 0.3, "acceleration_limits": [-5, 0.6]},
    link={"sample_time": 0.05, "message_limits": [-3, 0.6]},
    envelope={"speed": [0, "80 km/h"], "acceleration": [-3, 0.6]},
    monitor={"kind": "kinematic"},
    design={"kp": 0.052, "kd": 0.927, "h": 0.548, "s": 24.07},
)
RATCHET = Scenario(
    link={"message_limits": [-2.5, 3]},
    monitor={"kind": "kinematic"},
    design={"kp": 0.3, "kd": 1.5, "h": 0.6, "s": 1.6},
)
SLUGGISH = Scenario(vehicle={"jerk_limits": [-2.5, 2.5]}, design=RECOMMENDED)
# Each with the arguments of `stress` that let it happen.
CRASHES = {
    "fifth truck": (TRUCKS, {"vehicles": 5}),
    "ratchet": (RATCHET, {"hold": False}),
    "jerk limit": (SLUGGISH, {}),
}
