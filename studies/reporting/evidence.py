"""The sections of a report that show the two designs in figures."""

from typing import Any

import numpy as np
import pandas as pd

from redesign import Design, SolverError, replay_attack
from redesign.scenario import allowed_range
from studies import plots
from studies._words import number, unchecked_text
from studies.maps.box import safe_box
from studies.maps.grid import gain_map
from studies.maps.sweeps import sensitivity_sweep, speed_sweep, string_sweep
from studies.plots.curves import draw_sensitivity, draw_speed, draw_string_stability
from studies.plots.style import figure_of
from studies.reporting.review import Block, Picture, Review, Section, Table

# Coarser where a design costs more, so that a report takes about the same time.
_MAP_POINTS, _LEAST_MAP_POINTS, _USUAL_SAMPLE_TIME = 30, 12, 0.1


def maps_section(review: Review) -> Section:
    scenario, design = review.scenario, review.proposal.design
    unchecked = review.criteria.unchecked
    shared: dict[str, Any] = {
        "constraints": review.criteria.constraints,
        "jobs": review.jobs,
        "scheduler": review.scheduler,
    }
    cost = (1 + len(scenario.cases)) * max(_USUAL_SAMPLE_TIME / scenario.link.sample_time, 1)
    points = max(round(_MAP_POINTS / cost**0.35), _LEAST_MAP_POINTS)
    gains = gain_map(scenario, design, points=points, **shared)
    headways = _scaled(design, "h", 0.8, 1.25)
    panels = gain_map(
        scenario,
        design,
        points=points // 2 + 1,
        ranges={
            name: _scaled(design, name, 0.4, 1.6)
            for name in ("kp", "kd")
            if getattr(design, name) > 0.01
        },
        panel="h",
        panel_values=[design.h, *headways],
        **shared,
    )
    box = None if unchecked else safe_box(scenario, design, **shared)
    advice = (
        "Where there is no hatching and no dot, the design is also string stable and within the "
        f"scenario's limits. It may still not be feasible: {unchecked_text(unchecked)}."
        if unchecked
        else "Choose from the blue area that is free of hatching and dots: there the design is "
        "also string stable and within every limit."
    )
    blocks: list[Block] = [
        f"Blue is safe and red is not. {advice}",
        [
            Picture(
                "map",
                figure_of(plots.plot_map(gains, marks=review.designs, box=box)[0]),
                f"Critical distance over the two gains. {gains.summary}",
                wide=True,
            ),
            Picture(
                "map_headways",
                figure_of(plots.plot_map(panels, marks={review.label: design}, box=box)[0]),
                "A close-up, also at a shorter and a longer headway. With s held, a longer headway "
                "may break max_gap everywhere.",
                wide=True,
            ),
        ],
    ]
    if unchecked:
        blocks.append(
            f"There is no safe box: {unchecked_text(unchecked)}. To get one, call studies.optimize "
            "with the same objects and folder, and report the study that it returns."
        )
    elif box is None:
        blocks.append(
            f"There is no safe box: {review.subject.lower()} is not both safe and feasible."
        )
    else:
        blocks += [
            f"The safe box is a tuning tolerance. {box.summary}",
            Table("safe_box", box.to_pandas()),
        ]
    return Section(
        "Safe-gain maps and the safe box",
        blocks,
        {"map": gains.to_pandas(), "map_headways": panels.to_pandas()},
    )


def _scaled(design: Design, name: str, low: float, high: float) -> tuple[float, float]:
    least, greatest = allowed_range(Design, name)
    value = getattr(design, name)
    return max(round(low * value, 3), least), min(round(high * value, 3), greatest)


def speed_section(review: Review) -> Section:
    sweep = speed_sweep(review.scenario, review.designs)
    picture = Picture(
        "speed",
        figure_of(draw_speed(sweep)),
        "A faster car keeps a longer gap, so the margin grows until the speed limit caps it.",
    )
    return Section(
        "Margin against driving speed",
        [[picture]],
        {"speed": sweep},
    )


def attack_section(review: Review) -> Section:
    blocks: list[Block] = [
        "For each design, the worst attack on the gap was computed and then replayed in a separate "
        "simulator, with the real estimator and monitor. How close it comes to the proven bound "
        "shows how tight that bound is."
    ]
    pictures, rows, data = [], [], {}
    for (label, design), name in zip(review.designs.items(), ("baseline", "proposal"), strict=True):
        try:
            replay = replay_attack(review.scenario, design)
        except SolverError as error:
            blocks.append(f"{label}: {error}.")
            continue
        figure = figure_of(plots.plot_attack(replay, title=label)[0])
        case = f' The case is "{replay.case}".' if review.scenario.cases else ""
        pictures.append(Picture(f"attack_{name}", figure, replay.summary + case))
        rows.append(
            (
                label,
                replay.certified_margin,
                replay.gap_margin,
                replay.peak_acceleration,
                replay.peak_statistic,
                replay.alarms,
            )
        )
        data[f"attack_{name}"] = replay.to_pandas()
    if rows:
        columns = [
            "Design",
            "Proven gap margin (m)",
            "Replayed (m)",
            "Peak demand (m/s²)",
            "Peak statistic",
            "Alarms",
        ]
        blocks += [pictures, Table("replay", pd.DataFrame(rows, columns=columns))]
    return Section("The attack, replayed", blocks, data)


def ellipsoid_section(review: Review) -> Section:
    picture = Picture(
        "ellipsoids",
        figure_of(plots.plot_ellipsoids(review.scenario, review.designs)),
        "Each ellipse holds every change that attack and noise can cause. It is the shadow of the "
        "four-dimensional ellipsoid whose volume is in the table. The verdict rests on the tighter "
        "shaded bounds.",
    )
    return Section("Attack ellipsoids", [[picture]])


def string_section(review: Review) -> Section:
    sweep = string_sweep(review.scenario, review.designs)
    needs = "; ".join(
        f"{label}: h = {result.design.h:g} s, needs {number(result.min_headway, 3)} s"
        if np.isfinite(result.min_headway)
        else f"{label}: unstable"
        for label, result in review.results.items()
    )
    picture = Picture(
        "string_stability",
        figure_of(draw_string_stability(sweep)),
        f"Where a curve rises above 1, a disturbance grows from each car to the next. {needs}.",
    )
    return Section(
        "String stability",
        [[picture]],
        {"string_stability": sweep},
    )


def sensitivity_section(review: Review) -> Section:
    sweep = sensitivity_sweep(review.scenario, review.designs, review.criteria.constraints)
    unchecked = review.criteria.unchecked
    picture = Picture(
        "sensitivity",
        figure_of(draw_sensitivity(sweep)[0]),
        "One quantity changes at a time, and the monitor is designed anew for it. A curve ends "
        "where the loop turns unstable."
        + (f" At grey points, {unchecked_text(unchecked)}." if unchecked else ""),
        wide=True,
    )
    return Section(
        "How the margin moves with delay, lag and noise",
        [[picture]],
        {"sensitivity": sweep},
    )
