import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.spatial import ConvexHull

from objectives import METRICS, Cause, Constraint, assess, critical_distance
from objectives.criteria import Criteria
from objectives.evaluation import evaluate
from redesign import Design, InputError, Scenario
from studies import SafeBox, gain_map, load_scenario, safe_box
from studies.maps._rectangle import cells_of, grow_box
from studies.maps._samples import uncertified
from studies.maps.effort import FULL, design_cost, effort_for
from studies.maps.grid import lay_out
from studies.maps.survey import survey, survey_panels
from studies.maps.sweeps import sensitivity_sweep, string_sweep
from studies.parallel.workers import IN_PROCESS
from studies.plots import plot_map, plot_sensitivity
from studies.plots.curves import draw_sensitivity

GOOD = Design(kp=0.8, kd=2.5, h=0.42, s=5)


@pytest.mark.slow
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


def shown_as(ax, region, points):
    """Say for each point whether the figure paints it as this region."""
    paths = [one.get_paths()[0] for one in ax.collections if one.get_gid() == region]
    rings = [Path(ring) for path in paths for ring in path.to_polygons()]
    return sum((ring.contains_points(points) for ring in rings), np.zeros(len(points))) % 2 == 1


def inner_cells(grid):
    """A cell on the frame is on the outline of its region, where a path cannot tell."""
    table = grid.to_pandas()
    for name in (grid.x, grid.y):
        table = table[table[name].between(table[name].min(), table[name].max(), "neither")]
    return table


def dotted(ax):
    return {tuple(at) for line in ax.lines if line.get_gid() == "cells" for at in line.get_xydata()}


def legend_of(ax):
    return [" ".join(text.get_text().split()) for text in ax.figure.legends[0].get_texts()]


def quick_map(scenario, design, points, ranges=None, **changes):
    grid = lay_out(scenario, design, "kp", "kd", points, ranges)
    return survey(grid, Criteria((critical_distance,)), replace(FULL, **changes), IN_PROCESS)


def test_the_figure_names_its_regions_its_threat_and_its_law():
    grid = gain_map(design=GOOD, points=8, jobs=1)
    [ax] = plot_map(grid, marks={"Baseline": Design(), "Recommended": GOOD})
    assert legend_of(ax) == [
        "safe cell (proven), feasible",
        "between such cells",
        "not safe: it can crash",
        "not proven: the bound just misses",
        "phase margin too low (limits.min_phase_margin)",
        "not string stable",
        "unstable",
        "not certified",
        "critical distance (m)",
        "critical distance = 0",
        "kd = kp·τ",
        "Baseline (at another h, s)",
        "Recommended",
    ]
    assert ax.get_title().splitlines() == [
        "Against false messages that raise no alarm, for the first follower",
        '"ploeg" law, h = 0.42 s, s = 5 m',
    ]
    assert (ax.get_xlabel(), ax.get_xlim()) == ("kp (1/s²)", (0.05, 3))


def test_the_direct_law_has_no_line_of_the_other_law():
    [ax] = gain_map(load_scenario("plexe-acc"), points=4, jobs=1).plot()
    assert ax.get_title().startswith("As plain ACC")
    assert '"direct" law' in ax.get_title()
    assert "kd = kp·τ" not in legend_of(ax)


@pytest.mark.parametrize(
    ("tables", "any_good"),
    [
        ({}, True),
        ({"limits": {"min_critical_distance": 2}}, True),
        ({"vehicle": {"acceleration_limits": [-15.4, 9]}}, True),
        ({"vehicle": {"acceleration_limits": [-30, 1]}}, False),  # no slack tells of a weak engine
    ],
)
@pytest.mark.parametrize("quick", [False, True])
def test_exactly_the_safe_and_feasible_cells_are_marked_and_no_other_is_blue(
    tables, any_good, quick
):
    scenario, ranges = Scenario(**tables), {"kp": (0.2, 1.6), "kd": (1, 3.4)}
    if quick:
        grid = quick_map(scenario, GOOD, 7, ranges)
    else:
        grid = gain_map(scenario, GOOD, points=7, ranges=ranges, jobs=1)
    cells, [ax] = grid.to_pandas(), grid.plot()
    good = cells["safe"].eq(True) & cells["feasible"].eq(True)
    assert dotted(ax) == set(map(tuple, cells[good][["kp", "kd"]].to_numpy()))
    assert not shown_as(ax, "safe and feasible", cells[~good][["kp", "kd"]]).any()
    assert good.any() == any_good
    basis = "not simulated" if "vehicle" in tables else "proven"
    assert set(cells["basis"][good]) <= {basis}
    assert (f"safe cell ({basis}), feasible" in legend_of(ax)) == any_good
    if tables:
        cheap = cells.filter(regex="slack_(?!braking|min_critical)").ge(0).all(axis=1)
        assert (cheap & (cells["critical_distance"] > 0) & ~good).any()


def test_a_quick_map_certifies_few_cells_and_its_blue_is_true_between_them():
    grid = quick_map(Scenario(), GOOD, 11)
    table, [ax] = grid.to_pandas(), grid.plot()
    assert 0 < table["critical_distance"].count() < len(table) / 2
    assert table["safe"][table["feasible"].eq(True)].notna().all()
    assert not table["safe"][table["critical_distance"].isna()].eq(True).any()
    assert f"{(table['safe'] & table['feasible']).sum()} are safe (proven) and" in grid.summary
    assert len(table.query(f"kp == {GOOD.kp} and kd == {GOOD.kd}")) == 1
    points = np.random.default_rng(0).uniform((0.05, 0.1), (3, 4), (400, 2))
    blue = points[shown_as(ax, "safe and feasible", points)]
    assert len(blue) > 10
    for kp, kd in blue:
        result = evaluate(Scenario(), GOOD.replace(kp=kp, kd=kd), ["critical_distance"])
        assert result.values["critical_distance"] > -0.1
        assert min(result.slack["string_stability"], result.slack["min_phase_margin"] / 50) > -2e-3


def test_a_cell_too_costly_to_certify_is_not_shown_as_safe():
    ranges = {"kp": (0.55, 0.95), "kd": (2.2, 2.8)}
    assert quick_map(Scenario(), GOOD, 5, ranges).to_pandas()["safe"].all()
    grid = quick_map(Scenario(), GOOD, 5, ranges, ceiling=design_cost(Scenario(), GOOD))
    cells, [ax] = inner_cells(grid), grid.plot()
    skipped = cells[cells["safe"].isna()][["kp", "kd"]]
    assert len(skipped)
    assert shown_as(ax, "not certified", skipped).all()
    assert not shown_as(ax, "safe and feasible", skipped).any()
    assert "too long to certify" in grid.summary


@pytest.mark.parametrize("points", [2, 3])
def test_neither_a_sliver_between_cells_nor_a_line_of_cells_is_shaded(points):
    narrow = [
        Constraint("above", "", "", lambda kp, *_: kp - 0.78),
        Constraint("below", "", "", lambda kp, *_: 0.82 - kp),
    ]
    ranges = {"kp": (0.7, 0.9), "kd": (2.4, 2.6)}
    [ax] = gain_map(design=GOOD, constraints=narrow, points=points, ranges=ranges, jobs=1).plot()
    assert shown_as(ax, "not certified", [(0.8, 2.45)]).all()
    assert len(dotted(ax)) == (3 if points == 3 else 0)
    assert "between such cells" not in legend_of(ax)


def test_a_single_safe_cell_is_a_dot_and_no_region():
    ranges = {"kp": (0.05, 1.75), "kd": (1.2, 3.8)}
    [ax] = gain_map(design=GOOD, points=3, ranges=ranges, jobs=1).plot()
    assert dotted(ax) == {(0.8, 2.5)}
    assert "safe and feasible" not in {one.get_gid() for one in ax.collections}


@pytest.mark.parametrize("seed", range(2))
def test_every_blue_point_lies_among_the_safe_corners_of_its_square(seed):
    random = np.random.default_rng(seed)
    passes, (kps, kds) = random.random((5, 5)) < 0.7, np.linspace((0.7, 2.4), (0.9, 2.6), 5).T

    def scattered(kp, kd, *_):  # ample room against a slight failure pushes a smooth border far out
        return 50 if passes[np.abs(kps - kp).argmin(), np.abs(kds - kd).argmin()] else -0.01

    ranges, own = {"kp": (0.7, 0.9), "kd": (2.4, 2.6)}, Constraint("own", "", "", scattered)
    [ax] = gain_map(design=GOOD, constraints=own, points=5, ranges=ranges, jobs=1).plot()
    steps = random.uniform(0, 4, (300, 2))
    blue = steps[shown_as(ax, "safe and feasible", (0.7, 2.4) + 0.05 * steps)]
    assert len(blue) > 20
    for point in blue:
        square = point.astype(int) + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        corners = [corner for corner in square if passes[tuple(corner)]]
        assert len(corners) >= 3
        assert (ConvexHull(corners).equations @ [*point, 1] < 1e-3).all()


@pytest.mark.slow
def test_a_reports_map_closes_in_on_a_small_feasible_region():
    scenario, design = load_scenario("guarded"), Design(kp=0.304, kd=2.15, h=0.536, s=5.92)
    grid, criteria = lay_out(scenario, design, "kp", "kd", 9), Criteria((critical_distance,))
    far, near = (
        survey(grid, criteria, FULL, IN_PROCESS, zoom=zoom).to_pandas() for zoom in (False, True)
    )
    assert np.ptp(near["kp"]) * np.ptp(near["kd"]) < np.ptp(far["kp"]) * np.ptp(far["kd"]) / 4
    assert near["safe"].eq(True).sum() > far["safe"].eq(True).sum() > 0


@pytest.mark.parametrize("points", [3, 4, 7])
def test_the_held_design_is_a_cell_on_every_axis(points):
    held = Design(kp=0.0512345678901, kd=4, h=0.4321, s=5.1)
    for x, y, panel in (("kp", "kd", "h"), ("delay", "s", "kp")):
        grid = lay_out(Scenario(), held, x, y, points, panel=panel)
        assert (Scenario(), held) in grid.tasks()
        assert [len(grid.axes[name]) for name in (x, y, panel)] == [points, points, 3]
        assert all(np.diff(values).min() > 0 for values in grid.axes.values())


def test_the_grid_closes_in_where_the_margin_and_no_other_limit_leaves_little_room():
    # Only gains very near the design keep this much of its margin and stay string stable.
    design = Design(kp=0.908, kd=2.97, h=0.406, s=5.82)
    scenario = Scenario(limits={"min_critical_distance": 3.1})
    grid, criteria = lay_out(scenario, design, "kp", "kd", 7), Criteria((critical_distance,))
    far, near = (
        survey(grid, criteria, FULL, IN_PROCESS, zoom=zoom).to_pandas() for zoom in (False, True)
    )
    assert far["feasible"].eq(True).sum() == 1
    assert near["feasible"].eq(True).sum() >= 3
    assert len(near.query("kp == 0.908 and kd == 2.97")) == 1


def test_each_cell_that_is_not_safe_lies_in_the_region_of_its_own_cause():
    scenario = Scenario(vehicle={"acceleration_limits": [-15.4, 9]})
    grid = gain_map(scenario, GOOD, points=8, ranges={"kp": (0.15, 1.2), "kd": (1.8, 3)}, jobs=1)
    cells, [ax] = inner_cells(grid), grid.plot()
    cells = cells[cells["violations"].isin(["", "braking_demand"]) & cells["cause"].notna()]
    assert set(cells["cause"]) >= {"gap", "brakes"}
    for cause, part in cells.groupby("cause"):
        assert shown_as(ax, Cause(cause).summary, part[["kp", "kd"]]).all()
    assert (cells["critical_distance"][cells["cause"] == "brakes"] > 0).all()
    assert {"not safe: it can crash", "not proven: the brakes fall short"} <= set(legend_of(ax))


def test_a_small_budget_gives_fewer_cells_and_not_a_white_map():
    ranges = {"kp": (0.7, 0.9), "kd": (2.3, 2.7)}
    grid = quick_map(Scenario(), GOOD, 9, ranges, map_budget=52 * design_cost(Scenario(), GOOD))
    assert (len(grid.to_pandas()), grid.complete) == (49, True)


def test_other_headways_keep_the_gap_and_a_blank_panel_is_left_out():
    ranges = {"kp": (0.7, 0.9), "kd": (2.4, 2.6)}
    grid = lay_out(Scenario(), GOOD, "kp", "kd", 3, ranges, "h", [0.2, GOOD.h, 0.445, 0.58])
    criteria = Criteria((critical_distance,))
    panels, dropped = survey_panels(replace(grid, same_gap=True), criteria, FULL, IN_PROCESS)
    table = panels.to_pandas()
    # The first is not string stable, and the last leaves an s of 0.2 m.
    assert dropped == [0.2, 0.58]
    assert set(zip(table["h"], table["s"], strict=True)) == {(0.42, 5), (0.445, 4.25)}
    assert [ax.get_title() for ax in panels.plot()][1] == "h = 0.445 s, s = 4.25 m"


def test_a_cell_that_is_unstable_in_one_case_is_not_safe_even_without_a_proof():
    late = {"name": "late", "vehicle": {"actuator_delay": 0.8}}
    scenario = Scenario(cases=[{"name": "prompt"}, late])
    assert uncertified(Scenario(), GOOD, Criteria()).safe is None
    result = uncertified(scenario, GOOD, Criteria())
    assert (result.safe, result.cause) == (False, Cause.UNSTABLE)


def test_every_panel_of_a_quick_map_gets_a_share_of_its_budget():
    ranges = {"kp": (0.7, 0.9), "kd": (2.3, 2.7)}
    grid = lay_out(Scenario(), GOOD, "kp", "kd", 3, ranges, "s", [4, 4.5, 5])
    effort = replace(FULL, map_budget=7 * design_cost(Scenario(), GOOD))
    table = survey(grid, Criteria((critical_distance,)), effort, IN_PROCESS).to_pandas()
    assert table.groupby("s")["critical_distance"].count().min() >= 2


def test_a_quick_map_spends_its_budget_on_the_cells_nearest_the_design():
    ranges = {"kp": (0.7, 0.9), "kd": (2.3, 2.7)}
    table = quick_map(Scenario(), GOOD, 5, ranges, map_budget=5.5 * design_cost(Scenario(), GOOD))
    certified = table.to_pandas().dropna(subset="critical_distance")[["kp", "kd"]].to_numpy()
    nearest = {(0.8, 2.5), (0.75, 2.5), (0.85, 2.5), (0.8, 2.4), (0.8, 2.6)}
    assert set(map(tuple, certified)) == nearest


def test_an_uncertified_design_is_not_called_feasible_if_a_limit_needs_the_certificate():
    assert uncertified(Scenario(), GOOD, Criteria()).feasible is True
    for tables in (
        {"vehicle": {"acceleration_limits": [-3, 3]}},
        {"limits": {"min_critical_distance": 9}},
    ):
        result = uncertified(Scenario(**tables), GOOD, Criteria())
        assert (result.feasible, result.safe) == (None, None)


def test_with_nothing_feasible_a_quick_map_still_shows_how_the_margin_runs():
    [ax] = quick_map(Scenario(limits={"max_gap": 1}), GOOD, 7, {"kp": (0.2, 2)}).plot()
    assert "no feasible cell" in ax.get_title()
    assert "critical distance = 0" in legend_of(ax)


def test_a_box_is_drawn_only_on_its_own_slice():
    box = SafeBox(GOOD, (0.7, 0.9), (2.4, 2.6), (0.1, 0.1), 9, 1.0, ())
    for held, drawn in ((GOOD, True), (GOOD.replace(s=1), False)):
        [ax] = gain_map(design=held, points=2, jobs=1).plot(box=box)
        assert ("safe box" in legend_of(ax)) == drawn


@pytest.mark.parametrize(
    "tables",
    [
        {"threat": {"level": "fallback"}},
        {"monitor": {"kind": "kinematic"}},
        {"platoon": {"followers": 10}, "threat": {"level": "any"}},
        {"link": {"message_limits": [-3, 3]}},
        {"link": {"sample_time": 0.01}},
        {"limits": {"gain_tolerance": 0.05}},
        {"cases": [{"name": "laden", "vehicle": {"tau": 0.2}}]},
    ],
)
def test_costly_designs_are_sampled_more_coarsely(tables):
    assert effort_for(Scenario(), GOOD).map_points == FULL.map_points
    assert effort_for(Scenario(**tables), GOOD).map_points < FULL.map_points


@pytest.mark.slow
def test_the_command_says_when_its_map_is_a_quick_one(run, tmp_path):
    (tmp_path / "s.toml").write_text('[monitor]\nkind = "kinematic"\n')
    command = "map", "s.toml", "--x", "s", "--y", "h", "--kp", 0.8, "--kd", 2.5, "--jobs", 1
    assert "this map is coarse" in " ".join(run(*command)[1].split())
    short, long = (run(*command, "--points", 2, *more)[1] for more in ([], ["--details"]))
    assert "coarse" not in short
    assert ("control law" in short, "control law" in long) == (False, True)


def test_the_worst_car_of_a_platoon_drives_the_map(run, tmp_path):
    ranges = "--x-range", 4, 5, "--y-range", 0.42, 0.5, "--points", 2, "--jobs", 1
    gains = "--kp", 0.8, "--kd", 2.5, "--threat", "any", "--followers", 3
    _, out, _ = run("map", "--x", "s", "--y", "h", *ranges, *gains, "--out", "m")
    cell = pd.read_csv(tmp_path / "m/map.csv").query("s == 5 and h == 0.42").iloc[0]
    cars = assess(Scenario(threat={"level": "any"}, platoon={"followers": 3}), GOOD).followers
    assert cell["gap_margin"] == pytest.approx(cars[2].gap_margin)
    assert cars[2].gap_margin < cars[0].gap_margin - 1
    assert "the worst of 3 followers" in out


def test_the_grown_box_is_the_one_that_testing_every_cell_gives():
    random, spared = np.random.default_rng(0), 0
    for share in np.linspace(0.6, 1, 40):
        good, asked = random.random((7, 9)) < share, []
        good[3, 4] = True

        def test(cells, good=good, asked=asked):
            asked += cells
            return [good[cell] for cell in cells]

        box = grow_box(test, good.shape, (3, 4))
        boxes = itertools.product(range(4), range(3, 7), range(5), range(4, 9))
        passing = [one for one in boxes if all(good[cell] for cell in cells_of(one))]
        assert box in passing
        assert (box[1] - box[0]) * (box[3] - box[2]) == max(
            (bottom - top) * (right - left) for top, bottom, left, right in passing
        )
        assert set(cells_of(box)) <= set(asked)
        spared += good.size - len(asked)
    assert spared > 40 * good.size / 4


@pytest.mark.parametrize(
    "tables",
    [
        {"vehicle": {"gain": 0.9, "actuator_delay": 0}, "predecessor": {"tau": [0.1, 0.3]}},
        {"noise": {"predecessor_speed": 0.2, "driveline": 0.1}, "link": {"message": "measured"}},
        {"cases": [{"name": "weak", "vehicle": {"gain": 0.8}, "noise": {"predecessor_speed": 1}}]},
    ],
)
def test_the_sensitivity_sweep_takes_the_keys_of_real_cars(tables):
    scenario = Scenario(monitor={"kind": "kinematic"}, threat={"level": "any"}, **tables)
    sweep = sensitivity_sweep(scenario, {"one": GOOD})
    own = critical_distance(**dict(GOOD), scenario=scenario)
    assert list(sweep["critical_distance"][sweep["nominal"]]) == [own] * 4
    assert (sweep.groupby("quantity").size() >= 5).all()
    assert (
        np.diff(sweep["critical_distance"][sweep["quantity"].str.startswith("noise")]) < 0
    ).all()


def test_the_sweep_moves_the_sensor_delay_where_there_is_one():
    scenario = Scenario(
        monitor={"kind": "kinematic"},
        threat={"level": "any"},
        sensor={"delay": 0.06},
        cases=[{"name": "laden", "vehicle": {"tau": 0.12}}],
    )
    sweep = sensitivity_sweep(scenario, {"one": GOOD})
    *_, last = sweep[sweep["quantity"] == "sensor delay (s)"].itertuples()
    later = scenario.replace(sensor={"delay": 0.12})
    assert last.value == 0.12
    assert last.critical_distance == critical_distance(**dict(GOOD), scenario=later)
    assert last.critical_distance < critical_distance(**dict(GOOD), scenario=scenario)
    assert len(draw_sensitivity(sweep)) == 5


def test_the_string_gain_of_the_guard_reaches_one_at_its_own_least_headway():
    scenario, design = load_scenario("guarded"), Design(kp=0.35, kd=2.2, h=0.56, s=5)
    least = evaluate(scenario, design, []).values["min_headway"]
    designs = {
        name: design.replace(h=least + step) for name, step in (("in", 2e-3), ("out", -2e-3))
    }
    peaks = string_sweep(scenario, designs).groupby("design")["gain"].max()
    assert peaks["in"] <= 1 < peaks["out"]


def test_the_sweep_leaves_out_a_value_that_it_cannot_reach():
    sweep = sensitivity_sweep(Scenario(noise={"distance": 4}), {"one": GOOD})
    assert sweep["value"][sweep["quantity"].str.startswith("noise")].max() == 1.25


def test_a_positive_margin_that_is_not_safe_is_crossed_out():
    for tables, crossed in (({}, False), ({"vehicle": {"acceleration_limits": [-30, 1]}}, True)):
        axes = plot_sensitivity(Scenario(**tables), {"one": GOOD})
        assert ("not proven despite its margin" in legend_of(axes[0])) == crossed


@pytest.mark.parametrize("objective", METRICS)
@pytest.mark.parametrize("kd", [(0.1, 4), (0.001, 0.002)])
def test_every_objective_draws_even_with_no_safe_or_no_stable_cell(objective, kd):
    grid = gain_map(design=Design(s=0), objective=objective, points=3, ranges={"kd": kd}, jobs=1)
    own = Figure().add_subplot()
    assert plot_map(grid, axes=[own]) == [own]
    own.figure.draw_without_rendering()
    assert "no cell is proven safe" in own.get_title()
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_safe_box_ends_where_safety_does_although_the_designs_beyond_are_feasible():
    barely = GOOD.replace(s=GOOD.s - assess(design=GOOD).gap_margin + 0.15)
    box = safe_box(design=barely, jobs=1)
    beyond = [assess(design=barely.replace(kp=box.kp[0] - box.steps[0], kd=kd)) for kd in box.kd]
    assert any(one.feasible and not one.safe for one in beyond)
    assert "safety" in box.stopped_by
    assert box.least_critical_distance > 0
    assert safe_box(design=barely.replace(s=barely.s - 0.3), jobs=1) is None


def test_a_regions_name_moves_out_of_the_way_of_a_marked_design():
    grid = gain_map(design=GOOD, points=5, jobs=1)

    def name_under(marks):
        [ax] = plot_map(grid, marks=marks)
        ax.figure.draw_without_rendering()
        return next(text for text in ax.texts if text.get_text() == "not string stable")

    kp, kd = name_under({}).get_position()
    moved = name_under({"Mine": GOOD.replace(kp=kp, kd=kd)})
    assert not moved.get_window_extent().contains(*moved.axes.transData.transform((kp, kd)))
