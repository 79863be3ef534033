"""Scenarios by file or by the name of a shipped example."""

import os
from pathlib import Path

from redesign import InputError, Scenario
from redesign.scenario import did_you_mean, read_scenario

EXAMPLES = {path.stem: path for path in sorted(Path(__file__).parents[1].glob("examples/*.toml"))}


def load_scenario(source: str | os.PathLike[str] | None = None) -> Scenario:
    """Return the scenario in a TOML file, a shipped example by name, or the defaults."""
    if source is None:
        return Scenario()
    path = Path(source)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return read_scenario(path)
    name = path.name.lower().replace("_", "-")
    if name in EXAMPLES:
        return read_scenario(EXAMPLES[name])
    guess = did_you_mean(name, EXAMPLES)
    raise InputError(f"{source}: no such file or example.{guess} Examples: {', '.join(EXAMPLES)}.")
