"""Choosing where a map looks, and which of its cells are worth a proof.

The constraints cost little, and the margins much. A quick map checks the constraints in every
cell, and proves the margins only in the cells that meet them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from objectives.criteria import Criteria
from objectives.evaluation import Evaluation, evaluate
from studies.hosting.progress import progress_bar
from studies.maps._samples import uncertified
from studies.maps.effort import Effort, design_cost
from studies.maps.failures import passes
from studies.maps.grid import GainMap, Grid, Range
from studies.parallel.workers import Workers

# A map closes in on a feasible region that has less than this share of its cells.
_SMALL_SHARE = 0.125
_MAX_ZOOMS = 3
# Steps of the grid that are left around that region, so that its borders show.
_SPARE_STEPS = 1.5
# Shares of a step at which the held design's neighbours are tried, until enough of them pass.
_NEIGHBOUR_STEPS = (1, 1 / 4, 1 / 16)
# With the design itself, two neighbours make the least area that a map can shade.
_MIN_NEIGHBOURS = 2
# A quick map takes fewer points, but no fewer than these, if its budget would otherwise cover less
# than this share of the cells that are worth a proof.
_MIN_POINTS, _MIN_COVERED = 7, 0.7
_SIDES = np.array([-1, 0, 1])


def survey(
    grid: Grid,
    criteria: Criteria,
    effort: Effort,
    workers: Workers,
    *,
    zoom: bool = False,
    progress: bool = False,
) -> GainMap:
    """Make a quick map. With `zoom`, for a single panel, it closes in as `closed_in` does."""
    if zoom:
        grid, results = closed_in(grid, criteria, workers)
    else:
        results = workers.map(uncertified, grid.tasks(), criteria)
    wanted = _worth_certifying(grid, results)
    chosen, points = _within_budget(grid, wanted, effort, workers), len(grid.axes[grid.x])
    # Fewer cells that cover the whole region show more than a fine patch of it with white around.
    if points > _MIN_POINTS and len(chosen) < _MIN_COVERED * len(wanted):
        fewer = max(int(points * math.sqrt(len(chosen) / len(wanted))), _MIN_POINTS)
        return survey(grid.over(grid.ranges, fewer), criteria, effort, workers, progress=progress)
    results = _certified(grid, results, chosen, criteria, effort, workers, progress=progress)
    return grid.filled(criteria, results)


def survey_panels(
    grid: Grid, criteria: Criteria, effort: Effort, workers: Workers
) -> tuple[GainMap, list[float]]:
    """Make a quick map that keeps the held design's panel, and any other with a cell that passes.

    Returns the map, and the values whose panels it leaves out.
    """
    name = grid.panel
    assert name is not None
    results = workers.map(uncertified, grid.tasks(), criteria)
    hopeful = [cell for cell in _worth_certifying(grid, results) if not results[cell].violations]
    chosen = _within_budget(grid, hopeful, effort, workers)
    results = _certified(grid, results, chosen, criteria, effort, workers, progress=False)
    cells = list(zip(grid.cells(), results, strict=True))
    kept = {grid.own(name), *(cell[name] for cell, result in cells if passes(result))}
    fewer = replace(grid, axes={**grid.axes, name: sorted(kept)})
    panels = fewer.filled(criteria, [result for cell, result in cells if cell[name] in kept])
    return panels, [value for value in grid.axes[name] if value not in kept]


def _certified(
    grid: Grid,
    results: list[Evaluation],
    chosen: Sequence[int],
    criteria: Criteria,
    effort: Effort,
    workers: Workers,
    *,
    progress: bool,
) -> list[Evaluation]:
    """Return the results, with the margins added to the `chosen` ones."""
    tasks = grid.tasks()
    with progress_bar("Mapping", len(chosen), shown=progress) as advance:
        certified = workers.evaluate(
            [tasks[cell] for cell in chosen], criteria, largest_chunk=effort.chunk, advance=advance
        )
    replaced = dict(zip(chosen, certified, strict=True))
    return [replaced.get(cell, result) for cell, result in enumerate(results)]


def closed_in(grid: Grid, criteria: Criteria, workers: Workers) -> tuple[Grid, list[Evaluation]]:
    """Narrow a grid until the feasible region around the held design spans several cells.

    Returns the new grid, and what `uncertified` gives for each of its cells.
    """
    results = workers.map(uncertified, grid.tasks(), criteria)
    for _ in range(_MAX_ZOOMS):
        if (ranges := _around_the_feasible_cells(grid, results)) is None:
            break
        grid = grid.over(ranges)
        results = workers.map(uncertified, grid.tasks(), criteria)
    # The margins and the brakes may leave far less room than the other constraints do.
    if ranges := _around_the_design(grid, criteria, workers):
        grid = grid.over(ranges)
        results = workers.map(uncertified, grid.tasks(), criteria)
    return grid, results


def _around_the_feasible_cells(
    grid: Grid, results: Sequence[Evaluation]
) -> dict[str, Range] | None:
    """Return ranges that just hold them and the design, if they are few and that helps."""
    cells = zip(grid.cells(), results, strict=True)
    feasible = [cell for cell, result in cells if not result.violations]
    if not 0 < len(feasible) < _SMALL_SHARE * len(results):
        return None
    ranges, area_left = {}, 1.0
    for name, (first, last) in grid.ranges.items():
        values = [grid.own(name), *(cell[name] for cell in feasible)]
        spare = _SPARE_STEPS * grid.step(name)
        low, high = ranges[name] = max(min(values) - spare, first), min(max(values) + spare, last)
        area_left *= (high - low) / (last - first)
    # A thin region that runs right across the map would gain nothing.
    return ranges if area_left < 0.6 else None


def _around_the_design(grid: Grid, criteria: Criteria, workers: Workers) -> dict[str, Range] | None:
    """Return ranges whose steps are short enough for the design to have neighbours that pass.

    It is None if the grid's own steps are, or if the design itself or every step tried fails.
    """
    if not passes(evaluate(grid.scenario, grid.held, criteria, if_feasible=True)):
        return None
    for share in _NEIGHBOUR_STEPS:
        near = {
            name: np.unique(np.clip(grid.own(name) + share * grid.step(name) * _SIDES, *span))
            for name, span in grid.ranges.items()
        }
        tasks = replace(grid, axes={name: near[name].tolist() for name in grid.axes}).tasks()
        found = workers.evaluate(tasks, criteria, if_feasible=True)
        if sum(map(passes, found)) > _MIN_NEIGHBOURS:
            return None if share == 1 else _shrunk(grid, share)
    return None


def _shrunk(grid: Grid, share: float) -> dict[str, Range]:
    """Return this share of each range, around the held design."""
    ranges = {}
    for name, (first, last) in grid.ranges.items():
        own, half = grid.own(name), share * (last - first) / 2
        ranges[name] = max(own - half, first), min(own + half, last)
    return ranges


def _worth_certifying(grid: Grid, results: Sequence[Evaluation]) -> list[int]:
    """List the cells that may be feasible, from the held design outwards in all panels at once.

    A panel with no such cell has every other one listed, to show how the margin runs there.
    """
    places = np.indices([len(values) for values in grid.axes.values()]).reshape(len(grid.axes), -1)
    in_plane = np.isin(list(grid.axes), (grid.x, grid.y))
    panels = places[~in_plane].sum(axis=0)
    stable = np.array([result.safe is None for result in results])
    feasible = stable & [not result.violations for result in results]
    every_other = stable & (places[in_plane] % 2 == 0).all(axis=0)
    wanted = np.where(np.isin(panels, panels[feasible]), feasible, every_other)
    own = [np.abs(np.subtract(grid.axes[name], grid.own(name))).argmin() for name in grid.axes]
    distances = np.hypot(*(places.T - own).T[in_plane])
    return [int(cell) for cell in np.lexsort((distances, ~feasible)) if wanted[cell]]


def _within_budget(grid: Grid, cells: Sequence[int], effort: Effort, workers: Workers) -> list[int]:
    chosen, spent, tasks = [], 0.0, grid.tasks()
    costs = workers.map(design_cost, [tasks[cell] for cell in cells])
    for cell, cost in zip(cells, costs, strict=True):
        if cost <= effort.ceiling:
            if (spent := spent + cost) > effort.map_budget:
                break
            chosen.append(cell)
    return chosen
