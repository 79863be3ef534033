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
