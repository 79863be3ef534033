"""Which design is put forward, and what the headline says of it."""

import pytest

from objectives import critical_distance, road_capacity
from objectives.evaluation import Evaluation
from redesign import Design, Scenario
from studies import compare
from studies.reporting import findings, output
from studies.search.ranking import recommend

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
