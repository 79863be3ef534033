"""A tuning tolerance: ranges of kp and kd in which every design tested is safe and feasible."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from objectives import critical_distance
from objectives.criteria import Constraints, choose_criteria
from objectives.evaluation import Evaluation, evaluate
from redesign import Design, InputError, Scenario
from redesign.records import Result
from redesign.scenario import allowed_range
from studies._words import UNITS, unchecked_text
from studies._workers import worker_pool

# Steps to each side: 625 designs, a few seconds' work.
_REACH = 12
# Steps as shares of each gain; the finer is tried when the coarser finds no room.
_STEP_SHARES = (0.025, 0.005)


@dataclass(frozen=True, repr=False)
class SafeBox(Result):
    """Sampled ranges of the gains. Nothing is proven between samples.

    An optimum touches a constraint, so it often lies on an edge of its box.

    Attributes:
        design: The design that the box holds; it gives h and s.
        kp: The least and greatest kp.
        kd: The least and greatest kd.
        steps: The spacing of the samples in kp and in kd.
        tested: How many designs were tested inside.
        least_critical_distance: The least among them, m.
        stopped_by: What fails just outside: constraints by name, or "safety".
    """

    design: Design
    kp: tuple[float, float]
    kd: tuple[float, float]
    steps: tuple[float, float]
    tested: int
    least_critical_distance: float
    stopped_by: tuple[str, ...]

    @property
    def summary(self) -> str:
        """The box and what it rests on, in words."""
        stop = f" Just outside, {' or '.join(self.stopped_by)} fails." if self.stopped_by else ""
        if self.kp[0] == self.kp[1] or self.kd[0] == self.kd[1]:
            stop += " For a usable tolerance, move the design away from that boundary."
        return (
            f"With h = {self.design.h:g} s and s = {self.design.s:g} m, all {self.tested} designs "
            f"tested with kp from {self.kp[0]:g} to {self.kp[1]:g} and kd from {self.kd[0]:g} to "
            f"{self.kd[1]:g} are safe and feasible, with a critical distance of at least "
            f"{math.floor(100 * self.least_critical_distance) / 100:.2f} m. The box is sampled, in "
            f"steps of {self.steps[0]:g} in kp and {self.steps[1]:g} in kd, not proven in "
            f"between, and reaches at most {_REACH} steps from the design.{stop}"
        )

    def _facts(self) -> Mapping[str, object]:
        return {
            "kp": self.kp,
            "kd": self.kd,
            "least_critical_distance": self.least_critical_distance,
            "stopped_by": self.stopped_by,
        }

    def to_pandas(self) -> pd.DataFrame:
        """Convert the box to a table.

        Returns:
            One row for each gain, with its range, its value in the design and its step.

        Raises:
            Nothing.
        """
        rows = [
            [
                name,
                getattr(self, name)[0],
                getattr(self.design, name),
                getattr(self, name)[1],
                step,
                UNITS[name],
            ]
            for name, step in zip(("kp", "kd"), self.steps, strict=True)
        ]
        return pd.DataFrame(rows, columns=["Gain", "From", "Design", "To", "Sampled every", "Unit"])


def safe_box(
    scenario: Scenario | None = None,
    design: Design | None = None,
    *,
    constraints: Constraints = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> SafeBox | None:
    """Find ranges of kp and kd around a design in which all tested are safe and feasible.

    Args:
        scenario: By default, the default scenario.
        design: By default, the scenario's own.
        constraints: Your own `Constraint` objects, which must hold in the box as well.
        jobs: Parallel processes; by default all cores.
        scheduler: The address of a Dask cluster to run on instead.

    Returns:
        The largest sampled box that holds the design, or None if the design itself fails.

    Raises:
        InputError: A constraint has no code, raised or returned no number, or workers cannot be
            reached.
    """
    scenario = scenario or Scenario()
    design = design or scenario.design
    criteria = choose_criteria(scenario, critical_distance, constraints)
    if criteria.unchecked:
        raise InputError(
            f"There can be no safe box: {unchecked_text(criteria.unchecked)}. Pass the original "
            "constraints."
        )
    if not _passes(evaluate(scenario, design, criteria, if_feasible=True)):
        return None
    with worker_pool(jobs, scheduler) as workers:
        for share in _STEP_SHARES:
            steps = _step(share * design.kp), _step(share * design.kd)
            kp, kd = _axis(design, "kp", steps[0]), _axis(design, "kd", steps[1])
            tasks = [(scenario, design.replace(kp=p, kd=d)) for p, d in itertools.product(kp, kd)]
            results = workers.evaluate(tasks, criteria, if_feasible=True)
            grid = np.array(results, dtype=object).reshape(len(kp), len(kd))
            good = np.array([_passes(one) for one in results]).reshape(grid.shape)
            top, bottom, left, right = _largest_box(good, kp.index(design.kp), kd.index(design.kd))
            if top < bottom and left < right:
                break
    inside = grid[top : bottom + 1, left : right + 1].ravel()
    around = grid[max(top - 1, 0) : bottom + 2, max(left - 1, 0) : right + 2].ravel()
    failures = {
        name for one in around if not _passes(one) for name in one.violations or ("safety",)
    }
    return SafeBox(
        design=design,
        kp=(kp[top], kp[bottom]),
        kd=(kd[left], kd[right]),
        steps=steps,
        tested=len(inside),
        least_critical_distance=min(one.values["critical_distance"] for one in inside),
        stopped_by=tuple(sorted(failures)),
    )


def _passes(result: Evaluation) -> bool:
    return bool(result.feasible and result.safe)


def _step(size: float) -> float:
    return float(f"{size:.1g}")


def _axis(design: Design, name: str, step: float) -> list[float]:
    centre, greatest = getattr(design, name), allowed_range(Design, name)[1]
    values = (round(centre + k * step, 12) if k else centre for k in range(-_REACH, _REACH + 1))
    return [value for value in values if value <= greatest]


def _largest_box(good: NDArray[np.bool_], row: int, column: int) -> tuple[int, int, int, int]:
    """Return the first and last row and column of the largest all-true box around one cell."""
    boxes = []
    for top, bottom in itertools.product(range(row + 1), range(row, len(good))):
        failing = np.flatnonzero(~good[top : bottom + 1].all(axis=0))
        if column not in failing:
            left = max(failing[failing < column], default=-1) + 1
            right = min(failing[failing > column], default=good.shape[1]) - 1
            boxes.append((top, bottom, int(left), int(right)))
    return max(boxes, key=lambda b: ((b[1] - b[0]) * (b[3] - b[2]), b[1] - b[0] + b[3] - b[2]))
