"""A user's own metric and constraint, on one design."""

import copy
import json
import math
import pickle

import numpy as np
import pytest

from objectives import CONSTRAINTS, METRICS, Constraint, Metric, assess
from objectives.criteria import choose_criteria
from objectives.evaluation import evaluate
from redesign import Design, InputError, Scenario, SolverError

GOOD = Design(kp=0.8, kd=2.5, h=0.42, s=5)
POINT = tuple(dict(GOOD).values())


def metric(function=lambda *_: 1.0, **changes):
    described = {"name": "mine", "unit": "", "direction": "maximize", "meaning": "mine"}
    return Metric(**described | {"function": function} | changes)


def constraint(function=lambda *_: 1.0, **changes):
    return Constraint(
        **{"name": "rule", "unit": "s", "meaning": "", "function": function} | changes
    )


def test_each_case_is_asked_on_its_own_and_the_worst_counts():
    lags = {"slow": 0.12, "quick": 0.09}
    scenario = Scenario(cases=[{"name": n, "vehicle": {"tau": tau}} for n, tau in lags.items()])

    def lag(kp, kd, h, s, case):
        assert ((kp, kd, h, s), case.cases) == (POINT, ())
        return case.vehicle.tau

    rule = constraint(lambda *given: 0.11 - lag(*given))
    both = [metric(lag), metric(lag, name="other", direction="minimize"), "road_capacity"]
    result = assess(scenario, GOOD, objectives=both, constraints=rule)
    assert result.objectives == {"mine": 0.09, "other": 0.12, "road_capacity": result.road_capacity}
    assert result.slack["rule"] == rule(*POINT, scenario) == pytest.approx(-0.01)
    assert result.tightest_case["rule"] == "slow"
    assert (result.safe, result.feasible, result.violations) == (True, False, ("rule",))
    assert result.to_pandas().loc[0, "other"] == both[1](*POINT, scenario) == 0.12


def unverified(*given):
    raise SolverError("unsure")


@pytest.mark.parametrize("function", [lambda *_: math.nan, lambda *_: -np.inf, unverified])
def test_no_value_is_the_worst_value(function):
    assert metric(function)(*POINT) == -math.inf
    assert metric(function, direction="minimize")(*POINT) == math.inf
    result = assess(design=GOOD, constraints=[constraint(function)])
    assert (result.feasible, result.slack["rule"]) == (False, -math.inf)


def test_no_value_in_one_case_is_not_hidden_by_the_others():
    scenario = Scenario(cases=[{"name": "slow", "vehicle": {"tau": 0.12}}])

    def function(kp, kd, h, s, case):
        return math.nan if case.vehicle.tau > 0.1 else 1.0

    assert metric(function)(*POINT, scenario) == constraint(function)(*POINT, scenario) == -math.inf


@pytest.mark.parametrize("slack", [0, np.float32(0.5), np.int64(2), np.array([1.0]), math.inf])
def test_any_kind_of_number_is_a_slack(slack):
    result = assess(design=GOOD, constraints=[constraint(lambda *_: slack)])
    assert result.feasible
    assert type(result.slack["rule"]) is float


@pytest.mark.parametrize("value", [False, np.False_, None, "1", 1j, np.ones(2), np.ma.masked])
def test_what_is_no_number_is_refused(value):
    for one in (metric(lambda *_: value), constraint(lambda *_: value)):
        with pytest.raises(InputError, match=f'"{one.name}" returned .* at kp = 0.8, kd = 2.5'):
            one(*POINT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *(
            (lambda make=make, name=name: make(name=name), "is taken")
            for make in (metric, constraint)
            for name in ("Gap margin", "max_gap", "trial", "slack_mine")
        ),
        (lambda: metric(name=""), "cannot name"),
        (lambda: metric(name="two\nlines"), "cannot name"),
        (lambda: metric(unit=None), "unit = None"),
        (lambda: metric(direction="max"), "Allowed: maximize, minimize"),
        (lambda: metric(scale="margin"), "Allowed: linear, log"),
        (lambda: metric(lambda *_: -1, scale="log")(*POINT), "needs positive values"),
        (lambda: metric(3), "cannot be called"),
        (lambda: metric(lambda kp: kp)(*POINT), "raised TypeError"),
        (lambda: constraint(typical=0), "positive number"),
        (lambda: assess(objectives=[metric(), metric()]), "Two metrics"),
        (lambda: assess(objectives=metric(), constraints=constraint(name="Mine")), "Two metrics"),
        (lambda: assess(objectives=lambda *_: 1), "cannot be an objective"),
        (lambda: assess(constraints=[metric()]), "cannot be a constraint"),
        (lambda: assess(constraints="rule"), "not a built-in constraint"),
        (lambda: assess(constraints="min_critical_distance"), "has no limit"),
    ],
)
def test_a_bad_description_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_every_released_column_is_a_taken_name_and_a_later_one_yields_to_the_users():
    for name in evaluate(Scenario(), GOOD, []).row(scenario=Scenario()):
        if name not in ("basis", "cruise_gap"):
            with pytest.raises(InputError, match="is taken"):
                metric(name=name)
            continue
        own = metric(name=name, function=lambda *_: 7.0)
        trial = evaluate(Scenario(), GOOD, choose_criteria(Scenario(), own))
        assert trial.row([name], scenario=Scenario())[name] == 7
        assert assess(design=GOOD, objectives=own).to_pandas().loc[0, name] == 7


def test_built_in_ones_pickle_by_name_and_can_be_passed():
    for one in (*METRICS.values(), *CONSTRAINTS.values()):
        assert pickle.loads(pickle.dumps(one)) is one
    given = assess(constraints=["max_gap", CONSTRAINTS["string_stability"]])
    assert given.slack == assess().slack


def test_an_assessment_refuses_changes_but_can_be_copied():
    result = assess(objectives="road_capacity")
    for table in (result.slack, result.tightest_case, result.case_distances, result.objectives):
        with pytest.raises(TypeError):
            table["new"] = 1
        with pytest.raises(TypeError):
            table.clear()
        assert json.loads(json.dumps(table)) == copy.deepcopy(table) == table
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_only_a_log_scale_refuses_a_value_that_is_not_positive():
    def metric(value, scale):
        return Metric("mine", "", "minimize", "mine", lambda *given: value, scale)(1, 1, 1, 1)

    assert (metric(-2, "linear"), metric(2, "log")) == (-2, 2)
    with pytest.raises(InputError, match="log scale"):
        metric(0, "log")
