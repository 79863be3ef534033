"""Scenarios and helpers that several test modules use."""

import json
import math
import sys
from pathlib import Path

import numpy as np

from redesign import Scenario
from redesign.certificate._loop import Loop
from redesign.model import Follower, StringModel

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "studies"]

_IDEAL = Scenario().replace(
    vehicle={"actuator_delay": 0}, link={"delay": 0}, noise={"distance": 0, "velocity": 0}
)
CASES = {
    "A": _IDEAL,
    "B": _IDEAL.replace(design={"kp": 1.0, "kd": 1.5, "h": 0.7}),
    "C": Scenario().replace(link={"delay": 0.15}, design={"h": 0.7}),
    "D": Scenario(),
    "E": _IDEAL.replace(monitor={"kind": "tuned"}),
    "F": Scenario().replace(monitor={"kind": "tuned"}),
}


def loop_of(scenario):
    return Loop(scenario, scenario.design)


def tolerance(share):
    """How far below the truth a certified margin may be."""
    return max(0.01 * share, 0.02)


def log_uniform(random, low, high):
    return min(max(math.exp(random.uniform(math.log(low), math.log(high))), low), high)


def random_scenario(seed, most_samples=2500):
    """A realistic scenario with a damped loop, odd delays, and some bounds and delays zero."""
    random = np.random.default_rng(seed)

    def maybe(high):
        return random.uniform(0, high) * (random.random() > 0.25)

    while True:
        scenario = Scenario(
            vehicle={"tau": random.uniform(0.05, 0.8), "actuator_delay": maybe(0.5)},
            link={"delay": maybe(0.5), "sample_time": log_uniform(random, 0.01, 0.2)},
            noise={
                "link": maybe(0.1),
                "measurement": maybe(0.3),
                "distance": maybe(0.3),
                "velocity": maybe(0.1),
            },
            monitor={"kind": ("iss", "tuned")[seed % 2]},
            design={
                "kp": random.uniform(0.1, 1.5),
                "kd": random.uniform(0.4, 2.5),
                "h": random.uniform(0.2, 1.5),
            },
        )
        loop = loop_of(scenario)
        if loop.phase_margin > 15 and loop.attack_horizon.before <= most_samples:
            return scenario


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def snapshot(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".lock"
    }


def string_gain(scenario, design, frequencies):
    return StringModel(Follower(scenario, design)).gain(frequencies)
