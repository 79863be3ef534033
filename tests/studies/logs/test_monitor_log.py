import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from redesign import InputError, Scenario
from redesign.scenario import scenario_toml
from studies import monitor_log
from tests.redesign.identification.driving import drive
from tests.support import strict_json

SCENARIO = Scenario(
    predecessor={"tau": 0.2, "actuator_delay": 0.25},
    noise={"link": 0.1, "predecessor_speed": 0.15},
    monitor={"kind": "kinematic"},
)
OWN_THRESHOLDS = SCENARIO.replace(monitor={"windows": [2], "thresholds": [(-0.5, 1)]})


@pytest.fixture(scope="module")
def log():
    return drive(1, 90)


def steady(seconds=30, step=0.02):
    time = np.arange(0, seconds, step)
    return pd.DataFrame({"time": time, "speed": 20.0, "relative_speed": 0.0, "message": 0.0})


def said(result, words):
    return any(words in note for note in result.notes)


def test_honest_driving_raises_no_alarm(log):
    result = monitor_log(log, SCENARIO)
    assert (result.alarms, result.first_alarm, result.detection_time) == (0, None, None)
    assert 0.05 < result.peak_statistic < 1
    assert repr(result).startswith("MonitoredLog(alarms=0, first_alarm=None")


@pytest.mark.parametrize(("size", "threshold"), [(1, 1), (-1, 0.5)])
def test_a_bias_is_detected_when_the_formula_says(size, threshold):
    scenario = OWN_THRESHOLDS.replace(predecessor={"tau": 0, "actuator_delay": 0.1})
    result = monitor_log(steady(), scenario, start=8, attack="bias", size=size)
    # With no lag, the residual is a geometric series.
    ratio = math.exp(-0.1 / 2)
    samples = math.ceil(math.log(1 - threshold * (1 - ratio) / 0.1, ratio))
    assert result.detection_time == pytest.approx(0.1 * samples)
    assert result.first_alarm == pytest.approx(13 + 0.1 * samples)


@pytest.mark.parametrize("attack", ["ramp", "sine", "jam", "replay", lambda time: time > 30])
def test_each_attack_is_detected(log, attack):
    result = monitor_log(log, SCENARIO, attack=attack, attack_start=30)
    table = result.to_pandas()
    assert (table["message"] == table["logged_message"])[table["time"] < 30].all()
    assert 0 < result.detection_time < 15
    assert result.alarms_without_attack == 0


def test_jamming_freezes_the_message_and_a_replay_delays_it(log):
    jammed, replayed = (
        monitor_log(log, SCENARIO, attack=kind, attack_start=30, period=4).to_pandas()
        for kind in ("jam", "replay")
    )
    late = jammed["time"] >= 30
    assert set(jammed["message"][late]) == {jammed["logged_message"][~late].iloc[-1]}
    assert replayed["message"][late].equals(replayed["logged_message"].shift(40)[late])


def test_an_alarm_that_the_log_raises_anyway_is_no_detection():
    result = monitor_log(steady().assign(message=1.0), OWN_THRESHOLDS, attack="bias", size=0.01)
    assert result.alarms == result.alarms_without_attack > 0
    assert result.detection_time is None


@pytest.mark.parametrize(
    ("change", "limit"),
    [({"link": {"message_limits": (-4, 4)}}, 4), ({"threat": {"level": "fallback"}}, 3), ({}, 200)],
)
def test_messages_are_limited_as_the_verdict_assumes(change, limit):
    result = monitor_log(steady(), SCENARIO.replace(**change), attack="bias", size=200)
    assert result.to_pandas()["message"].max() == limit
    assert said(result, "receiver cut") == (limit < 200)


def test_the_monitor_restarts_after_a_gap(log):
    result = monitor_log(log[~log["time"].between(30, 45)], SCENARIO)
    assert result.restarts == pytest.approx([45.1], abs=0.1)
    assert result.alarms == 0
    assert said(result, "restarts from zero")


def test_a_start_in_mid_manoeuvre_is_named():
    log = steady()
    # The car still acts on the braking that was sent before the log began.
    log["relative_speed"] = -2.5 * np.minimum(log["time"], 0.15) - 0.5 * (
        1 - np.exp(-np.maximum(log["time"] - 0.15, 0) / 0.2)
    )
    result = monitor_log(log, SCENARIO.replace(noise={"predecessor_speed": 0.05}))
    assert result.first_alarm < 1
    assert said(result, "mid-manoeuvre")


def test_a_slow_log_and_a_standing_car_are_named():
    result = monitor_log(
        steady(step=1).assign(speed=0.0, message=-1.0),
        SCENARIO,
        columns={"speed": "speed:m/s", "time": "time:s"},
    )
    assert said(result, "a sample every 1 s")
    assert said(result, "stands still")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": Scenario()}, 'Set monitor.kind = "kinematic"'),
        ({"attack": "worst"}, "no attack on a log"),
        ({"attack": "bias", "attack_start": 99}, "outside the log"),
        ({"attack": "bias", "size": 0}, "changes no message"),
        ({"attack": "replay", "period": -1}, "positive"),
        ({"attack": lambda time: time * np.nan}, "finite"),
        ({"attack_start": 3}, "there is no attack"),
        ({"log": steady().drop(columns="message")}, "message"),
        ({"end": 0.1}, "three samples"),
    ],
)
def test_bad_input_names_its_fix(arguments, words):
    with pytest.raises(InputError, match=words):
        monitor_log(**{"log": steady(), "scenario": SCENARIO} | arguments)


def test_the_command_takes_an_attack_from_a_file(run, log):
    log.to_csv("log.csv", index=False)
    Path("cars.toml").write_text(scenario_toml(SCENARIO), encoding="utf-8")
    Path("attack.csv").write_text("time (s),injection (m/s²)\n40,1\n50,0\n", encoding="utf-8")
    command = "monitor", "log.csv", "--scenario", "cars.toml", "--attack", "attack.csv"
    data = strict_json(run(*command, "--from", 20, "--json")[1])
    assert data["attack_start"] == pytest.approx(40, abs=0.1)
    assert data["first_alarm"] == pytest.approx(data["attack_start"] + data["detection_time"])
    assert not Path("results").exists()
    assert "detected after" in run(*command)[1]
    assert pd.read_csv("results/monitor/residuals.csv")["alarm"].sum() > 0
    assert Path("results/monitor/residuals.png").stat().st_size > 10_000
