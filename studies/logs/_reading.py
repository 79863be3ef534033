"""What `identify` and `monitor_log` share: a log's stretches, and the scenario to use."""

import os

import pandas as pd

from redesign import Scenario
from redesign.identification import Stretch
from studies.inputs.scenarios import load_scenario

ScenarioSource = Scenario | str | os.PathLike[str]


def as_scenario(source: ScenarioSource | None) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def stretches_of(log: pd.DataFrame, name: str) -> list[Stretch]:
    """Split what `read_log` returned."""
    roles = log.columns.drop(["time", "stretch"])
    return [
        Stretch(
            name,
            rows["time"].to_numpy(),
            {role: rows[role].to_numpy() for role in roles},
            log.attrs["steps"],
        )
        for _, rows in log.groupby("stretch")
    ]
