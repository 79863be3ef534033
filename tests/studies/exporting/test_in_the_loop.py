"""The compiled receiver in a car, against attacks."""

import math
from functools import cache

import numpy as np
import pytest

import studies
from redesign.attacks import AttackSignals, worst_case_signals
from tests.cases import THREAT_CASES
from tests.studies.exporting.compiled import ALARM, TIMED_OUT, Receiver, least_gap, needs_compiler
from tests.support import loop_of

pytestmark = needs_compiler

CASES = pytest.mark.parametrize(
    "case", ["K", *(pytest.param(name, marks=pytest.mark.slow) for name in "LM")]
)


def margin(scenario):
    return studies.export(scenario).to_dict()["verdict"]["threats"]["fallback"]["gap_margin"]


@cache
def worst(scenario):
    script = worst_case_signals(loop_of(scenario), "gap", "fallback", smooth=False)
    return script, (script.command + script.injection).tolist()


@CASES
@pytest.mark.parametrize("reaction", [0.1, pytest.param(0, marks=pytest.mark.slow)])
def test_the_worst_attack_comes_close_to_the_margin_and_no_closer(case, reaction):
    scenario = THREAT_CASES[case].replace(threat={"reaction_time": reaction})
    script, messages = worst(scenario)
    gap = least_gap(scenario, Receiver(scenario), script, [[one] for one in messages])
    # The margin also allows for a car in front that changes its acceleration within a sample.
    unused = loop_of(scenario).bound("gap", "fallback").within_samples
    assert margin(scenario) <= gap < margin(scenario) + unused + 0.05


@CASES
@pytest.mark.parametrize(
    ("arrivals", "ends"),
    [
        pytest.param([200.0], ALARM, id="loud"),
        pytest.param([math.nan, math.inf], None, id="nan"),
        pytest.param([], None, id="jammed"),
    ],
)
def test_the_margin_holds_when_that_attack_turns_crude(case, arrivals, ends):
    scenario = THREAT_CASES[case]
    script, messages = worst(scenario)
    # The peak is 4 s before the end.
    for turn in len(messages) - np.array([45, 55, 65, 80, 110]):
        receiver = Receiver(scenario)
        radio = [[one] for one in messages[:turn]] + [arrivals] * (len(messages) - turn)
        assert least_gap(scenario, receiver, script, radio) >= margin(scenario)
        assert receiver.state in ({ends} if ends else {ALARM, TIMED_OUT})


@CASES
def test_a_second_message_within_each_sample_gains_nothing(case):
    scenario = THREAT_CASES[case]
    script, messages = worst(scenario)
    alone, before, after = (
        least_gap(scenario, Receiver(scenario), script, [pair(one) for one in messages])
        for pair in (lambda one: [one], lambda one: [200.0, one], lambda one: [one, 200.0])
    )
    assert before == alone
    assert after >= margin(scenario)


def test_the_runs_would_show_a_receiver_with_no_monitor():
    class Trusting:
        def start(self, speed):
            pass

        def step(self, speed, message):
            return message

    scenario, quiet = THREAT_CASES["K"], np.zeros((100, 2))
    braking = AttackSignals(20, np.repeat([-2.5, 0], [80, 20]), quiet[:, 0], quiet, quiet[:, :1])
    trusting, watching = (
        least_gap(scenario, one, braking, [[3.0]] * 100) for one in (Trusting(), Receiver(scenario))
    )
    assert trusting < margin(scenario) <= watching
