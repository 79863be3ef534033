"""The answer that a report gives: the decision, what it rests on, and how it was chosen."""

import math
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from objectives import Assessment
from redesign import Replay
from redesign.parameters import PARAMETERS
from studies.maps.failures import region_name
from studies.output.blocks import Block, Items, Picture, Section, Table
from studies.output.figures import figure_of
from studies.output.tables import candidate_table, rounded
from studies.output.words import grounds, number, verdict_sentences
from studies.plots.overview import draw_closest_approach, draw_emergency_stop
from studies.reporting._replays import reverses_first
from studies.reporting._review import Review
from studies.search.outcome import what_to_change
from studies.search.ranking import COMPROMISE_RULE

_LINEAR_TERMS = (
    "Least gap, top speed and braking are proven bounds: no run of the linear model that the "
    "scenario allows goes beyond them."
)
_BACKSTOP_TERMS = "Least gap and top speed are what the backstop guarantees."
_TESTED = "Tested means only that a search of the full simulator found no harm."
_FEASIBLE = "Feasible means that disturbances fade along the platoon, and that every limit is met."
_KMH = 3.6


class _Row(NamedTuple):
    """A row of the decision's table. Without `decimals`, the page shows every digit."""

    heading: str
    value: Callable[[Assessment], object]
    limit: float | None = None
    fails: Callable[[Assessment], bool] = lambda result: False
    decimals: int | None = 2


def headline(review: Review) -> str:
    proposal = review.proposal
    if not review.chosen and proposal.feasible:
        return "No feasible design was found that has a value for every objective."
    named = [name for name, result in review.candidates.items() if result is proposal]
    subject = f'{review.subject}, "{named[0]}",' if named else review.subject
    text = f"{subject} is {verdict_sentences(proposal, review.criteria)[0]}."
    if not review.chosen:
        text = f"No feasible design was found. {text}"
    if review.backstop and proposal.safe:
        text += (
            f" Its least gap is {number(_least_gap(proposal))} m, even if the car in front stops "
            f"at {review.backstop.front_braking:.3g} m/s²."
        )
    return f"{text} The design in use is {review.baseline.outcome}."


def decision_section(review: Review) -> Section:
    """Return all that a manager must see."""
    proposal, baseline = review.proposal, review.baseline
    table = _decision_table(review)
    shown, left_out = _closest_approach(review)
    blocks: list[Block] = [table, *([shown] if shown else [])]
    if review.study is not None and (advice := what_to_change(review.study)):
        blocks.append(advice)
    # The question has already said what the car in front may do.
    lines = [line for line in grounds(proposal, review.criteria) if line != proposal.scope]
    if review.backstop and proposal.safe:
        lines.insert(1, f"The radar must see {math.ceil(review.backstop.radar_range)} m ahead.")
    if baseline.design != proposal.design and not baseline.safe:
        lines.append(_why_the_baseline_fails(baseline))
    terms = [_BACKSTOP_TERMS if review.backstop else _LINEAR_TERMS]
    terms += [_TESTED] * ("tested" in (proposal.basis, baseline.basis))
    blocks += [Items(tuple(lines)), " ".join([*terms, _FEASIBLE])]
    return Section("Decision", blocks, in_summary=True, left_out=left_out)


def _why_the_baseline_fails(baseline: Assessment) -> str:
    text = f"Why the design in use is {baseline.outcome}: {baseline.reason}."
    if baseline.backstop is not None and math.isfinite(baseline.critical_distance):
        text += " Its figures are what such a backstop would have to allow."
    if not baseline.feasible:
        failures = dict.fromkeys(map(region_name, baseline.violations))
        text += f" Nor is it feasible: {', '.join(failures)}."
    return text


def _decision_table(review: Review) -> Table:
    designs = {"Baseline (in use)": review.baseline, review.label: review.proposal}
    rows = list(_rows(review))
    values = [[*map(row.value, designs.values()), row.limit] for row in rows]

    def table(cell: Callable[[object, _Row], object]) -> pd.DataFrame:
        body = [
            [row.heading, *(cell(value, row) for value in cells)]
            for row, cells in zip(rows, values, strict=True)
        ]
        return pd.DataFrame(body, columns=["Design", *designs, "Limit"], dtype=object)

    failing = frozenset(
        (index, label)
        for index, row in enumerate(rows)
        for label, result in designs.items()
        if row.fails(result)
    )
    return Table("decision", table(_stored), alarming=failing, display=table(_displayed))


def _stored(value: object, _: _Row) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _displayed(value: object, row: _Row) -> object:
    if not isinstance(value, float):
        return "" if value is None else value
    if not math.isfinite(value):
        return "no bound"
    return f"{value:.12g}" if row.decimals is None else rounded(value, row.decimals)


def _rows(review: Review) -> Iterator[_Row]:
    critical, limits = review.scenario.critical, review.scenario.limits
    least_gap, speed_limit = critical.min_gap, critical.speed_limit
    simulated = any(result.found_gap is not None for result in review.results.values())
    yield _Row("Verdict", lambda result: result.outcome, fails=lambda result: not result.safe)
    yield _Row("Why", lambda result: result.cause.summary if result.cause else result.basis)
    yield _Row(
        f"Gap at {_KMH * limits.cruise_speed:.0f} km/h (m)",
        lambda result: result.cruise_gap,
        limits.max_gap,
        lambda result: "max_gap" in result.violations,
        decimals=1,
    )
    yield _Row("Least gap (m)", _least_gap, least_gap, lambda result: not result.gap_margin > 0)
    if simulated:
        yield _Row(
            "Least gap found (m)",
            lambda result: result.found_gap,
            least_gap,
            lambda result: result.found_gap is not None and result.found_gap <= least_gap,
        )
    yield _Row(
        "Top speed (m/s)",
        lambda result: speed_limit - result.speed_margin,
        speed_limit,
        lambda result: not result.speed_margin > 0,
    )
    if simulated:
        yield _Row(
            "Top speed found (m/s)",
            lambda result: result.found_speed,
            speed_limit,
            lambda result: result.found_speed is not None and result.found_speed >= speed_limit,
        )
    yield _Row(
        f"{'Ordinary' if review.backstop else 'Hardest'} braking (m/s²)",
        lambda result: result.braking_demand,
        _weakest_brakes(review),
        lambda result: "braking_demand" in result.violations,
    )
    yield _Row("Feasible", lambda result: result.feasible, fails=lambda result: not result.feasible)
    for name, parameter in PARAMETERS.items():
        yield _Row(f"{name} ({parameter.unit})", attrgetter(f"design.{name}"), decimals=None)


def _least_gap(result: Assessment) -> float:
    return result.gap_margin + result.scenario.critical.min_gap


def _weakest_brakes(review: Review) -> float | None:
    cars = (case.vehicle for case in review.scenario.by_case().values())
    return min(
        (-car.acceleration_limits[0] for car in cars if car.acceleration_limits), default=None
    )


def _closest_approach(review: Review) -> tuple[list[Picture], list[Picture]]:
    """Return the figure as one to show, or as one to leave out if no run in it is a real drive."""
    replays = {label: run for label, run in review.replays.items() if isinstance(run, Replay)}
    if not replays:
        return [], []
    if review.backstop and (stop := replays.get(review.label)):
        caption = f"{review.subject} in its worst {review.worst_event}, simulated."
        return [Picture("closest_approach", figure_of(draw_emergency_stop(stop)[0]), caption)], []
    drivable = {label: run for label, run in replays.items() if not reverses_first(run)}
    whose = "Each design's" if len(drivable) == len(review.replays) else "The"
    caption = f"{whose} worst {review.worst_event}, replayed in the linear model."
    if not all(run.tight for run in drivable.values()):
        caption = f"{whose} worst {review.worst_event} that was found, simulated."
    if review.scenario.platoon.followers > 1:
        caption += " It shows the car that comes closest to harm."
    figure = figure_of(draw_closest_approach(drivable or replays))
    pictures = [Picture("closest_approach", figure, caption)]
    return (pictures, []) if drivable else ([], pictures)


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
