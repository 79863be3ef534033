"""Whatever a release promised still holds. Its recorded files are never regenerated."""

import json
import re
import shutil
from pathlib import Path

import pytest
from scipy.io import loadmat

from redesign import Design, Scenario
from studies import export, load_scenario, load_study, optimize
from tests.compatibility import surface

RELEASES = ("0.1", "0.2")
SECOND = Path(__file__).with_name("release-0.2")
EXPORTED = Design(kp=0.749, kd=2.76, h=0.733, s=8)
# Prose may be reworded; the names that hold it may not go.
PROSE = {"reason", "notes", "summary", "assumptions", "conditions", "duties", "warnings", "release"}
# A replay is a solver's pick among near-equal attacks, so it moves more than a bound does.
TOLERANCE, REPLAY_TOLERANCE = 1e-6, 2e-3
# This loop settles in exactly 220 samples, which some processors round up to 221. The release
# itself then differs from its record by 6e-6.
TIED_HORIZON = {"assess plexe-ploeg": 2e-5}


def released(release, name):
    path = Path(__file__).with_name(f"release-{release}") / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8"))


def assert_holds(old, new, path="", tolerance=TOLERANCE):
    """Every name of `old` is in `new`, with the same value."""
    if isinstance(old, dict):
        assert set(old) <= set(new), path
        # An assessment's "receiver" is a list of sentences, and an export's a table of numbers.
        prose = PROSE | ({"receiver"} if isinstance(old.get("receiver"), list) else set())
        for key in old.keys() - prose:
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


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_call_still_works(release):
    now = surface.python_names()
    for name, old in released(release, "python").items():
        assert name in now
        positional = [argument for argument in old if argument[1]]
        assert now[name][: len(positional)] == positional, name
        assert all(argument in now[name] for argument in old), name
        added = [argument for argument in now[name] if argument not in old]
        assert not any("_empty" in default for _, _, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_is_still_there(release):
    now = surface.flags()
    for command, flags in released(release, "flags").items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_scenario_key_keeps_its_default(release):
    assert_holds(released(release, "scenario"), surface.scenario_defaults())


@pytest.mark.parametrize(
    ("release", "command"),
    [
        pytest.param(release, command, marks=[pytest.mark.slow] * (release != "0.1"))
        for release in RELEASES
        for command in released(release, "printed")
    ],
)
def test_the_json_of_every_example_keeps_its_names_and_numbers(release, command):
    # The paper's pipeline searches a flat optimum, whose place depends on the last bits.
    tolerance = REPLAY_TOLERANCE if command == "reproduce" else TIED_HORIZON.get(command, TOLERANCE)
    if release != "0.1" and command.startswith("attack"):
        tolerance = REPLAY_TOLERANCE
    old = released(release, "printed")[command]
    assert_holds(old, surface.printed_json(command), command, tolerance)


@pytest.fixture(scope="module")
def exports():
    scenario = load_scenario("mixed-traffic")
    return {name: export(scenario, EXPORTED, format=name) for name in ("json", "mat", "c")}


def test_an_export_keeps_its_names_numbers_and_fingerprint(exports):
    assert_holds(released("0.2", "export-kinematic/cacc_design"), exports["json"].to_dict())
    assert_holds(released("0.2", "export-iss/cacc_design"), export(Scenario()).to_dict())


def test_a_mat_file_keeps_its_names(exports, tmp_path):
    def names(table, path=""):
        for name, value in table.items():
            yield f"{path}.{name}"
            yield from names(value, f"{path}.{name}") if isinstance(value, dict) else ()

    [path] = exports["mat"].save(tmp_path)
    old, new = (
        set(names(loadmat(one, simplify_cells=True)))
        for one in (SECOND / "export-kinematic" / path.name, path)
    )
    assert old <= new


def test_the_c_header_keeps_its_macros_and_functions(exports):
    def interface(text):
        code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
        return set(re.findall(r"\b(?:CACC|cacc)_\w+", code))

    old = (SECOND / "export-kinematic/cacc_receiver.h").read_text(encoding="ascii")
    assert interface(old) <= interface(exports["c"].files["cacc_receiver.h"].decode())


@pytest.mark.slow
def test_a_stored_study_opens_whole_and_resumes(tmp_path):
    folder = shutil.copytree(SECOND / "study", tmp_path / "study")
    study = load_study(folder)
    assert_holds(released("0.2", "study/best"), study.best.to_dict())
    assert study.scenario == load_scenario(folder / "scenario.toml")
    resumed = optimize(study.scenario, trials=14, out=folder, jobs=1)
    assert resumed.to_pandas()[:12].equals(study.to_pandas())
