"""Which design is put forward, and what the headline says of it."""

import pytest

from objectives import critical_distance, road_capacity
from objectives.criteria import choose_criteria
from objectives.evaluation import Evaluation
from redesign import Design, Scenario
from studies import compare
from studies.reporting import findings, output
from studies.reporting.candidates import BY_MARGIN, assess_candidates, review_candidates
from studies.search.ranking import recommend
from tests.cases import RECOMMENDED, THREAT_CASES

SAFEST, SAFE = Design(kp=0.8, kd=2.5, h=0.42, s=5), Design(kp=0.8, kd=2.5, h=0.42, s=4)
UNSAFE, TOO_FAR = SAFE.replace(s=1), SAFE.replace(s=20)
UNDER, BUT = 'Under the "stealthy" threat,', 'It is not safe under "any".'


@pytest.fixture(autouse=True)
def words_only(monkeypatch):
    monkeypatch.setattr(
        output, "_SECTIONS", (findings.verdict_section, findings.comparison_section)
    )


@pytest.mark.parametrize(
    ("baseline", "candidate", "headline"),
    [
        (Design(), SAFE, f"{UNDER} the design in use is not safe. The recommended one is. {BUT}"),
        (SAFE, SAFEST, f"{UNDER} the design in use is safe, and so is the recommended one. {BUT}"),
        (SAFE, UNSAFE, f"{UNDER} the best feasible design found is not safe."),
        (SAFE, TOO_FAR, "No feasible design was found."),
    ],
)
def test_the_headline_tells_the_truth_of_both_designs(baseline, candidate, headline, tmp_path):
    compare({"one": candidate}, Scenario(design=baseline), jobs=1).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"**{headline}**" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert ('class="headline good"' in page) == (candidate in (SAFE, SAFEST))


def test_compare_recommends_the_feasible_design_with_the_greatest_margin():
    designs = {"a": SAFE, "b": TOO_FAR, "c": SAFEST, "d": UNSAFE}
    table = compare(designs, jobs=1).tables["comparison"].set_index("Quantity")
    assert table.loc["s", "Recommended"] == SAFEST.s


def test_the_compromise_is_the_safe_design_whose_poorest_objective_is_best():
    def trial(distance, capacity):
        values = {"critical_distance": distance, "road_capacity": capacity}
        pieces = {name: [value] for name, value in values.items()}
        return Evaluation(Design(s=10 + distance), {}, values, pieces, distance > 0, "nominal")

    points = [(4, 1000), (3.5, 1300), (2.5, 1700), (1, 2000), (-9, 9000)]
    chosen = recommend([trial(*point) for point in points], [critical_distance, road_capacity])
    assert chosen.values["critical_distance"] == 2.5


def review_of(designs, scenario, objective="critical_distance"):
    criteria = choose_criteria(scenario, objective)
    results = assess_candidates(scenario, designs, criteria, progress=False)
    return review_candidates(scenario, results, criteria, jobs=1)


def test_with_no_feasible_candidate_the_nearest_is_put_forward():
    review = review_of({"far": TOO_FAR, "near": SAFE.replace(s=6)}, Scenario())
    assert (review.chosen, review.proposal.design.s) == (False, 6)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("road_capacity", "with the greatest road capacity"),
        ("ellipsoid_volume", "with the least ellipsoid volume"),
        (["road_capacity", "ellipsoid_volume"], "a compromise"),
    ],
)
def test_the_report_gives_the_rule_that_chose(objective, words):
    review = review_of({"one": SAFE}, Scenario(), objective)
    assert words in findings.candidates_section(review).blocks[0]


def test_the_decision_table_marks_just_what_fails_and_the_rows_of_the_chosen_threat():
    scenario = THREAT_CASES["K"].replace(vehicle={"acceleration_limits": [-8, 12]})
    table = findings.decision_section(review_of({"one": RECOMMENDED}, scenario)).blocks[0]
    frame = table.frame
    assert set(frame.loc[list(table.chosen), "Threat"]) == {"stealthy"}
    marked = {(frame.loc[row, "Threat"], name.split(" (")[0]) for row, name in table.alarming}
    failing = ("Critical distance", "Gap margin", "Braking demand", "Safe")
    assert marked == {("any", name) for name in failing}


@pytest.mark.parametrize("cases", [[], [{"name": "laden", "vehicle": {"tau": 0.12}}]])
def test_a_review_lists_its_cases_and_the_rows_that_it_left_out(cases):
    scenario, problems = Scenario(cases=cases), ["row 3: kp is empty"] * len(cases)
    results = assess_candidates(scenario, {"a": SAFE}, BY_MARGIN, progress=False)
    review = review_candidates(scenario, results, BY_MARGIN, problems=problems, jobs=1)
    assert ("row 3" in str(findings.candidates_section(review).blocks)) == bool(cases)
    assert ("laden" in str(findings.comparison_section(review).blocks)) == bool(cases)
