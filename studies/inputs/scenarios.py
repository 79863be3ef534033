"""Scenarios by file or by the name of a shipped example."""

import os
import warnings
from pathlib import Path

from redesign import InputError, Scenario
from redesign.arguments import user_path
from redesign.scenario import did_you_mean, read_scenario

EXAMPLES = {path.stem: path for path in sorted(Path(__file__).parents[1].glob("examples/*.toml"))}


def load_scenario(source: str | os.PathLike[str] | None = None) -> Scenario:
    """Load a scenario from a file or a shipped example.

    Args:
        source: A TOML file, the name of an example such as "truck", or None for the defaults.

    Returns:
        The validated scenario. A file that sets no key gives the defaults and a warning.

    Raises:
        InputError: If there is no such file or example, or the file is not a valid scenario.
    """
    if source is None:
        return Scenario()
    path = user_path("source", source)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        scenario = read_scenario(path)
        if _is_empty(scenario.model_dump(exclude_unset=True)):
            warnings.warn(f"{path}: sets nothing, so every default applies.", stacklevel=2)
        return scenario
    name = path.name.lower().replace("_", "-")
    if name in EXAMPLES:
        return read_scenario(EXAMPLES[name])
    guess = did_you_mean(name, EXAMPLES)
    raise InputError(f"{source}: no such file or example.{guess} Examples: {', '.join(EXAMPLES)}.")


def _is_empty(value: object) -> bool:
    return value in ((), []) or (isinstance(value, dict) and all(map(_is_empty, value.values())))
