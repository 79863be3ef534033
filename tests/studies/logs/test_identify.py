import tomllib
from pathlib import Path

import pandas as pd
import pytest

from redesign import InputError, Scenario
from studies import assess, identify, load_scenario
from studies.plots import plot_fit
from tests.redesign.identification.driving import drive
from tests.support import strict_json


@pytest.fixture(scope="module")
def log():
    return drive(1, 80, takeover=(40, 44))


@pytest.fixture(scope="module")
def result(log):
    return identify(log)


def test_the_command_writes_a_scenario_that_says_where_each_key_came_from(run, log):
    name = "<b>$x^$\n[design].csv"
    log.to_csv(name, index=False, header=False)
    Path("mine.toml").write_text("[link]\ndelay = 0.05\n")
    columns = [f"--column={role}={number}" for number, role in enumerate(log, 1)]
    status, printed, errors = run("identify", name, "--scenario", "mine.toml", *columns)
    assert status == 0, errors
    assert "1 stretch does not fit" in printed
    folder = Path("results/identify")
    text = (folder / "scenario.toml").read_text(encoding="utf-8")
    keys = text.partition("[[cases]]")[0].splitlines()
    origins = {
        line.split()[0]: line.partition("# ")[2]
        for line in keys
        if " = " in line and line[0] != "#"
    }
    assert origins["gain"].startswith("measured (95% interval")
    assert origins["driveline"].startswith("measured (1.5 times the peak in")
    assert origins["delay"].startswith("from mine.toml")
    assert origins["length"].startswith("default")
    assert all(
        one.startswith(("measured", "from", "default", "set by")) for one in origins.values()
    )
    scenario = load_scenario(folder / "scenario.toml")
    assert (scenario.monitor.kind, scenario.link.delay) == ("kinematic", 0.05)
    data = strict_json((folder / "fit.json").read_text(encoding="utf-8"))
    assert data["vehicle"]["tau"] == tomllib.loads(text)["vehicle"]["tau"]
    page = (folder / "fit.html").read_text(encoding="utf-8")
    assert "<h1>CACC identification from logs</h1>" in page
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_json_writes_no_files_and_matches_python(run, log, result):
    log.to_csv("log.csv", index=False)
    data = strict_json(run("identify", "log.csv", "--json")[1])
    assert data["vehicle"] == result.to_dict()["vehicle"]
    assert data["fit"]["vehicle"]["lag"]["low"] < data["vehicle"]["tau"]
    assert data["misfits"][0]["subject"] == "this car"
    assert not Path("results").exists()


def test_assess_accepts_the_scenario_and_finds_the_worst_case(result):
    verdict = assess(result.scenario, result.scenario.design.replace(kp=0.6, kd=1.5, h=1.0, s=6))
    assert set(verdict.case_distances) == set(result.scenario.by_case())
    assert verdict.critical_distance <= verdict.case_distances["nominal"]


@pytest.mark.slow
def test_optimize_accepts_the_scenario(run, log):
    search = {"kp": (0.3, 0.6), "kd": (1, 1.5), "h": (1, 1.5)}
    base = Scenario(search=search, limits={"max_gap": 60, "max_noise_acceleration": 2})
    identify(log, base).save("fit")
    options = "--trials", 4, "--jobs", 1, "--no-report"
    status, printed, errors = run("optimize", "fit/scenario.toml", *options)
    assert status == 0, errors
    assert "The recommended design" in printed


def test_only_its_own_unedited_scenario_is_replaced(result, tmp_path):
    path = tmp_path / "scenario.toml"
    result.save(tmp_path)
    result.save(tmp_path)
    for text in (path.read_text(encoding="utf-8") + "# mine\n", "[link]\ndelay = 0.3\n"):
        path.write_text(text, encoding="utf-8")
        with pytest.raises(InputError, match="by hand"):
            result.save(tmp_path)
        assert path.read_text(encoding="utf-8") == text
    path.unlink()
    (tmp_path / "study.json").touch()
    with pytest.raises(InputError, match="holds a study"):
        result.save(tmp_path)


def test_what_the_columns_do_not_allow_gets_no_number(log, tmp_path):
    result = identify(log.drop(columns=["command", "gap"]))
    data = result.to_dict()
    assert data["vehicle"]["tau"] is data["vehicle"]["gain"] is data["fit"]["vehicle"] is None
    assert result.sources["noise.driveline"] == result.sources["noise.distance"] == "default"
    assert result.scenario.vehicle == Scenario().vehicle
    assert "this car was not identified" in result.summary
    assert len(plot_fit(result)) == 2


def test_logs_with_gaps_and_uneven_rows_are_fitted_together():
    logs = [drive(seed, 90).sample(frac=0.9, random_state=0).sort_index() for seed in (2, 3)]
    logs[0] = logs[0][~logs[0]["time"].between(40, 50) | logs[0]["time"].between(44, 46)]
    result = identify(logs, longest_step=0.5)
    assert result.scenario.vehicle.tau == pytest.approx(0.3, abs=0.05)
    assert result.scenario.vehicle.actuator_delay == pytest.approx(0.15, abs=0.05)
    assert list(result.traces["log"].unique()) == ["DataFrame (1)", "DataFrame (2)"]
    assert any("were not used: 1" in note for note in result.notes)


def test_the_result_is_short_to_print(result):
    assert repr(result).startswith("Identification(tau=0.")
    assert len(repr(result)) < 120
    assert isinstance(result.to_pandas(), pd.DataFrame)
    assert (result.bounds["bound"] >= 1.5 * result.bounds["peak"] - 1e-9).all()


def test_bad_arguments_name_their_fix(log, result):
    with pytest.raises(InputError, match="Allowed: 1 to 10"):
        identify(log, safety_factor=0.5)
    with pytest.raises(InputError, match="Name at least one"):
        identify([])
    with pytest.raises(InputError, match="Give each log once"):
        identify([log, log])
    with pytest.raises(InputError, match="Fitted: DataFrame"):
        plot_fit(result, "other")
