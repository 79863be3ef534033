"""The sections of a report that show what takes the margin: the causes, and the platoon."""

import math

from studies.maps.sweeps import platoon_sweep
from studies.output.blocks import Picture, Section
from studies.output.figures import figure_of
from studies.plots.overview import draw_platoon_margins
from studies.reporting._review import Review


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
