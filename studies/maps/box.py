"""A tuning tolerance: ranges of kp and kd in which every design tested is safe and feasible."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from objectives._evaluation import Evaluation, evaluate
from redesign import Design, Scenario
from redesign.scenario import allowed_range
from studies._words import UNITS
from studies._workers import worker_pool

_REACH = 12
# Steps as shares of each gain; the finer is tried when the coarser finds no room.
_STEP_SHARES = (0.025, 0.005)
_METRICS = ["critical_distance"]


@dataclass(frozen=True)
class SafeBox:
    """Ranges around `design`, sampled at `steps` of (kp, kd). Nothing is proven between samples.

    An optimum touches a constraint, so it often lies on an edge of its box. `stopped_by` names what
    fails just outside.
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

    def to_pandas(self) -> pd.DataFrame:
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
    jobs: int | None = None,
    scheduler: str | None = None,
) -> SafeBox | None:
    """Return the largest sampled box that holds the design, or None if the design itself fails."""
    scenario = scenario or Scenario()
    design = design or scenario.design
    if not _passes(evaluate(scenario, design, _METRICS, if_feasible=True)):
        return None
    with worker_pool(jobs, scheduler) as workers:
        for share in _STEP_SHARES:
            steps = _step(share * design.kp), _step(share * design.kd)
            kp, kd = _axis(design, "kp", steps[0]), _axis(design, "kd", steps[1])
            tasks = [(scenario, design.replace(kp=p, kd=d)) for p, d in itertools.product(kp, kd)]
            results = workers.evaluate(tasks, _METRICS, if_feasible=True)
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
    return result.feasible and bool(result.safe)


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
