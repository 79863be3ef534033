import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from objectives import METRICS, assess, critical_distance
from redesign import Design, InputError, Scenario
from studies import gain_map, safe_box
from studies.plots import plot_map

GOOD = Design(kp=0.8, kd=2.5, h=0.42, s=5)


def test_the_command_writes_margins_wherever_the_loop_is_stable(run, tmp_path):
    assert run("map", "--points", 8, "--jobs", 2, "--out", "m")[0] == 0
    table = pd.read_csv(tmp_path / "m/map.csv")
    assert len(table) == 64
    assert (table["critical_distance"].notna() == (table["phase_margin"] > 0)).all()
    assert table["critical_distance"][~table["feasible"]].notna().any()
    cell = table.dropna(subset="critical_distance").iloc[17]
    assert cell["critical_distance"] == pytest.approx(
        critical_distance(*cell[["kp", "kd", "h", "s"]])
    )
    assert (tmp_path / "m/map.png").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in (tmp_path / "m/map.svg").read_bytes()


def test_the_figure_names_its_regions_and_centres_its_colours_on_zero():
    grid = gain_map(design=GOOD, points=8, jobs=1)
    [ax] = plot_map(grid, marks={"Baseline": Design(), "Recommended": GOOD})
    assert [text.get_text() for text in ax.figure.legends[0].get_texts()] == [
        "unstable",
        "not string stable",
        "over a limit",
        "critical distance = 0",
        "kd = kp·τ",
        "Baseline (at another h, s)",
        "Recommended",
    ]
    assert ax.collections[0].norm(0) == 0.5
    assert (ax.get_xlabel(), ax.get_xlim()) == ("kp (1/s²)", (0.05, 3))


@pytest.mark.parametrize("objective", METRICS)
@pytest.mark.parametrize("kd", [(0.1, 4), (0.001, 0.002)])
def test_every_objective_draws_even_with_no_safe_or_no_stable_cell(objective, kd):
    grid = gain_map(design=Design(s=0), objective=objective, points=3, ranges={"kd": kd}, jobs=1)
    own = Figure().add_subplot()
    assert plot_map(grid, axes=[own]) == [own]
    own.figure.draw_without_rendering()
    assert "no safe cell" in own.get_title()
    assert grid.summary.startswith("No cell")


def test_delay_and_panels_reach_every_case():
    scenario = Scenario(cases=[{"name": "busy", "link": {"delay": 0.5}}])
    grid = gain_map(
        scenario, GOOD, x="delay", y="s", points=3, panel="h", panel_values=[0.4, 0.5], jobs=1
    )
    table = grid.to_pandas()
    assert len(plot_map(grid)) == 2
    assert len(table) == 18
    assert (table["min_headway"][table["delay"] == 0] == 0).all()
    assert (table["gap_margin"] - table["s"]).round(9).nunique() == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "tau"}, "cannot be mapped"),
        ({"y": "kp"}, "different"),
        ({"points": 10**6}, "2 to 200"),
        ({"ranges": {"kp": (2, 1)}}, "less to more"),
    ],
)
def test_bad_maps_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        gain_map(**options)


def test_the_safe_box_holds_the_design_and_is_safe_between_its_samples_too():
    box = safe_box(design=GOOD, jobs=1)
    assert box.kp[0] < GOOD.kp < box.kp[1]
    assert box.kd[0] < GOOD.kd < box.kd[1]
    assert "sampled" in box.summary
    for kp, kd in itertools.product(np.linspace(*box.kp, 4), np.linspace(*box.kd, 4)):
        result = assess(design=GOOD.replace(kp=kp, kd=kd))
        assert result.safe
        assert result.feasible
    assert safe_box(jobs=1) is None


def test_the_safe_box_ends_where_safety_does_although_the_designs_beyond_are_feasible():
    barely = GOOD.replace(s=GOOD.s - assess(design=GOOD).gap_margin + 0.15)
    box = safe_box(design=barely, jobs=1)
    beyond = [assess(design=barely.replace(kp=box.kp[0] - box.steps[0], kd=kd)) for kd in box.kd]
    assert any(one.feasible and not one.safe for one in beyond)
    assert "safety" in box.stopped_by
    assert box.least_critical_distance > 0
    assert safe_box(design=barely.replace(s=barely.s - 0.3), jobs=1) is None
