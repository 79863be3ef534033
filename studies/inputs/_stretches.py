"""Signals of differing rates on one set of times, split wherever one of them is interrupted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from redesign import InputError
from redesign.numerics import Array
from studies.inputs._ordering import Series
from studies.inputs._roles import ROLES

# Loggers on real cars jitter by up to about three steps, so five is a drop-out.
_DROPOUT_STEPS = 5
# A car's speed changes too little in this many seconds for a shorter pause to matter.
_MIN_DROPOUT = 0.1
_MAX_LISTED = 3


def usual_step(times: Array) -> float:
    """Measure a signal's sample time.

    Args:
        times: Two or more, increasing.

    Returns:
        The median step; of two middle ones, the shorter.
    """
    return float(np.quantile(np.diff(times), 0.5, method="lower"))


def align(
    series: Mapping[str, Series], resumptions: Array, longest_step: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """Put every signal on the times of the one with the most samples.

    Args:
        series: By role, each with two samples or more.
        resumptions: Increasing times at which a new stretch begins in any case.
        longest_step: The longest pause within a stretch, in s; by default from each signal's rate.

    Returns:
        The columns `time`, the roles and `stretch`, with no blanks, and notes.

    Raises:
        InputError: If the signals do not overlap in time.
    """
    fastest = max(series, key=lambda role: len(series[role].times))
    grid = series[fastest].times
    columns, pieces, notes, lacking = {"time": grid}, [], [], []
    covered = np.ones(len(grid), dtype=bool)
    for role, (times, values) in series.items():
        step, held = usual_step(times), ROLES[role].held
        limit = longest_step or max(_DROPOUT_STEPS * step, _MIN_DROPOUT)
        breaks = np.round(np.diff(times) - limit, 9) > 0
        breaks |= np.diff(np.searchsorted(resumptions, times, side="right")) > 0
        before = np.maximum(np.searchsorted(times, grid, side="right") - 1, 0)
        sampled = times[before] == grid
        known = sampled | ((times[before] < grid) & np.append(~breaks, False)[before])
        columns[role] = values[before] if held else np.interp(grid, times, values)
        pieces.append(np.append(0, np.cumsum(breaks))[before])
        covered &= known
        if not known.all():
            lacking.append(role)
        if filled := (known & ~sampled).sum():
            notes.append(
                f"The {role} has a sample every {step:.3g} s, and is "
                f"{'held' if held else 'interpolated'} in {filled:,} rows."
            )
    if covered.sum() < 2:
        raise InputError(f"the columns for {', '.join(series)} have no time in common.")
    if lacking:
        notes.append(f"Rows with no {' or '.join(lacking)} were left out: {(~covered).sum():,}.")
    log = pd.DataFrame({role: values[covered] for role, values in columns.items()})
    starts = np.diff(np.sum(pieces, axis=0)[covered]) > 0
    log["stretch"] = np.append(0, np.cumsum(starts))
    if starts.any():
        kept = grid[covered]
        places = np.flatnonzero(starts)
        spans = [f"from {kept[at]:g} to {kept[at + 1]:g} s" for at in places[:_MAX_LISTED]]
        more = f" and {len(places) - _MAX_LISTED:,} more" if len(places) > _MAX_LISTED else ""
        notes.append(
            f"It has {len(places) + 1:,} stretches, with a gap {', '.join(spans)}{more}: "
            f"{np.diff(kept)[starts].sum():.4g} s without data in all."
        )
    return log, notes
