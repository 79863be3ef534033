"""Whatever a release promised still holds. Its recorded files are never regenerated."""

import json
from pathlib import Path

import pytest

from tests.compatibility import surface

# Prose may be reworded; the names that hold it may not go.
PROSE = {"reason", "notes", "summary"}
# A replay is a solver's pick among near-equal attacks, so it moves more than a bound does.
TOLERANCE, REPLAY_TOLERANCE = 1e-6, 2e-3


def released(name):
    path = Path(__file__).with_name("release-0.1") / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8"))


def assert_holds(old, new, path="", tolerance=TOLERANCE):
    """Every name of `old` is in `new`, with the same value."""
    if isinstance(old, dict):
        assert set(old) <= set(new), path
        for key in old.keys() - PROSE:
            allowed = REPLAY_TOLERANCE if key == "replay" else tolerance
            assert_holds(old[key], new[key], f"{path}.{key}", allowed)
    elif isinstance(old, list):
        assert len(old) == len(new), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, f"{path}[{index}]", tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance), path
    else:
        assert new == old, path


def test_every_released_call_still_works():
    now = surface.python_names()
    for name, old in released("python").items():
        assert name in now
        positional = [argument for argument in old if argument[1]]
        assert now[name][: len(positional)] == positional, name
        assert all(argument in now[name] for argument in old), name
        added = [argument for argument in now[name] if argument not in old]
        assert not any("_empty" in default for _, _, default in added), name


def test_every_released_flag_is_still_there():
    now = surface.flags()
    for command, flags in released("flags").items():
        assert set(flags) <= set(now[command]), command


def test_every_released_scenario_key_keeps_its_default():
    assert_holds(released("scenario"), surface.scenario_defaults())


@pytest.mark.parametrize("command", released("printed"))
def test_the_json_of_every_example_keeps_its_names_and_numbers(command):
    # The paper's pipeline searches a flat optimum, whose place depends on the last bits.
    tolerance = REPLAY_TOLERANCE if command == "reproduce" else TOLERANCE
    assert_holds(released("printed")[command], surface.printed_json(command), command, tolerance)
