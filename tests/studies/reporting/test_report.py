import html
import io
import re
import shutil
import threading
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from openpyxl import load_workbook
from scipy.ndimage import binary_erosion

from objectives.criteria import BUILT_IN
from redesign import Design, Scenario
from studies import assess, compare, load_scenario, optimize, report
from studies.output.figures import GOLD
from studies.reporting import _drawing, output
from studies.reporting._evidence import string_section
from studies.reporting._explaining import gap_section, platoon_section
from studies.reporting._findings import decision_section
from studies.reporting._mapping import maps_section
from studies.reporting._review import Review
from tests.support import strict_json

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
FIGURES = {
    "closest_approach",
    "gap",
    "map",
    "map_headways",
    "speed",
    "attack_baseline",
    "attack_proposal",
    "ellipsoids",
    "string_stability",
    "sensitivity",
}
FIGURE_DATA = {
    "attack_baseline",
    "attack_proposal",
    "gap",
    "importance",
    "map",
    "map_headways",
    "sensitivity",
    "speed",
    "string_stability",
}
RELEASED_TABLES = FIGURE_DATA | {
    "best_trials",
    "comparison",
    "constraints",
    "decision",
    "improvements",
    "replay",
    "safe_box",
    "threats",
    "trials",
    "versions",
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


def test_the_decision_comes_first_and_the_internals_are_folded_away(studied):
    page = (studied / "report.html").read_text(encoding="utf-8")
    assert re.findall("^<h2>(.*?)</h2>", page, re.M) == [
        "Decision",
        "What the car must run",
        "Where the gap goes, and what would help",
        "Under each threat",
        "Which gains are safe",
        "If delay, lag or noise differ",
        "Pareto front",
        "Assumptions and limits",
    ]
    folded = re.findall("<details><summary><h2>(.*?)</h2>", page)
    assert {"The search", "Constraints", "Reproducing this report"} <= set(folded)
    assert page.count("</details>") == len(folded)
    assert "must hold itself still" in page.split("<h2>Where the gap goes")[0]


@pytest.mark.parametrize("name", ["report.html", "summary.md"])
def test_no_sentence_is_said_twice(studied, name):
    text = (studied / name).read_text(encoding="utf-8")
    if name == "report.html":
        text = "\n".join(re.findall(r"<(?:p|li|figcaption)\b[^>]*>(.*?)</", text))
    sentences = [one for one in re.split(r"\n-? ?|(?<=\.) ", text) if one.endswith(".")]
    assert len(sentences) > 20
    assert [one for one, count in Counter(sentences).items() if count > 1 and len(one) > 40] == []


def test_the_numbers_are_those_of_best_json(studied):
    best = strict_json((studied / "best.json").read_text())
    page, stored = (studied / "report.html").read_text(encoding="utf-8"), best | best["design"]
    sheet = pd.read_excel(studied / "report.xlsx", "comparison", index_col=0)["Recommended"]
    text = pd.read_csv(studied / "tables/comparison.csv", index_col=0)["Recommended"]
    rows = table_cells(page, "comparison")
    rows = [row for row in rows if not row[0].startswith(("gap lost", "allowance"))]
    assert len(rows) == 18
    for name, _, shown, _ in rows:
        value = stored["basis" if name == "rests on" else name.replace(" ", "_")]
        if isinstance(value, str):
            assert shown == value
        elif isinstance(value, bool):
            assert shown == ("yes" if value else "no")
        else:
            assert float(shown) == pytest.approx(value, abs=5e-4, rel=5e-4)
            assert [sheet[name], float(text[name])] == pytest.approx([value, value], rel=1e-12)
            assert f" {shown} |" in (studied / "summary.md").read_text(encoding="utf-8")
    for name, _, shown, *_ in table_cells(page, "constraints"):
        assert float(shown) == pytest.approx(best["slack"][name], abs=5e-4)
    lost = pd.read_csv(studied / "tables/gap.csv")["loss"].sum()
    assert best["design"]["s"] - lost == pytest.approx(best["gap_margin"])
    assert float(table_cells(page, "improvements")[0][2]) == round(best["gap_margin"], 2)
    assert float(table_cells(page, "replay")[1][1]) == pytest.approx(best["gap_margin"], abs=5e-4)
    first = {name: shown for name, _, shown, _ in table_cells(page, "decision")}
    design = best["design"]
    numbers = {
        "Gap at 108 km/h (m)": design["s"] + 30 * design["h"],
        "Least gap (m)": best["gap_margin"],
        "Top speed (m/s)": 40 - best["speed_margin"],
        "Hardest braking (m/s²)": best["braking_demand"],
        **dict(zip(["kp (1/s²)", "kd (1/s)", "h (s)", "s (m)"], design.values(), strict=True)),
    }
    words = {"Verdict": "safe", "Why": "proven", "Feasible": "yes"}
    assert first.keys() == numbers.keys() | words.keys()
    assert {name: first[name] for name in words} == words
    cells = {row[0]: row[2] for row in load_workbook(studied / "report.xlsx")["decision"].values}
    for name, value in numbers.items():
        assert float(first[name]) == pytest.approx(value, abs=0.05 if "km/h" in name else 0.005)
        assert cells[name] == pytest.approx(value, rel=1e-12)


def test_the_question_comes_before_the_answer_and_first_in_the_workbook(studied):
    for name in ("report.html", "summary.md"):
        text = (studied / name).read_text(encoding="utf-8")
        assert text.index("brakes at up to 2.5 m/s²") < text.index("is SAFE")
    sheet = load_workbook(studied / "report.xlsx").worksheets[0]
    rows = {quantity: values for _, quantity, *values in sheet.values}
    assert sheet.title == "question"
    assert rows["Acceleration (m/s²)"] == [-2.5, 3]
    assert rows["Actuator delay (s)"] == [0.2, None]
    assert "raise no alarm" in rows["Attacker"][0]


def test_what_only_feeds_a_figure_is_a_file_and_no_sheet(studied):
    book = load_workbook(studied / "report.xlsx")
    files = {path.stem for path in (studied / "tables").iterdir()}
    assert files >= RELEASED_TABLES
    assert files - set(book.sheetnames) >= FIGURE_DATA
    assert {"trials", "pareto", "constraints", "improvements"} <= set(book.sheetnames)
    assert {"h (s)", "gap margin (m)", "slack max gap (m)"} <= set(next(book["trials"].values))
    _, _, *changes = book["improvements"].values
    assert min(abs(buys) for _, buys, *_ in changes) >= 0.005
    assert len(pd.read_csv(studied / "tables/improvements.csv")) > len(changes)


@pytest.mark.slow
def test_the_report_is_rebuilt_the_same_with_no_new_search(studied, run, tmp_path):
    shutil.copytree(studied, tmp_path / "s")
    (tmp_path / "s/report.html").unlink()
    assert run("report", "s", "--jobs", 1)[0] == 0
    for name in ("report.html", "journal.log", "trials.csv", "best.json"):
        assert (tmp_path / "s" / name).read_bytes() == (studied / name).read_bytes()


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_the_threat_table_marks_the_chosen_threat_and_every_unsafe_entry(studied):
    page = (studied / "report.html").read_text(encoding="utf-8")
    table = pd.read_csv(studied / "tables/threats.csv")
    rows = re.search('<table id="threats">(.*?)</table>', page, re.S)[1].split("<tr")[2:]
    assert set(table["Safe"]) == {True, False}
    for row, (_, threat, safe, _, *margins, _) in zip(rows, table.to_numpy(), strict=True):
        assert row.startswith(' class="chosen"') == (threat == "stealthy")
        marked = ["alarming" in cell for cell in row.split("<td")[1:]]
        assert marked == [False, False, not safe, *(not one > 0 for one in margins), False]


@pytest.mark.slow
def test_a_design_that_fails_its_simulations_gets_no_safe_box():
    good = assess(design=Design(kp=0.8, kd=2.5, h=0.42, s=5))
    for safe in (True, False):
        review = Review(Scenario(), BUILT_IN, good, replace(good, safe=safe), chosen=True, jobs=1)
        assert ("safe_box" in maps_section(review).data) == safe


@pytest.mark.slow
def test_workers_give_the_same_report(studied, run, tmp_path):
    shutil.copytree(studied, tmp_path / "s")
    assert run("report", "s", "--jobs", 2)[0] == 0
    assert (tmp_path / "s/report.html").read_bytes() == (studied / "report.html").read_bytes()


def test_a_figure_that_was_drawn_ahead_is_drawn_again_after_a_restyling(tmp_path, monkeypatch):
    def wait_for_the_drawing(_):
        assert drawn.wait(60)

    drawn, draw = threading.Event(), _drawing.render_whole
    monkeypatch.setattr(_drawing, "render_whole", lambda figure: (draw(figure), drawn.set())[0])
    monkeypatch.setattr(output, "_SECTIONS", (string_section, wait_for_the_drawing))
    monkeypatch.setattr(output, "_BUSY_WORKERS", (wait_for_the_drawing,))
    made = compare({"one": Design()})
    made.figures["string_stability"].set_facecolor("black")
    made.save(tmp_path)
    assert imread(tmp_path / "figures/string_stability.png")[0, 0, :3].max() == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "said", "unsaid"),
    [
        ("plexe-acc", ["worst manoeuvre"], ["under the alarm.", "Under each threat", "Attack ell"]),
        ("ventos", ["Baseline: h = 0.71 s, allows at most"], []),
        ("mixed-traffic", ["kinematic monitor. The attack ends", "keeps its ranges"], []),
    ],
)
def test_captions_suit_the_threat_the_monitor_and_the_law(example, said, unsaid, tmp_path):
    scenario = load_scenario(example)
    compare({"one": Design(kp=0.7, kd=2, h=0.73, s=8)}, scenario).save(tmp_path)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert all(text in page for text in said)
    assert not any(text in page for text in (*unsaid, "real estimator", "inf m"))
    assert page.count(assess(scenario).law) == 1
    for image in map(imread, (tmp_path / "figures").iterdir()):
        assert image[[0, -1]].min() == image[:, [0, -1]].min() == 1  # nothing is cut off


@pytest.mark.slow
def test_along_a_platoon_no_run_passes_its_bound_and_loose_bounds_are_hollow():
    scenario = load_scenario("platoon").replace(critical={"min_gap": 1})
    result = assess(scenario, Design(kp=1.07, kd=2.47, h=1.74, s=9), simulate=False)
    section = platoon_section(Review(scenario, BUILT_IN, result, result, chosen=True))
    table, [[picture]] = section.data["platoon"], section.blocks
    assert list(table["follower"]) == [1, 2, 3]
    assert table["gap_margin"].min() == result.gap_margin
    assert (table["found_gap_margin"] >= table["gap_margin"]).all()
    assert (table["found_braking"] <= table["braking_demand"] + 0.02).all()
    assert table["found_gap_margin"][0] < table["gap_margin"][0] + 0.5
    for ax, column in zip(picture.figure.axes, ("gap_margin", "braking_demand"), strict=True):
        drawn = {line.get_gid(): list(line.get_ydata()) for line in ax.lines}
        assert (drawn["tight"], drawn["not tight"]) == ([table[column][0]], list(table[column][1:]))


@pytest.mark.slow
@pytest.mark.parametrize("level", ["fallback", "none"])
def test_a_report_on_the_guard_says_once_that_the_threats_are_the_same(level, tmp_path):
    scenario = load_scenario("guarded").replace(threat={"level": level})
    made = compare({"one": Design(kp=0.304, kd=2.15, h=0.536, s=5.9)}, scenario, jobs=1)
    made.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    attacked = level != "none"
    assert page.count("the same under all three threats") == attacked
    assert ('id="threats"' in page) != attacked
    assert ("worst attack" in page) == attacked
    assert "threats" in made.tables
    assert "Alarms" not in page


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S))


@pytest.mark.slow
def test_plain_acc_has_no_radio_on_the_page_and_keeps_every_released_name(tmp_path):
    scenario = Scenario(
        controller={"feedforward": 0},
        monitor={"kind": "guard"},
        design={"kp": 1.2, "kd": 2, "h": 1.4, "s": 4},
        limits={"max_gap": 50},
    )
    made = report(optimize(scenario, trials=8, jobs=1), jobs=1)
    made.save(tmp_path)
    text = text_of(tmp_path).split("Reproducing this report")[0]
    for words in (
        "link",
        "guard",
        "monitor",
        "receiver",
        "Attack ellipsoids",
        "attack and noise",
        "PED-ANOVA",
    ):
        assert words not in text
    assert "link delay (s)" not in [ax.get_xlabel() for ax in made.figures["sensitivity"].axes]
    assert "message" not in [
        line.get_label() for line in made.figures["attack_proposal"].axes[2].lines
    ]
    assert set(made.figures) == FIGURES | {"progress", "importance"}
    assert set(made.figures) == {path.stem for path in (tmp_path / "figures").iterdir()}
    assert set(made.tables) >= RELEASED_TABLES - {"safe_box"}
    # The proof has one allowance, wherever it is given.
    allowance = made.tables["gap"].set_index("cause")["loss"]["allowances"]
    assert allowance > 0.05
    assert made.tables["comparison"].iloc[:, [0, 2]].values.tolist()[-1] == [
        "allowance within samples and for abrupt cars",
        pytest.approx(allowance),
    ]
    assert re.findall(r"allowance of ([\d.]+) m", text) == [f"{allowance:.2f}"]


@pytest.mark.slow
def test_a_loose_bound_is_not_proven_and_stands_beside_the_worst_run(tmp_path):
    scenario = load_scenario("platoon")
    design = Design(kp=1.07, kd=2.47, h=1.74, s=6.5)
    result = assess(scenario, design)
    assert result.gap_margin < 0 < result.found_gap
    review = Review(scenario, BUILT_IN, result, result, chosen=True, jobs=1)
    table = decision_section(review).tables[0].frame.set_index("Design")["Best found"]
    assert (table["Verdict"], table["Why"]) == ("not proven", "the bound is too loose")
    assert table["Least gap (m)"] == result.gap_margin
    assert table["Least gap found (m)"] == result.found_gap
    [[picture], caution, *_] = gap_section(review).blocks
    assert f"{result.found_gap:.2f} m" in caution
    assert "alse" not in str(picture.figure.axes[0].get_yticklabels())


@pytest.mark.slow
def test_with_a_backstop_the_scope_is_said_once_and_the_linear_proof_is_left_out(tmp_path):
    made = compare({"tuned": Design(kp=0.52, kd=2.5, h=0.65, s=7.5)}, "backstop", jobs=1)
    made.save(tmp_path)
    opening = text_of(tmp_path).split("Assumptions and limits")[0]
    for words in ("any number of cars", "emergency stop at 8.2", "120 m ahead", "Not covered"):
        assert opening.count(words) == 1
    assert not {"ellipsoids", "platoon", "speed"} & set(made.figures)
    for words in ("Under each threat", "linear model", "ellipsoid", "allowance"):
        assert words not in text_of(tmp_path)
    settings = made.tables["backstop"].set_index("The backstop's setting")["Value"]
    assert settings["Floor (m)"] == pytest.approx(1.61, abs=0.01)


@contextmanager
def opened(folder, width):
    """Yield the report in a browser, and check that it neither complains nor fetches anything."""
    from playwright.sync_api import sync_playwright

    address = (folder / "report.html").as_uri()
    complaints, requests = [], []
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        page = browser.new_page(viewport={"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda made: requests.append(made.url))
        page.goto(address)
        yield page
        browser.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.slow
@needs_browser
@pytest.mark.parametrize("which", ["studied", "compared"])
def test_the_page_works_offline_on_a_narrow_screen_and_in_print(which, request):
    with opened(request.getfixturevalue(which), 400) as page:
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        drawn = page.eval_on_selector_all(
            "figure",
            "all => all.filter(f => f.querySelector('img').naturalWidth > 0).map(f => f.id)",
        )
        extra = {"pareto", "progress", "importance"} if which == "studied" else set()
        shown = {name.removeprefix("figure-") for name in drawn}
        assert shown | {"map_headways"} == FIGURES | extra
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert which == "studied" or SCRIPT in page.inner_text("#candidates")
        assert page.pdf().startswith(b"%PDF")


@pytest.mark.slow
@needs_browser
def test_the_decision_is_on_the_first_screen_and_the_map_tells_its_values(studied):
    best = strict_json((studied / "best.json").read_text())
    # The topmost thick patch of gold is the recommended design's star.
    gold = np.abs(imread(studied / "figures/map.png")[..., :3] - to_rgb(GOLD)).max(axis=2) < 0.02
    row, column = np.argwhere(binary_erosion(gold, iterations=4))[0]
    with opened(studied, 1280) as page:
        decision = page.locator("#decision").bounding_box()
        for words in ("Gap at 108 km/h", "Proven", "Brakes not checked"):
            assert words in page.inner_text("#section-1")
        assert "first follower" in page.inner_text(".headline")
        assert page.locator("#section-1 img").is_visible()
        assert not page.locator("#best_trials").is_visible()
        assert decision["y"] + decision["height"] <= 800
        shown, image = page.locator(".picture span:visible"), page.locator("#figure-map img")
        assert shown.count() == 0
        image.scroll_into_view_if_needed()
        box = image.bounding_box()
        scale = box["width"] / gold.shape[1]
        page.mouse.move(box["x"] + scale * column, box["y"] + scale * row)
        verdict, place, distance, *_ = shown.inner_text().splitlines()
    assert verdict == "Safe (proven), feasible"
    assert place.startswith(f"kp = {best['design']['kp']:g} ")
    assert distance == f"critical distance {best['critical_distance']:.2f} m"
