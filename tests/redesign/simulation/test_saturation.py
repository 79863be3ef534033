"""Which runs try a saturating car, and what is read from them."""

from types import SimpleNamespace

import numpy as np
import pytest

from redesign.certificate import margins_by_case
from redesign.simulation import _saturation
from tests.cases import THREAT_CASES

SCENARIO = THREAT_CASES["G"].replace(
    envelope={"speed": [5, 20]},
    link={"message_limits": [-4, 3.5]},
    critical={"min_gap": 1, "speed_limit": 40},
)


def case_under(level):
    return margins_by_case(SCENARIO, SCENARIO.design)[0].under(level)


@pytest.mark.parametrize(("level", "margins"), [("stealthy", (2, 7)), ("any", (-0.5, -2))])
def test_what_follows_an_alarm_counts_unless_the_threat_is_stealthy(monkeypatch, level, margins):
    run = SimpleNamespace(
        statistic=np.array([[0, 0], [2, 0], [0, 0]]),
        gap=np.array([[5, 5], [4, 4], [0.5, 3]]),
        speed=np.array([[30, 30], [31, 31], [42, 33]]),
    )
    monkeypatch.setattr(_saturation, "play", lambda *_, **__: run)
    assert _saturation.saturated_margins(case_under(level)) == margins


@pytest.mark.parametrize(("level", "count"), [("stealthy", 1), ("fallback", 3), ("any", 5)])
def test_each_manoeuvre_comes_with_the_lies_that_the_level_allows(level, count):
    scripts = list(_saturation._manoeuvres(case_under(level), 5))
    assert len(scripts) == count * len(list(_saturation._throttle_then_brake(case_under(level))))
    command = scripts[0].command
    moments = [command.argmax(), command.argmin()]
    told = np.array([(one.command + one.injection)[moments] for one in scripts[:count]])
    lies = [(3, -2.5), (0, 0), (3, 0), (-4, 3.5), (3.5, 3.5)]
    assert told == pytest.approx(np.array(lies[:count]), abs=0.01)


def test_the_manoeuvres_reach_each_top_speed_wait_and_come_back():
    waits = {}
    for start, command in _saturation._throttle_then_brake(case_under("any")):
        speed = start + 0.1 * np.cumsum(command)
        assert speed[-1] == pytest.approx(5)
        waits.setdefault(round(speed.max(), 6), []).append(0.1 * np.sum(speed > speed.max() - 1e-9))
    assert list(waits) == [8, 11, 17, 20]
    assert waits[8] == pytest.approx([0, 1, 2, 4], abs=0.25)
    assert (waits[20][0], waits[20][-1]) == pytest.approx((0, 20), abs=0.25)
