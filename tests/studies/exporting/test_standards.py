"""The manual's recipe for CAM and BSM traffic, through the compiled controller."""

import math

import numpy as np
import pytest

import studies
from tests.studies.exporting.car import drive, script_of
from tests.studies.exporting.compiled import (
    ACTIVE,
    ALARM,
    DOUBLE,
    GUARDED,
    SINGLE,
    TIMED_OUT,
    Controller,
    K,
    Receiver,
    needs_compiler,
)

pytestmark = needs_compiler

RECIPE = GUARDED.replace(link={"message": "measured", "timeout": 1.2, "delay": 0.3})


def cams(script):
    """Return the CAMs that arrive before each sample, 0.1 s after they were measured.

    One is sent after 4 m, after a change of 0.5 m/s, and at least once a second. The standard also
    repeats the last interval a few times, which only adds messages.
    """
    speeds = script.initial_speed + 0.1 * np.append(0, np.cumsum(script.command))
    places, sent, radio = 0.1 * np.cumsum(speeds), -10, [[]]
    for now, acceleration in enumerate(script.command):
        moved = abs(places[now] - places[sent]) > 4 or abs(speeds[now] - speeds[sent]) > 0.5
        due = now - sent >= 10 or moved
        radio.append([("cam", round(10 * acceleration))] if due else [])
        sent = now if due else sent
    return radio[:-1]


def bsms(script):
    return [[], *([("bsm", round(100 * one))] for one in script.command[:-1])]


@pytest.mark.parametrize("flags", [DOUBLE, SINGLE], ids=["double", "single"])
@pytest.mark.parametrize(("standard", "steps", "end"), [("cam", 10, 160), ("bsm", 100, 2000)])
def test_unavailable_is_a_lost_message_and_not_full_throttle(standard, steps, end, flags):
    def used(*arrivals):
        receiver = Receiver(K, flags=flags).start(20)
        return [receiver.step(20, one) for one in arrivals], receiver.state

    assert used((standard, -steps // 2), (standard, end))[0] == [-0.5, 3]
    assert used((standard, -end))[0] == [-2.5]
    for code in (end + 1, -end - 1, 2**31 - 1):
        held, state = used((standard, steps // 10), *[(standard, code)] * 5)
        assert (held, state) == (pytest.approx([0.1] * 5 + [0]), TIMED_OUT)
    assert used((end + 1) / steps)[0] == [3]


def test_cams_in_slow_traffic_trip_the_default_time_out_and_not_the_recipe_s():
    radio = cams(script_of(np.zeros(100), 2))
    assert sum(map(len, radio)) == 10

    def states(scenario):
        receiver = Receiver(scenario).start(2)
        return {(receiver.step(2, *arrived), receiver.state)[1] for arrived in radio}

    assert TIMED_OUT in states(K)
    assert states(K.replace(link={"timeout": 1.2})) == states(RECIPE) == {ACTIVE}


@pytest.mark.slow
def test_stale_cams_raise_the_monitor_s_alarm_and_leave_the_guard_working():
    # A short dab on the brakes is sent, and then stands for a second in which nothing changes.
    script = script_of(np.repeat([0, -3.5, 0], [10, 1, 40]), 3)
    watched = RECIPE.replace(monitor={"kind": "kinematic"})
    monitor, guard = Controller(watched), Controller(RECIPE)
    drive(watched, monitor, script, cams(script))
    run = drive(RECIPE, guard, script, cams(script))
    assert (monitor.state, guard.state) == (ALARM, ACTIVE)
    assert run.least_gap > studies.assess(RECIPE).gap_margin


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radio", "speed", "delay", "stable"),
    [
        (cams, 30, 0.3, True),
        (cams, 30, 0.1, False),
        (cams, 2.5, 1.1, True),
        (cams, 2.5, 0.3, False),
        (bsms, 30, 0.2, True),
    ],
)
def test_the_delay_to_enter_is_the_latency_and_the_interval(radio, speed, delay, stable):
    scenario = RECIPE.replace(link={"delay": delay})
    headway = math.ceil(1000 * studies.assess(scenario).min_headway) / 1000
    scenario, times, gains = scenario.replace(design={"h": headway}), 0.1 * np.arange(900), []
    for frequency in (0.4, 0.7, 1, 1.5, 2):
        script = script_of(0.5 * np.cos(frequency * (times + 0.05)), speed)
        run = drive(scenario, Controller(scenario), script, radio(script))
        waves = np.column_stack([np.sin(frequency * times), np.cos(frequency * times), times**0])
        sine, cosine, _ = np.linalg.lstsq(waves[300:], run.speeds[300:])[0]
        gains.append(math.hypot(sine, cosine) * frequency / 0.5)
    assert (max(gains) <= 1) == stable
