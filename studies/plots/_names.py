"""The names that are written into a map's pale regions, as grey print loses their tints."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, minimum_filter

from studies.maps.regions import GOOD, Region, Regions
from studies.output.figures import figure_of, literal
from studies.plots._marks import marked_places

# The room that a letter and a line need, in inches.
_LETTER, _LINE = 0.07, 0.2
# Letters in a line. A name that finds no room as it is gets broken into short lines.
_LINE_LENGTHS = (44, 12)


def name_regions(ax: Axes, regions: Regions, fills: Mapping[Region, Any]) -> None:
    """Write each name where it has most room, clear of the marked designs, or else leave it out."""
    # The map's lines are unevenly spaced around the held design, and room is counted in even steps.
    x, y = (np.linspace(axis[0], axis[-1], len(axis)) for axis in (regions.x, regions.y))
    evenly = np.ix_(np.searchsorted(regions.y, y), np.searchsorted(regions.x, x))
    free = np.ones((len(y), len(x)), dtype=bool)
    for across, up in marked_places(ax):
        free[np.abs(y - up).argmin(), np.abs(x - across).argmin()] = False
    for region, field in regions.fields.items():
        if region == GOOD or not (found := _room(ax, region.name, free & (field[evenly] > 0))):
            continue
        text, row, column = found
        ax.text(
            x[column],
            y[row],
            literal(text),
            color="#444444",
            fontsize="small",
            fontstyle="italic",
            ha="center",
            va="center",
            zorder=3.5,
            in_layout=False,
            bbox={"facecolor": fills[region], "linewidth": 0, "pad": 1},
        )


def _room(ax: Axes, name: str, free: NDArray[np.bool_]) -> tuple[str, int, int] | None:
    """Return the name in lines that fit into the free points, and the best row and column."""
    width, height = np.divide(ax.bbox.size, figure_of(ax).dpi)
    rows, columns = free.shape
    for letters in _LINE_LENGTHS:
        lines = textwrap.wrap(name, letters)
        across = _LETTER * (max(map(len, lines)) + 2) / width
        size = math.ceil(rows * _LINE * len(lines) / height), math.ceil(columns * across)
        if (fits := minimum_filter(free, size, mode="constant")).any():
            row, column = divmod(int(distance_transform_edt(fits).argmax()), columns)
            return "\n".join(lines), row, column
    return None
