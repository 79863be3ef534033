"""Reference cases for the stronger threats, real cars and other laws."""

from redesign import Design, Scenario

RECOMMENDED, TEXTBOOK = Design(kp=0.908, kd=2.97, h=0.406, s=5.82), Design()
LIMITED = Scenario(link={"message_limits": [-2.5, 3]}, noise={"predecessor_speed": 0.2})
KINEMATIC = LIMITED.replace(monitor={"kind": "kinematic"})
_SLOW_CAR = KINEMATIC.replace(vehicle={"tau": 0.5, "actuator_delay": 0})

THREAT_CASES = {
    "G": LIMITED.replace(design=RECOMMENDED),
    "H": LIMITED.replace(design=RECOMMENDED, monitor={"kind": "tuned"}),
    "I": LIMITED,
    "J": LIMITED.replace(monitor={"kind": "tuned"}),
    "K": KINEMATIC.replace(design=RECOMMENDED),
    "L": KINEMATIC.replace(
        design={"kp": 0.8, "kd": 2, "h": 0.8, "s": 6},
        vehicle={"tau": 0.2, "actuator_delay": 0.15},
        predecessor={"tau": [0.1, 0.5], "actuator_delay": [0.1, 0.3]},
        envelope={"acceleration": [-3.5, 2]},
        link={"message_limits": [-3.5, 2]},
        noise={
            "link": 0.2,
            "driveline": 0.2,
            "distance": 0.25,
            "velocity": 0.1,
            "predecessor_speed": 0.25,
        },
    ),
    "M": _SLOW_CAR.replace(
        design={"kp": 4.08, "kd": 0.99, "h": 0.71, "s": 2},
        controller={"law": "direct", "feedforward": 0.66},
    ),
    "N": _SLOW_CAR.replace(
        design={"kp": 0.1 / 1.2, "kd": 1 / 1.2, "h": 1.2, "s": 2},
        controller={"law": "direct", "feedforward": 0},
    ),
    "O": KINEMATIC.replace(design=RECOMMENDED.replace(h=0.8), link={"message": "measured"}),
}
_GUARDED = THREAT_CASES["L"].replace(monitor={"kind": "guard"})
GUARD_CASES = {
    "P": _GUARDED.replace(design={"kp": 0.35, "kd": 2.2, "h": 0.56, "s": 5}),
    "Q": _GUARDED.replace(
        design={"kp": 0.27, "kd": 1.55, "h": 0.66, "s": 6},
        sensor={"delay": 0.1},
        monitor={"band": [-2, 1], "memory": 2},
    ),
    "S": _GUARDED.replace(
        design={"kp": 0.5, "kd": 0.8, "h": 1.3, "s": 4},
        controller={"law": "direct", "feedforward": 0.4, "acceleration_feedback": 0.2},
        sensor={"delay": 0.04},
        link={"message_limits": [-4, 2.5]},
    ),
}
_FIVE = THREAT_CASES["L"].replace(platoon={"followers": 5})
PLATOON_CASES = {
    "V": _FIVE.replace(
        threat={"level": "any"}, design={"kp": 0.749, "kd": 2.76, "h": 0.733, "s": 8}
    ),
    "W": _FIVE.replace(
        controller={"feedforward": 0},
        sensor={"delay": 0.1},
        design={"kp": 0.8, "kd": 1.6, "h": 1.7, "s": 6},
    ),
}
