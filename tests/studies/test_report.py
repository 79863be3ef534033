import io
import re
import shutil
from importlib.util import find_spec

import pandas as pd
import pytest
from openpyxl import load_workbook

from redesign import Design, Scenario
from studies import compare, optimize, report
from tests.support import strict_json

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
FIGURES = {
    "map",
    "map_headways",
    "speed",
    "attack_baseline",
    "attack_proposal",
    "ellipsoids",
    "string_stability",
    "sensitivity",
}
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
needs_browser = pytest.mark.skipif(
    not (BROWSER and find_spec("playwright")),
    reason='needs Chromium on the PATH and pip install ".[browser]"',
)
pytestmark = [pytest.mark.xdist_group("report"), pytest.mark.usefixtures("coarse_maps")]


@pytest.fixture(scope="module")
def studied(tmp_path_factory, coarse_maps):
    folder = tmp_path_factory.mktemp("studied")
    study = optimize(
        objectives=["critical_distance", "road_capacity"], trials=100, jobs=1, out=folder
    )
    report(study, jobs=1).save(folder)
    return folder


@pytest.fixture(scope="module")
def compared(tmp_path_factory, coarse_maps):
    folder = tmp_path_factory.mktemp("compared")
    designs = {
        SCRIPT: Design(kp=0.8, kd=2.5, h=0.42, s=5),
        FORMULA: Design(kp=3, kd=0.1),
        "a|b\n[x](y) $\\bad$ \x07" + "w" * 90: Design(),
    }
    compare(designs, Scenario(cases=[{"name": "@<b>", "vehicle": {"tau": 0.11}}]), jobs=1).save(
        folder
    )
    return folder


def table_cells(page, name):
    table = re.search(f'<table id="{name}">(.*?)</table>', page, re.S)[1]
    return [re.findall(r"<td.*?>(.*?)</td>", row) for row in table.split("<tr>")[2:]]


def test_the_sections_come_in_the_order_that_a_reviewer_needs(studied):
    assert re.findall("<h2>(.*?)</h2>", (studied / "report.html").read_text(encoding="utf-8")) == [
        "Decision",
        "Verdict",
        "Baseline against recommendation",
        "Constraints",
        "Where the gap goes",
        "Safe-gain maps and the safe box",
        "Margin against driving speed",
        "The attack, replayed",
        "Attack ellipsoids",
        "String stability",
        "How the margin moves with delay, lag and noise",
        "Pareto front",
        "The search",
        "Assumptions and limits",
        "Reproducing this report",
    ]


def test_the_numbers_are_those_of_best_json(studied):
    best = strict_json((studied / "best.json").read_text())
    page, stored = (studied / "report.html").read_text(encoding="utf-8"), best | best["design"]
    sheet = pd.read_excel(studied / "report.xlsx", "comparison", index_col=0)["Recommended"]
    text = pd.read_csv(studied / "tables/comparison.csv", index_col=0)["Recommended"]
    rows = table_cells(page, "comparison")
    assert len(rows) == 17
    for name, _, shown, _ in rows:
        value = stored[name.replace(" ", "_")]
        if isinstance(value, bool):
            assert shown == ("yes" if value else "no")
        else:
            assert float(shown) == pytest.approx(value, abs=5e-4, rel=5e-4)
            assert [sheet[name], float(text[name])] == pytest.approx([value, value], rel=1e-12)
            assert f" {shown} |" in (studied / "summary.md").read_text(encoding="utf-8")
    for name, _, shown, *_ in table_cells(page, "constraints"):
        assert float(shown) == pytest.approx(best["slack"][name], abs=5e-4)
    *parts, total = (float(row[2]) for row in table_cells(page, "gap"))
    assert [sum(parts), total] == pytest.approx([best["gap_margin"]] * 2, abs=2e-3)
    assert float(table_cells(page, "replay")[1][1]) == pytest.approx(best["gap_margin"], abs=5e-4)
    assert f"critical distance {best['critical_distance']:.2f} m" in page


def test_the_report_is_rebuilt_the_same_with_no_new_search(studied, run, tmp_path):
    shutil.copytree(studied, tmp_path / "s")
    (tmp_path / "s/report.html").unlink()
    assert run("report", "s", "--jobs", 1)[0] == 0
    for name in ("report.html", "journal.log", "trials.csv", "best.json"):
        assert (tmp_path / "s" / name).read_bytes() == (studied / name).read_bytes()


def test_a_study_of_unstable_designs_still_gets_an_honest_report(tmp_path):
    scenario = Scenario(design={"kp": 3, "kd": 0.1}, search={"kp": [2, 3], "kd": [0.1, 0.15]})
    made = report(optimize(scenario, trials=6, jobs=1), jobs=1)
    made.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "No feasible design was found" in page
    assert "Recommended" not in page
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r'src="[^"]*"', "", page))
    assert len(made.tables["trials"]) == 6
    assert "map" in made.figures


def test_users_text_stays_text(compared):
    page, summary = (
        (compared / name).read_text(encoding="utf-8") for name in ("report.html", "summary.md")
    )
    for text in (page, summary):
        assert "<script" not in text
        assert "<b>" not in text
        assert "&lt;script&gt;" in text
    assert r"a\|b \[x\](y)" in summary
    assert list(pd.read_csv(compared / "tables/candidates.csv")["name"][:2]) == [SCRIPT, "'=1+1"]
    book = load_workbook(io.BytesIO((compared / "report.xlsx").read_bytes()))
    assert (book["candidates"]["A3"].value, book["candidates"]["A3"].data_type) == (FORMULA, "s")
    assert not any(
        cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row
    )


@needs_browser
@pytest.mark.parametrize("which", ["studied", "compared"])
def test_the_page_works_offline_on_a_narrow_screen_and_in_print(which, request):
    from playwright.sync_api import sync_playwright

    address = (request.getfixturevalue(which) / "report.html").as_uri()
    complaints, requests = [], []
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        page = browser.new_page(viewport={"width": 400, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda made: requests.append(made.url))
        page.goto(address)
        drawn = page.eval_on_selector_all(
            "figure",
            "all => all.filter(f => f.querySelector('img').naturalWidth > 0).map(f => f.id)",
        )
        extra = {"pareto", "progress", "importance"} if which == "studied" else set()
        assert {name.removeprefix("figure-") for name in drawn} == FIGURES | extra
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert which == "studied" or SCRIPT in page.inner_text("#candidates")
        assert page.pdf().startswith(b"%PDF")
        browser.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
