"""The sections of a report that show what takes the margin: the causes, and the platoon."""

import math

import pandas as pd

from studies.maps.sweeps import platoon_sweep
from studies.output.blocks import Block, Picture, Section, Table
from studies.output.figures import figure_of
from studies.parallel.workers import worker_pool
from studies.plots.overview import draw_platoon_margins
from studies.reporting._review import Review
from studies.sizing.explaining import explain_with
from studies.sizing.tables import change_table


def platoon_section(review: Review) -> Section | None:
    scenario, proposal = review.scenario, review.proposal
    if scenario.platoon.followers == 1 or not math.isfinite(proposal.gap_margin):
        return None
    sweep = platoon_sweep(proposal)
    caption = (
        f"{review.subject}, car by car, in the linear model. The true worst case lies between the "
        "proven bound and the worst run that a short search found."
    )
    figure = figure_of(draw_platoon_margins(sweep, scenario.vehicle.acceleration_limits)[0])
    picture = Picture("platoon", figure, caption, wide=True)
    return Section("Along the platoon", [[picture]], {"platoon": sweep})


def gap_section(review: Review) -> Section | None:
    if not math.isfinite(review.proposal.gap_margin):
        return None
    with worker_pool(review.jobs, review.scheduler) as workers:
        explanation = explain_with(review.scenario, review.proposal.design, workers)
    caption = f"This is {review.subject.lower()}. {explanation.summary}"
    blocks: list[Block] = [
        [Picture("gap", figure_of(explanation.plot()), caption)],
        Table("improvements", change_table(explanation)),
        " ".join(explanation.notes),
    ]
    causes = pd.DataFrame(explanation.causes.items(), columns=["cause", "loss"])
    data = {"gap": causes, "improvements": explanation.to_pandas()}
    return Section("Where the gap goes, and what would help", blocks, data)
