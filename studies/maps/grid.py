"""Safe-gain maps: margins and constraints over a grid of two parameters."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from objectives._metrics import find_metric
from redesign import Design, InputError, Scenario
from redesign.scenario import allowed_range
from studies._progress import progress_bar
from studies._words import AXIS_LABELS
from studies._workers import Task, worker_pool

DEFAULT_POINTS = 40
MAX_POINTS = 200
MAX_PANELS = 9
MAX_CELLS = 100_000

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class GainMap:
    """A grid over `x` and `y`, repeated for each value of `panel` if there is one.

    `held` is the design that gives the other parameters.
    """

    scenario: Scenario
    held: Design
    x: str
    y: str
    panel: str | None
    objective: str
    _table: pd.DataFrame

    def to_pandas(self) -> pd.DataFrame:
        """Return one row per cell. Margins are given wherever the loop is stable."""
        return self._table.copy()

    @property
    def summary(self) -> str:
        safe, cells = self._table["safe"], len(self._table)
        if not safe.any():
            return f"No cell of this map is safe ({cells} tested)."
        both = (safe & self._table["feasible"]).sum()
        return f"Of {cells} cells, {safe.sum()} are safe and {both} of those are also feasible."


def gain_map(
    scenario: Scenario | None = None,
    design: Design | None = None,
    *,
    x: str = "kp",
    y: str = "kd",
    objective: str = "critical_distance",
    points: int = DEFAULT_POINTS,
    ranges: Mapping[str, Range] | None = None,
    panel: str | None = None,
    panel_values: Sequence[float] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> GainMap:
    """Evaluate `points` by `points` designs over two of kp, kd, h, s and "delay" (the link's).

    The others are held at `design`, by default the scenario's. `ranges` default to the scenario's
    search ranges. `panel` repeats the map over a third parameter, at three values by default.
    """
    scenario, ranges = scenario or Scenario(), dict(ranges or {})
    design, objective = design or scenario.design, find_metric(objective).name
    _check(x, y, panel, points, panel_values, ranges)
    axes = {
        name: np.round(
            np.linspace(*ranges.get(name, _default_range(scenario, design, name)), points), 10
        )
        for name in (x, y)
    }
    if panel is not None:
        spread = np.round(np.linspace(*_default_range(scenario, design, panel), 5)[1:4], 3)
        axes[panel] = np.unique(panel_values) if panel_values else spread
    if math.prod(map(len, axes.values())) > MAX_CELLS:
        raise InputError(
            f"The map has more than the limit of {MAX_CELLS:,} cells. Use fewer points."
        )
    # Designs that differ only in s share their work when they are neighbours, so s varies fastest.
    names = sorted(axes, key=lambda name: name == "s")
    cells = [
        dict(zip(names, cell, strict=True))
        for cell in itertools.product(*(axes[name].tolist() for name in names))
    ]
    scenarios = {
        delay: with_link_delay(scenario, delay) for delay in axes.get("delay", np.zeros(0)).tolist()
    }
    tasks: list[Task] = [
        (
            scenarios[cell["delay"]] if scenarios else scenario,
            design.replace(**{name: value for name, value in cell.items() if name != "delay"}),
        )
        for cell in cells
    ]
    with (
        worker_pool(jobs, scheduler) as workers,
        progress_bar("Mapping", len(tasks), shown=progress) as advance,
    ):
        results = workers.evaluate(tasks, ["critical_distance", objective], advance=advance)
    table = pd.DataFrame(result.row() for result in results)
    table.insert(4, "delay", [task[0].link.delay for task in tasks])
    return GainMap(scenario, design, x, y, panel, objective, table)


def with_link_delay(scenario: Scenario, delay: float) -> Scenario:
    """Set the link delay in every case, so that none of them hides the axis."""
    cases: list[dict[str, object]] = [dict(case) | {"link": {}} for case in scenario.cases]
    return scenario.replace(link={"delay": delay}, cases=cases)


def _default_range(scenario: Scenario, design: Design, name: str) -> Range:
    if name == "delay":
        return 0.0, min(max(0.3, 2 * scenario.link.delay), 3.0)
    values = *getattr(scenario.search, name), getattr(design, name), getattr(scenario.design, name)
    low, high = min(values), max(values)
    if low < high:
        return low, high
    least, greatest = allowed_range(Design, name)
    return max(low / 2, least), min(1.5 * low or 1.0, greatest)


def _check(
    x: str,
    y: str,
    panel: str | None,
    points: int,
    values: Sequence[float] | None,
    ranges: Mapping[str, Range],
) -> None:
    names = [x, y] if panel is None else [x, y, panel]
    for name in (*names, *ranges):
        if name not in AXIS_LABELS:
            raise InputError(f'"{name}" cannot be mapped. Allowed: {", ".join(AXIS_LABELS)}.')
    if len(set(names)) < len(names):
        raise InputError(f"The axes must be different parameters, not {' and '.join(names)}.")
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"points = {points} is out of range. Allowed: 2 to {MAX_POINTS}.")
    if values and (panel is None or len(values) > MAX_PANELS):
        raise InputError(
            f"Panel values need a panel parameter, and up to {MAX_PANELS} are allowed."
        )
    for name, (low, high) in ranges.items():
        if not (low + 1e-6 <= high and math.isfinite(high - low)):
            raise InputError(
                f"The range of {name}, {low:g} to {high:g}, must run from less to more."
            )
