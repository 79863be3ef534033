"""The section of a report with the safe-gain maps and the safe box."""

from collections.abc import Mapping

from objectives import critical_distance
from objectives.criteria import Criteria
from redesign import Design
from redesign.scenario import allowed_range
from studies import plots
from studies.maps.box import SafeBox, sampled_box
from studies.maps.effort import effort_for
from studies.maps.grid import GainMap, lay_out
from studies.maps.survey import survey
from studies.output.blocks import Block, Picture, Section, Table
from studies.output.figures import figure_of
from studies.output.words import law_sentence, unchecked_text
from studies.parallel.workers import worker_pool
from studies.reporting._hovering import map_spots
from studies.reporting._review import Review


def maps_section(review: Review) -> Section:
    scenario, design = review.scenario, review.proposal.design
    criteria = Criteria((critical_distance,), review.criteria.constraints)
    effort = effort_for(scenario, design)
    near = {
        name: _scaled(design, name, 0.4, 1.6)
        for name in ("kp", "kd")
        if getattr(design, name) > 0.01
    }
    headways = [design.h, *_scaled(design, "h", 0.8, 1.25)]
    grids = (
        lay_out(scenario, design, "kp", "kd", effort.map_points),
        lay_out(scenario, design, "kp", "kd", effort.close_up_points, near, "h", headways),
    )
    with worker_pool(review.jobs, review.scheduler) as workers:
        gains, panels = (survey(grid, criteria, effort, workers) for grid in grids)
        # A simulation can find harm where the margins, which are all that the box tests, find none.
        boxed = review.proposal.safe and not criteria.unchecked
        box = (
            sampled_box(scenario, design, criteria.constraints, effort, workers) if boxed else None
        )
    pictures = [
        _picture(
            "map",
            gains,
            review.designs,
            box,
            f'Critical distance over the two gains, under the "{scenario.threat.level}" threat. '
            f"{law_sentence(review.proposal)}",
        ),
        _picture(
            "map_headways",
            panels,
            {review.label: design},
            box,
            "A close-up, also at a shorter and a longer headway. With s held, a longer headway "
            "may break max_gap everywhere.",
        ),
    ]
    return Section(
        "Safe-gain maps and the safe box",
        [_how_to_read(review), pictures, *_about_the_box(review, box)],
        {"map": gains.to_pandas(), "map_headways": panels.to_pandas()},
    )


def _scaled(design: Design, name: str, low: float, high: float) -> tuple[float, float]:
    least, greatest = allowed_range(Design, name)
    value = getattr(design, name)
    return max(round(low * value, 3), least), min(round(high * value, 3), greatest)


def _picture(
    name: str, grid: GainMap, marks: Mapping[str, Design], box: SafeBox | None, caption: str
) -> Picture:
    axes = plots.plot_map(grid, marks=marks, box=box)
    caption = f"{caption} {grid.summary}"
    return Picture(name, figure_of(axes[0]), caption, wide=True, spots=map_spots(grid, axes))


def _how_to_read(review: Review) -> str:
    if unchecked := review.criteria.unchecked:
        text = (
            "In the blue, a design is safe, string stable and within the scenario's limits. "
            f"It may still not be feasible: {unchecked_text(unchecked)}."
        )
    else:
        text = "Choose from the blue, if there is any: there a design is both safe and feasible."
    text += (
        " A pale region is named after the first test that it fails. The maps are coarse, and "
        "certify margins only in and next to the feasible region, if there is one. Borders and "
        "shades between cells are interpolated, not certified, so assess a design before you use "
        "it. Point at a cell to see its values."
    )
    if review.scenario.vehicle.acceleration_limits is not None:
        text += (
            " A cell that demands more than the brakes give is unsafe. The simulations with a "
            "saturating engine are not run for cells, and can still find harm in the blue"
        )
        harmed = review.proposal.saturation == "harm found"
        text += f": {review.subject.lower()} fails them." if harmed else "."
    return text


def _about_the_box(review: Review, box: SafeBox | None) -> list[Block]:
    if unchecked := review.criteria.unchecked:
        return [
            f"There is no safe box: {unchecked_text(unchecked)}. To get one, call studies.optimize "
            "with the same objects and folder, and report the study that it returns."
        ]
    if box is None:
        return [f"There is no safe box: {review.subject.lower()} is not both safe and feasible."]
    return [
        f"The safe box is a tuning tolerance. {box.summary}",
        Table("safe_box", box.to_pandas()),
    ]
