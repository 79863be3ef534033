"""The default map of scenarios whose designs are costly."""

import tempfile
from pathlib import Path

from redesign import Scenario
from redesign.scenario import scenario_toml
from tests.benchmarks.timing import command_seconds

# Three trucks, empty or laden, behind one that can brake harder than they can.
_GUARDED = Scenario(
    vehicle={"tau": 0.55, "length": 16.5, "acceleration_limits": [-5, 1]},
    predecessor={"tau": [0.4, 0.7]},
    platoon={"followers": 3},
    envelope={"speed": [0, "80 km/h"], "acceleration": [-6, 0.5]},
    critical={"min_gap": 1, "speed_limit": "100 km/h"},
    threat={"level": "fallback"},
    monitor={"kind": "guard"},
    design={"kp": 0.1, "kd": 0.7, "h": 1.5, "s": 10},
    search={"kp": [0.02, 1], "kd": [0.1, 2], "h": [0.4, 4], "s": [2, 60]},
    limits={"cruise_speed": "80 km/h", "max_gap": 100},
    cases=[{"name": "empty", "vehicle": {"tau": 0.4}}, {"name": "laden", "vehicle": {"tau": 0.7}}],
)
TRUCKS = {
    "with the guard": _GUARDED,
    "as plain ACC": _GUARDED.replace(
        controller={"feedforward": 0},
        design={"kp": 0.167, "kd": 1.26, "h": 3.461, "s": 5.38},
        limits={"max_gap": 85},
    ),
}


def costly_maps():
    print("redesign map for four trucks; CPU time includes the workers'")
    for name, scenario in TRUCKS.items():
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "trucks.toml")).write_text(scenario_toml(scenario), "utf-8")
            wall, cpu = command_seconds("map", path, "--out", Path(folder, "map"))
        print(f"{name:15} {wall:3.0f} s; CPU {cpu:.0f} s", flush=True)
