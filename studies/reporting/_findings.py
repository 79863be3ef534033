"""The opening of a report: the decision, what it rests on, and what it asks of the car."""

import math

import pandas as pd

from objectives import Assessment
from redesign import Replay, Scenario
from redesign.parameters import PARAMETERS
from redesign.standstill import HOLD_DUTY
from studies.output.blocks import Block, Items, Picture, Section, Table
from studies.output.figures import figure_of
from studies.output.tables import candidate_table
from studies.output.words import duties, grounds, number, verdict_sentences
from studies.plots.overview import draw_closest_approach
from studies.reporting._review import Review
from studies.search.outcome import what_to_change
from studies.search.ranking import COMPROMISE_RULE

_TERMS = (
    "Least gap, top speed and braking are proven: they bound every run of the linear model that "
    "the scenario allows. Tested means only that a search of the full simulator found no harm. "
    "Feasible means string stable, and within every limit."
)
_KMH = 3.6


def headline(review: Review) -> str:
    proposal = review.proposal
    if not review.chosen and proposal.feasible:
        return "No feasible design was found that has a value for every objective."
    named = [name for name, result in review.candidates.items() if result is proposal]
    subject = f'{review.subject}, "{named[0]}",' if named else review.subject
    text = f"{subject} is {verdict_sentences(proposal, review.criteria)[0]}."
    if not review.chosen:
        text = f"No feasible design was found. {text}"
    return f"{text} The design in use is {'safe' if review.baseline.safe else 'not safe'}."


def decision_section(review: Review) -> Section:
    """All that a manager must see, on the first screen."""
    blocks: list[Block] = [_decision_table(review), *_closest_approach(review)]
    lines = grounds(review.proposal, review.criteria)
    if review.baseline.design != review.proposal.design and not review.baseline.safe:
        lines.append(f"Why the design in use fails: {review.baseline.reason}.")
    if review.study is not None and (advice := what_to_change(review.study)):
        blocks.append(advice)
    blocks += [Items(tuple(lines)), _TERMS]
    return Section("Decision", blocks, in_summary=True)


def _decision_table(review: Review) -> Table:
    columns = {
        "Baseline (in use)": _entries(review.baseline),
        review.label: _entries(review.proposal),
    }
    limits = _limits(review.scenario)
    frame = pd.DataFrame(
        {
            "Design": list(limits),
            **{label: [text for text, _ in entries] for label, entries in columns.items()},
            "Limit": list(limits.values()),
        }
    )
    failing = frozenset(
        (row, label)
        for label, entries in columns.items()
        for row, (_, passes) in enumerate(entries)
        if not passes
    )
    return Table("decision", frame, alarming=failing)


def _limits(scenario: Scenario) -> dict[str, str]:
    """Return the heading and the limit of each row of `_entries`."""
    critical, brakes = scenario.critical, scenario.vehicle.acceleration_limits
    return {
        "Verdict": "",
        "Rests on": "",
        f"Gap at {_KMH * scenario.limits.cruise_speed:.0f} km/h": f"{scenario.limits.max_gap:g} m",
        "Least gap": f"{critical.min_gap:g} m",
        "Top speed": f"{_KMH * critical.speed_limit:.4g} km/h",
        "Hardest braking": f"{-brakes[0]:g} m/s²" if brakes else "not checked",
        "Feasible": "",
        ", ".join(PARAMETERS): "",
    }


def _entries(result: Assessment) -> list[tuple[str, bool]]:
    """Return a design's text in each row, and whether it passes there."""
    critical, brakes = result.scenario.critical, result.scenario.vehicle.acceleration_limits
    top_speed, demand = critical.speed_limit - result.speed_margin, result.braking_demand
    return [
        ("safe" if result.safe else "not safe", result.safe),
        (result.basis, True),
        (_amount(result.cruise_gap, "m", 1), "max_gap" not in result.violations),
        (_amount(result.gap_margin + critical.min_gap, "m", 2), result.gap_margin > 0),
        (_amount(_KMH * top_speed, "km/h", 1), result.speed_margin > 0),
        (_amount(demand, "m/s²", 2), brakes is None or demand <= -brakes[0]),
        ("yes" if result.feasible else "no", result.feasible),
        (", ".join(f"{value:.12g}" for _, value in result.design), True),
    ]


def _amount(value: float, unit: str, decimals: int) -> str:
    return f"{number(value, decimals)} {unit}" if math.isfinite(value) else "no bound"


def _closest_approach(review: Review) -> list[Block]:
    replays = {label: one for label, one in review.replays.items() if isinstance(one, Replay)}
    if not replays:
        return []
    caption = f"Each design's worst {review.worst_event}, at its worst speed, in the linear model."
    if review.scenario.platoon.followers > 1:
        caption += " It is the worst found for the car with the least margin."
    return [[Picture("closest_approach", figure_of(draw_closest_approach(replays)), caption)]]


def candidates_section(review: Review) -> Section | None:
    if not review.candidates:
        return None
    figures = "cruise_gap", "critical_distance", *review.criteria.names
    columns = tuple(dict.fromkeys(("name", *PARAMETERS, *figures, "safe", "basis", "violations")))
    table = candidate_table(review.candidates)
    blocks: list[Block] = [
        _rule(review),
        Table("candidates", table, columns, review.criteria.objectives),
    ]
    if review.problems:
        blocks += ["These rows could not be read, and are left out:", Items(review.problems)]
    return Section("Candidates", blocks, in_summary=True)


def _rule(review: Review) -> str:
    """Say how the recommendation was chosen among the candidates."""
    if len(review.criteria.objectives) > 1:
        return (
            "The choice is a compromise on the Pareto front of the feasible candidates, "
            f"leaving out the unsafe ones if any is safe. {COMPROMISE_RULE}"
        )
    [metric] = review.criteria.objectives
    return (
        "The choice is the feasible candidate with the "
        f"{'greatest' if metric.direction == 'maximize' else 'least'} "
        f"{metric.name.replace('_', ' ')}. A safe one comes before any that is not."
    )


def duties_section(review: Review) -> Section | None:
    if not review.recommended:
        return None
    lines = (*duties(review.proposal, review.scenario), HOLD_DUTY)
    return Section("What the car must run", [Items(lines)], in_summary=True)
