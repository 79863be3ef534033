"""How a new study spends its trials, and what it finds."""

import json

import pytest

from objectives import Metric
from objectives.criteria import choose_criteria
from redesign import Design, Scenario
from studies import optimize
from studies.parallel.workers import worker_pool
from tests.support import seeds


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best_known"), [("plexe-acc", 4.735), ("backstop", 1.613)])
@pytest.mark.parametrize("seed", [0, 1])
def test_neither_a_lower_peak_nor_a_flat_ridge_holds_the_search(name, best_known, seed):
    best = optimize(name, seed=seed, jobs=1).best
    assert best.critical_distance >= 0.99 * best_known


@pytest.mark.slow
def test_a_false_peak_on_a_rough_ridge_does_not_end_the_search():
    # With this seed, climbs from the best trial alone stall at 3.364 m.
    assert optimize("mixed-traffic", seed=4).best.critical_distance >= 0.995 * 3.402


@pytest.mark.parametrize("seed", seeds(3, quick=[0]))
def test_a_first_look_already_comes_near_the_best_design(seed):
    assert optimize(trials=40, seed=seed, jobs=1).best.critical_distance > 3.05


@pytest.mark.parametrize("trials", [1, 2, 3, 7])
@pytest.mark.parametrize("objectives", ["gap_margin", ["gap_margin", "road_capacity"]])
def test_a_tiny_study_spends_exactly_its_trials_and_begins_with_the_design_in_use(
    trials, objectives
):
    table = optimize(objectives=objectives, trials=trials, jobs=1).to_pandas()
    assert len(table) == trials
    assert Design(**table.loc[0, ["kp", "kd", "h", "s"]]) == Scenario().design


def test_where_the_objective_ties_the_gap_is_the_widest_allowed(tmp_path):
    soft = Metric("softness", "", "minimize", "kp", lambda kp, *others: kp)
    scenario = Scenario(search={"kd": 2.5, "h": 0.42})
    best = optimize(scenario, objectives=soft, trials=20, jobs=1, out=tmp_path).best
    assert best.design.s + 30 * 0.42 == pytest.approx(scenario.limits.max_gap)
    assert json.loads((tmp_path / "study.json").read_text())["plan"] == 3


def test_workers_answer_in_the_order_asked_though_they_start_with_the_slowest_loop():
    scenario = Scenario()
    designs = [Design(kp=kp, kd=2, h=0.5, s=5) for kp in (0.9, 0.3, 0.6)]
    with worker_pool(1, None) as workers:
        tasks = [(scenario, design) for design in designs]
        results = workers.evaluate(tasks, choose_criteria(scenario, "critical_distance"))
    assert [result.design for result in results] == designs
