"""When a design is "not safe" and when only "not proven", and what stands beside its bounds."""

import pytest

from objectives import Cause, assess
from objectives.evaluation import evaluate
from redesign import Design, Scenario
from redesign.scenario import as_scenario
from tests.cases import BACKSTOP_CASES, RECOMMENDED, THREAT_CASES
from tests.objectives.searches import dictate_search

ROOMY = THREAT_CASES["kinematic"].replace(design={"s": 7}, limits={"max_gap": 30})
LOOSE = as_scenario("platoon").replace(design={"kp": 0.5, "kd": 1.5, "h": 1.5, "s": 12})
CARS = BACKSTOP_CASES["cars"]


@pytest.fixture
def harmless(monkeypatch):
    """The scenarios that were searched. Each search keeps 2 m and 3 m/s of margin."""
    searched = []
    dictate_search(monkeypatch, lambda cases: searched.append(cases[0].scenario) or (2.0, 3.0))
    return searched


def with_reserve(reserve, scenario=ROOMY):
    brakes = assess(scenario).braking_demand + reserve
    return scenario.replace(vehicle={"acceleration_limits": [-brakes, 30]})


@pytest.mark.parametrize(
    ("design", "cause"), [(Design(), Cause.GAP), (Design(kp=3, kd=0.1), Cause.UNSTABLE)]
)
def test_a_tight_bound_or_an_unstable_loop_shows_harm_without_a_search(harmless, design, cause):
    result = assess(Scenario(), design)
    assert (result.outcome, result.cause, result.found_gap) == ("not safe", cause, None)
    assert harmless == []


def test_a_miss_within_the_tolerance_is_only_not_proven():
    on_the_edge = RECOMMENDED.s - assess(design=RECOMMENDED).gap_margin
    near, far = (assess(design=RECOMMENDED.replace(s=on_the_edge - x)) for x in (0.01, 0.2))
    assert (near.outcome, near.cause, far.outcome) == ("not proven", Cause.NEAR_MISS, "not safe")


def test_a_loose_bound_is_not_proven_and_has_the_worst_run_beside_it(harmless):
    result = assess(LOOSE)
    assert (result.outcome, result.cause, result.tight) == ("not proven", Cause.LOOSE_BOUND, False)
    assert result.gap_margin < 0
    assert (result.found_gap, result.found_speed) == (2, 37)
    assert "follower 2" in result.reason
    assert "attack" not in result.reason
    assert assess(LOOSE, simulate=False).found_gap is None


def test_a_run_that_does_harm_settles_a_loose_bound(monkeypatch):
    dictate_search(monkeypatch, lambda cases: (-1.0, 3.0))
    result = assess(LOOSE)
    assert (result.outcome, result.basis, result.found_gap) == ("not safe", "harm found", -1)


def test_the_first_car_that_fails_decides(harmless):
    result = assess(LOOSE.replace({"vehicle.acceleration_limits": [-4, 3]}))
    first, second, _ = result.followers
    assert first.gap_margin > 0 > second.gap_margin
    assert (result.outcome, result.cause, result.found_gap) == ("not proven", Cause.BRAKES, 2)
    assert f"follower 1 may demand braking of {first.braking_demand:.2f}" in result.reason


@pytest.mark.parametrize(
    ("period", "reserve", "basis"),
    [(0.1, 0.019, "tested"), (0.1, 0.021, "proven"), (0.2, 0.05, "tested")],
)
def test_a_brake_reserve_that_a_command_could_use_between_samples_is_only_tested(
    harmless, period, reserve, basis
):
    result = assess(with_reserve(reserve, ROOMY.replace({"link.sample_time": period})))
    assert (result.safe, result.basis, result.saturation) == (True, basis, basis)
    assert ("its brakes keep up" in result.evidence) == (basis == "tested")
    assert any("to spare" in text for text in result.warnings) == (basis == "tested")


def test_each_case_is_judged_by_its_own_brakes_and_engine(harmless):
    def with_case(limits):
        case = {"name": "laden", "vehicle": {"acceleration_limits": limits}}
        return assess(with_reserve(1).replace(cases=[case]))

    weak_brakes = with_case([-5, 30])
    assert (weak_brakes.cause, weak_brakes.violations) == (Cause.BRAKES, ("braking_demand",))
    assert 'the brakes give 5, in case "laden"' in weak_brakes.reason
    assert with_case([-30, 2]).cause is Cause.ENGINE
    assert [with_case([-30, engine]).basis for engine in (3, 30)] == ["tested", "proven"]


@pytest.mark.parametrize(
    ("changes", "warned"),
    [
        ({"link.delay": 0.05}, True),
        ({"cases": [{"name": "near", "link": {"delay": 0.05}}]}, True),
        ({"link.delay": 0.1}, False),
        ({"link.delay": 0}, False),
        ({"link.delay": 0.05, "controller.feedforward": 0}, False),
    ],
)
def test_a_delay_that_leaves_out_the_period_of_the_messages_is_the_first_warning(changes, warned):
    first, *_ = assess(ROOMY.replace(changes)).warnings
    assert first.startswith("link.delay = 0.05 s is too short") == warned


def test_a_backstop_needs_no_search_and_is_the_same_for_every_threat_and_platoon(harmless):
    alone = assess(CARS)
    others = {"platoon.followers": 20, "threat.level": "none"}
    for result in (alone, assess(CARS.replace(others))):
        assert (result.outcome, result.basis, result.saturation) == ("safe", "proven", "proven")
        assert {row.gap_margin for row in result.threats.values()} == {alone.gap_margin}
        assert {row.basis for row in result.threats.values()} == {"proven"}
    assert harmless == []
    expected = {"floor": 0.61, "set_speed": 36.02, "braking": 7.8, "front_braking": 8.2}
    assert alone.to_dict()["backstop"] == pytest.approx(expected, abs=0.1)
    assert assess().to_dict(threats=False)["backstop"] is None
    assert "backstop" not in assess().to_pandas()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"design.s": 5}, Cause.TOO_CLOSE),
        ({"critical.speed_limit": 37}, Cause.TOO_FAST),
        ({"design.kp": 30}, Cause.UNSTABLE),
    ],
)
def test_with_a_backstop_a_design_is_never_worse_than_not_proven(changes, cause):
    result = assess(CARS.replace(changes))
    assert (result.safe, result.outcome, result.cause) == (False, "not proven", cause)


def test_a_design_that_follows_too_closely_is_given_the_s_that_it_needs():
    result = assess(CARS.replace({"design.s": 5}))
    needed = float(result.reason.split("s ≥ ")[1].split()[0])
    verdicts = [assess(CARS.replace({"design.s": s})).safe for s in (needed, needed - 0.011)]
    assert (verdicts, result.backstop["floor"]) == ([True, False], 0)


def test_brakes_and_engine_do_not_limit_safety_with_a_backstop():
    weak = CARS.replace({"vehicle.acceleration_limits": [-4, 1], "design.s": 60})
    result = assess(weak)
    assert (result.safe, result.braking_demand > 4, result.notes) == (True, True, ())
    assert "braking_demand" not in result.slack
    assert any("Ordinary driving may demand" in text for text in result.warnings)
    assert evaluate(weak, weak.design, ["critical_distance"]).safe


@pytest.mark.parametrize(("asked", "used"), [(None, 8.2), (6, 8.2), (9, 9)])
def test_a_front_braking_below_the_cars_own_is_raised_with_a_warning(asked, used):
    result = assess(CARS.replace({"backstop.front_braking": asked}))
    assert f"emergency stop at {used} m/s²" in result.scope
    assert any("raised from 6 to 8.2" in text for text in result.warnings) == (asked == 6)


@pytest.mark.parametrize(("name", "uses_radio"), [("paper", True), ("plexe-acc", False)])
def test_the_warning_about_long_platoons_names_messages_only_where_they_are_used(name, uses_radio):
    design = Design(kp=3, kd=4, h=0.5, s=9) if uses_radio else Design(kp=0.05, kd=0.84, h=1.2, s=9)
    [warning] = (text for text in assess(name, design, simulate=False).warnings if "and-go" in text)
    assert ("honest messages" in warning) == uses_radio
