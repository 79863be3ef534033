"""A quick map: the constraints in every cell, and certificates only where they decide a choice."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from objectives import road_capacity
from objectives.criteria import Criteria
from objectives.evaluation import Evaluation, cheap_slacks, evaluate, own_pieces
from redesign import Design, Scenario
from redesign.certificate import margins_by_case
from studies.hosting.progress import progress_bar
from studies.maps.effort import Effort, design_cost
from studies.maps.grid import GainMap, Grid
from studies.parallel.workers import Workers

# The first and the second end of each step along an axis.
_ENDS = slice(None, -1), slice(1, None)


def survey(
    grid: Grid, criteria: Criteria, effort: Effort, workers: Workers, *, progress: bool = False
) -> GainMap:
    """Map a grid, moved so that the held design is one of its cells."""
    grid = _through_the_design(grid)
    tasks = grid.tasks()
    results = workers.map(uncertified, tasks, criteria)
    chosen = np.flatnonzero(_worth_certifying(grid, results)).tolist()
    with progress_bar("Mapping", len(chosen), shown=progress) as advance:
        certified = workers.map(
            partial(certified_within, ceiling=effort.ceiling),
            [tasks[index] for index in chosen],
            criteria,
            largest_chunk=effort.chunk,
            advance=advance,
        )
    for index, result in zip(chosen, certified, strict=True):
        results[index] = result
    return grid.filled(criteria, results)


def certified_within(
    scenario: Scenario, design: Design, criteria: Criteria, *, ceiling: float
) -> Evaluation:
    """Evaluate a design in full, unless its certificate would cost more than the ceiling."""
    affordable = design_cost(scenario, design) <= ceiling
    return (evaluate if affordable else uncertified)(scenario, design, criteria)


def uncertified(scenario: Scenario, design: Design, criteria: Criteria) -> Evaluation:
    """Evaluate what needs no certificate. Such a design is never safe, only unstable or unknown."""
    loops = [case.loop for case in margins_by_case(scenario, design)]
    checked = tuple(one for one in criteria.constraints if one.name not in criteria.unchecked)
    own = own_pieces(scenario, design, Criteria((), checked))
    slack = cheap_slacks(scenario, design) | {name: min(pieces) for name, pieces in own.items()}
    values = {
        "min_headway": max(loop.min_headway for loop in loops),
        "phase_margin": min(loop.phase_margin for loop in loops),
        "road_capacity": road_capacity(**dict(design), scenario=scenario),
    }
    limits = {
        "braking_demand": scenario.vehicle.acceleration_limits,
        "min_critical_distance": scenario.limits.min_critical_distance,
    }
    unchecked = *criteria.unchecked, *(name for name, one in limits.items() if one is not None)
    safe = None if all(loop.stable for loop in loops) else False
    return Evaluation(design, slack, values, own, safe, None, unchecked)


def _through_the_design(grid: Grid) -> Grid:
    """A coarse grid could else miss a small feasible region around the design altogether."""
    axes = {name: list(values) for name, values in grid.axes.items()}
    for name in (grid.x, grid.y):
        values, own = axes[name], dict(grid.held).get(name, grid.scenario.link.delay)
        if len(values) > 2 and values[0] < own < values[-1]:
            values[1 + int(np.abs(np.array(values[1:-1]) - own).argmin())] = own
    return replace(grid, axes=axes)


def _worth_certifying(grid: Grid, results: Sequence[Evaluation]) -> NDArray[np.bool_]:
    """Choose the corners of every square of cells that may hold a feasible design.

    That is where each constraint holds at some corner. With no such square, every other cell in
    both directions is chosen, to show how the margin runs.
    """
    shape = [len(values) for values in grid.axes.values()]
    plane = [list(grid.axes).index(name) for name in (grid.x, grid.y)]
    holds = np.array([[slack >= 0 for slack in one.slack.values()] for one in results])
    holds = np.moveaxis(holds.reshape(*shape, -1), plane, (0, 1))
    corners = [(one, other) for one in _ENDS for other in _ENDS]
    squares = np.any([holds[corner] for corner in corners], axis=0).all(axis=-1)
    chosen = np.zeros(holds.shape[:-1], dtype=bool)
    for corner in corners:
        chosen[corner] |= squares
    if not squares.any():
        chosen[::2, ::2] = True
    stable = np.array([one.safe is None for one in results])
    return np.asarray(np.moveaxis(chosen, (0, 1), plane).ravel() & stable)
