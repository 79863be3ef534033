"""The figures that Yang, Murguia and Lv print in their examples, kept to compare ours with."""

import numpy as np

from redesign.scenario import Scenario

ISS_GAIN = 1.0689
ESTIMATOR_GAIN = np.array(
    [
        [0.1023, -0.0002, 0.0082, 0.0261, 0.0057],
        [-0.0002, 0.1126, 0.0030, 0.0031, -0.0000],
        [0.0082, 0.0030, 0.0429, 0.0354, -0.0034],
        [0.0261, 0.0031, 0.0354, 0.0331, -0.0021],
        [0.0057, -0.0000, -0.0034, -0.0021, 0.1081],
        [-0.0031, -0.0017, 0.0017, 0.0003, 0.0108],
    ]
)
MONITOR_MATRIX = np.array(
    [
        [11.6536, 0.0002, 0.0290, -0.1110, -0.0610],
        [0.0002, 11.6527, -0.0580, -0.0000, 0.0003],
        [0.0290, -0.0580, 12.8425, -0.6275, 0.0579],
        [-0.1110, -0.0000, -0.6275, 11.9273, -0.0123],
        [-0.0610, 0.0003, 0.0579, -0.0123, 11.6525],
    ]
)
VEHICLE_MATRIX = np.array(
    [
        [0.0383, 0.0189, -0.0413, -0.0007],
        [0.0189, 0.0104, -0.0233, 0.0026],
        [-0.0413, -0.0233, 0.0776, -0.0313],
        [-0.0007, 0.0026, -0.0313, 0.0321],
    ]
)
# The steps for which the printed distance is negative, for each pair (kp, kd).
NEGATIVE_STEPS = {(0.2, 0.7): 0, (0.9, 0.1): 38}
START = (0.0, 30.0, 0.0, 0.0)

STATED = Scenario().replace(
    vehicle={"actuator_delay": 0}, link={"delay": 0}, critical={"speed_limit": 35}
)
REPRODUCING = STATED.replace(link={"sample_time": 0.01}, design={"kp": 0.9, "kd": 0.1})
# The paper minimizes -log det P alone over a, which drives a to the top of any grid.
DECAY = 0.99999
