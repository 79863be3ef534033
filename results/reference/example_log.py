"""Rebuild the walk-through's log from the simulator: python results/reference/example_log.py"""

from pathlib import Path

import numpy as np

from redesign import Scenario, simulate

LOG = Path(__file__).parents[2] / "docs" / "simulated-drive.csv"
LABEL = "# Made by the cacc-redesign simulator, not by a real car: lag 0.25 s, delay 0.1 s.\n"
CAR = Scenario(
    vehicle={"tau": 0.25, "actuator_delay": 0.1},
    link={"sample_time": 0.04},
    monitor={"kind": "kinematic"},
    design={"kp": 0.3, "kd": 0.8, "h": 0.8, "s": 2.5},
)
SENSOR_NOISE = {"speed": 0.01, "gap": 0.02, "relative_speed": 0.015}
UNITS = {
    "time": "s",
    "command": "m/s^2",
    "message": "m/s^2",
    "speed": "m/s",
    "gap": "m",
    "relative_speed": "m/s",
}

if __name__ == "__main__":
    random = np.random.default_rng(0)
    time = np.append(0, np.cumsum(random.uniform(2.5, 4, 30)))
    speed = 22 + np.resize([-1, 1], len(time)) * random.uniform(0.5, 2.5, len(time))
    log = simulate(CAR, vehicles=2, leader=(time, speed)).to_pandas().query("vehicle == 2")
    log = log.assign(relative_speed=log["predecessor_speed"] - log["speed"])
    log = log[list(UNITS)].iloc[:-1]
    for name, deviation in SENSOR_NOISE.items():
        log[name] += random.normal(0, deviation, len(log))
    log.columns = [f"{name} ({unit})" for name, unit in UNITS.items()]
    LOG.write_text(LABEL + log.round(3).to_csv(index=False, lineterminator="\n"), encoding="utf-8")
