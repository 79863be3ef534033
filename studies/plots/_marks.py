"""Designs and the safe box, placed on a map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from redesign import Design
from redesign.numerics import Array
from redesign.parameters import PARAMETERS
from studies.maps.box import SafeBox, has_area
from studies.maps.grid import GainMap
from studies.output.figures import GOLD, INK, literal, marker_style

_MARK = "mark"
_BOX: dict[str, Any] = {
    "edgecolor": GOLD,
    "facecolor": "none",
    "linewidth": 1.5,
    "path_effects": [withStroke(linewidth=2.7, foreground=INK)],
}


def draw_box(ax: Axes, grid: GainMap, panel: pd.DataFrame, box: SafeBox) -> dict[str, Artist]:
    """Outline the box, on the slice for which it was found and on no other."""
    if {grid.x, grid.y} != {"kp", "kd"} or _differing(grid, panel, box.design) or not has_area(box):
        return {}
    (left, right), (bottom, top) = getattr(box, grid.x), getattr(box, grid.y)
    outline = Rectangle((left, bottom), right - left, top - bottom, zorder=4, **_BOX)
    return {"safe box": ax.add_patch(outline)}


def draw_marks(
    ax: Axes, grid: GainMap, panel: pd.DataFrame, marks: Mapping[str, Design]
) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    for index, (label, design) in enumerate(marks.items()):
        look, place = marker_style(label, index), _place(grid, design)
        # A design from another slice is worth placing, but the colour under it is not its own.
        if differing := _differing(grid, panel, design):
            label += f" (at another {', '.join(differing)})"
            look |= {
                "markerfacecolor": "none",
                "path_effects": [withStroke(linewidth=2.5, foreground="white")],
            }
        if left <= place[grid.x] <= right and bottom <= place[grid.y] <= top:
            [legend[literal(label)]] = ax.plot(
                place[grid.x], place[grid.y], gid=_MARK, zorder=5, clip_on=False, **look
            )
    return legend


def marked_places(ax: Axes) -> list[Array]:
    """Return the x and y of each design that `draw_marks` has placed."""
    return [np.ravel(line.get_xydata()) for line in ax.lines if line.get_gid() == _MARK]


def _place(grid: GainMap, design: Design) -> dict[str, float]:
    return dict(design) | {"delay": grid.scenario.link.delay}


def _differing(grid: GainMap, panel: pd.DataFrame, design: Design) -> list[str]:
    held = (name for name in (*PARAMETERS, "delay") if name not in (grid.x, grid.y))
    return [name for name in held if _place(grid, design)[name] != panel[name].iloc[0]]
