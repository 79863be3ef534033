"""The regions of one panel of a map, as smooth fields that are positive inside them.

Every field passes through the values of the cells, so each cell lies in its own region. Borders are
interpolated, but the safe and feasible region never reaches beyond its own cells.
"""

import itertools
import math
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import distance_transform_edt, maximum_filter

from objectives import CONSTRAINTS
from redesign.numerics import Array
from studies.maps.grid import GainMap

UNSTABLE, NOT_STRING_STABLE, OVER_A_LIMIT = "unstable", "not string stable", "over a limit"
UNSAFE, UNKNOWN, GOOD = "unsafe", "not certified", "safe and feasible"

# Points along each axis on which borders are traced: a step is then about three pixels.
_FINE_POINTS = 200
# In multiples of an ample slack. It stands for a constraint that plays no part.
_AMPLE = 1e3
# A cell with no value fails by this many times its neighbours' room, so that the border keeps to
# the quarter of the step that is next to the cell which is known to pass.
_DISTRUST = 3.0
# A slack of exactly zero holds, so its region ends a hair below that.
_HAIR = 1e-12
# These have a slack only where there is a certificate.
_BRAKES, _MIN_MARGIN = "braking_demand", "min_critical_distance"

_Entry = TypeVar("_Entry", bound=np.generic)


class Regions:
    """`x` and `y` are the fine axes. Each field has a row for each y."""

    def __init__(self, grid: GainMap, panel: pd.DataFrame) -> None:
        self._xs, self._ys = np.unique(panel[grid.x]), np.unique(panel[grid.y])
        self._panel = panel.sort_values([grid.y, grid.x])
        self.x, self.y = _subdivided(self._xs), _subdivided(self._ys)
        self._typical = {
            one.name: one.typical
            for one in (*CONSTRAINTS.values(), *grid.constraints)
            if f"slack_{one.name}" in panel
        }
        self._certified = self._shaped(self._panel["safe"].notna().to_numpy())
        good = self._panel["safe"].eq(True) & (self._panel["violations"] == "")
        self._good = self._shaped(good.to_numpy())
        self.good_cells, self.cells_across = self._panel[good], len(self._xs)

    @cached_property
    def fields(self) -> dict[str, Array]:
        """The regions that the panel has. A place is in that of the first test which it fails."""
        tests = (
            (UNSTABLE, self._room("loop_stability")),
            (NOT_STRING_STABLE, self._room("string_stability")),
            *((OVER_A_LIMIT, room) for room in self._limits.values()),
            (UNKNOWN, self._known),
            (UNSAFE, self._safety),
            (OVER_A_LIMIT, self._room(_MIN_MARGIN)),
        )
        passing, found = self._everywhere, dict[str, Array]()
        for name, room in tests:
            found[name] = np.maximum(found.get(name, -np.inf), np.minimum(passing, -room))
            passing = np.minimum(passing, room)
        supported = self._between(self._good)
        found[UNKNOWN] = np.where(supported, found[UNKNOWN], np.maximum(found[UNKNOWN], passing))
        found = {GOOD: np.where(supported, passing, -(_AMPLE**2))} | found
        return {name: one for name, one in found.items() if (one > 0).any()}

    @property
    def broken_limits(self) -> list[str]:
        """The constraints that make up the region "over a limit"."""
        shown = self.fields.get(OVER_A_LIMIT, -self._everywhere) > 0
        rooms = self._limits | {_MIN_MARGIN: self._room(_MIN_MARGIN)}
        return [name for name, room in rooms.items() if (room[shown] < 0).any()]

    def has(self, constraint: str) -> bool:
        return constraint in self._typical

    def values(self, column: str) -> Array:
        """Interpolate a column, with NaN where it is not between cells that have a value.

        Whole rows and columns without a value are bridged, as a coarser map has those.
        """
        cells = self._cells(column)
        known = np.isfinite(cells)
        rows, columns = known.any(axis=1), known.any(axis=0)
        if min(rows.sum(), columns.sum()) < 2:
            return np.nan * self._everywhere
        between = self._between(known)
        cells, known = cells[rows][:, columns], known[rows][:, columns]
        xs, ys = self._xs[columns], self._ys[rows]
        smooth = self._smooth(_extended(cells, known), xs, ys)
        bridged = self._smooth(1.0 * ~known, xs, ys) < _HAIR
        return np.where(between | bridged, smooth, np.nan)

    def _between(self, cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Mark the fine points in each triangle of neighbours that are all among these cells."""
        marked = np.zeros((len(self.y), len(self.x)), dtype=bool)
        # A map has as many cells along one axis as along the other, so its squares are all alike.
        steps = (len(self.x) - 1) // (len(self._xs) - 1)
        up, across = np.indices((steps + 1, steps + 1))
        corners = {
            (i, j): cells[i : len(cells) - 1 + i, j : len(cells) - 1 + j]
            for i, j in itertools.product((0, 1), repeat=2)
        }
        for i, j in corners:
            triangle = np.abs(up - i * steps) + np.abs(across - j * steps) >= steps
            others = [one for corner, one in corners.items() if corner != (i, j)]
            for row, column in np.argwhere(np.all(others, axis=0)) * steps:
                marked[row : row + steps + 1, column : column + steps + 1] |= triangle
        return marked

    @cached_property
    def _limits(self) -> dict[str, Array]:
        apart = "loop_stability", "string_stability", _BRAKES, _MIN_MARGIN
        return {name: self._room(name) for name in self._typical if name not in apart}

    @property
    def _known(self) -> Array:
        """Positive between cells that have a verdict."""
        return np.where(self._between(self._certified), _AMPLE, -_AMPLE)

    @property
    def _safety(self) -> Array:
        margin = self._cells("critical_distance") / CONSTRAINTS[_MIN_MARGIN].typical
        braking = self._slack(_BRAKES)
        safe = self._shaped(self._panel["safe"].eq(True).to_numpy())
        # A positive margin is not enough: the loop may be barely damped, or the engine too weak.
        margin[~safe & (margin >= 0) & ~(braking < 0)] = np.nan
        return np.minimum(self._border(margin, self._certified), self._room(_BRAKES))

    def _room(self, name: str) -> Array:
        everywhere = np.ones_like(self._certified)
        checked = self._certified if name in (_BRAKES, _MIN_MARGIN) else everywhere
        return self._border(self._slack(name) + _HAIR, checked)

    def _slack(self, name: str) -> Array:
        if name not in self._typical:
            return np.full(self._certified.shape, _AMPLE)
        return np.asarray(self._cells(f"slack_{name}") / self._typical[name])

    def _border(self, room: Array, checked: NDArray[np.bool_]) -> Array:
        """Smooth a field that is positive where it passes. A checked cell with no value fails."""
        if (room[checked] > 0).all():
            return self._everywhere  # a limit that is only just met would flatten the others
        room = np.clip(_extended(room, checked), -_AMPLE, _AMPLE)
        around = maximum_filter(np.abs(np.nan_to_num(room)), size=3)
        filled = np.where(np.isnan(room), -_DISTRUST * around - _HAIR, room)
        return self._smooth(filled, self._xs, self._ys)

    def _smooth(self, cells: Array, xs: Array, ys: Array) -> Array:
        """These cubics never overshoot, so a square has no sign that its corners lack."""
        along_x = PchipInterpolator(xs, cells, axis=1)(np.clip(self.x, xs[0], xs[-1]))
        fine = PchipInterpolator(ys, along_x, axis=0)(np.clip(self.y, ys[0], ys[-1]))
        fine[(self.y < ys[0]) | (self.y > ys[-1])] = np.nan
        fine[:, (self.x < xs[0]) | (self.x > xs[-1])] = np.nan
        return np.asarray(fine)

    @property
    def _everywhere(self) -> Array:
        return np.full((len(self.y), len(self.x)), _AMPLE)

    def _cells(self, column: str) -> Array:
        return self._shaped(self._panel[column].to_numpy(dtype=float, copy=True))

    def _shaped(self, cells: NDArray[_Entry]) -> NDArray[_Entry]:
        return cells.reshape(len(self._ys), len(self._xs))


def _extended(cells: Array, known: NDArray[np.bool_]) -> Array:
    """Give each other cell the nearest known value, which bends the known squares least."""
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.asarray(cells[tuple(nearest)])


def _subdivided(values: Array) -> Array:
    parts = math.ceil(_FINE_POINTS / (len(values) - 1))
    steps = np.linspace(values[:-1], values[1:], parts, endpoint=False, axis=1)
    return np.append(steps, values[-1])
