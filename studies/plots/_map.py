"""The safe-gain map."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from objectives import CONSTRAINTS, Metric
from objectives.criteria import STABILITY
from redesign import Design, InputError
from redesign.numerics import Array
from redesign.parameters import PARAMETERS
from studies._words import AXIS_LABELS, UNITS, metric_label
from studies.maps.box import SafeBox
from studies.maps.grid import GainMap
from studies.plots.style import INK, figure_of, legend_below, literal, new_figure, style

_UNSTABLE = "#9a9a9a"
_STRING_HATCH, _LIMIT_HATCH, _HATCH_COLOUR = "///", "..", "#222222"
_BOX: dict[str, Any] = {"edgecolor": "#ffd92f", "facecolor": "none", "linewidth": 1.8}
_MARKERS: dict[str, dict[str, Any]] = {
    "Baseline": {"marker": "o", "markersize": 8, "markerfacecolor": "white"},
    "Recommended": {"marker": "*", "markersize": 15, "markerfacecolor": "#ffd92f"},
}
_OTHER_MARKERS = "Ds^vP"
# The darkest shades are left out, as they would hide the hatching.
_MARGIN_COLOURS = ListedColormap(
    sns.color_palette("RdBu", as_cmap=True)(np.linspace(0.14, 0.86, 256))
)


@style()
def plot_map(
    grid: GainMap,
    *,
    marks: Mapping[str, Design] | None = None,
    box: SafeBox | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw a map, one axes per panel.

    Args:
        grid: The result of `gain_map`.
        marks: Designs to show, by label; by default, the baseline.
        box: A safe box to outline, on a map of kp and kd.
        axes: One for each panel; by default, new ones.

    Returns:
        The axes.

    Raises:
        InputError: There are not as many axes as panels.
    """
    table = grid.to_pandas()
    panels = [table] if grid.panel is None else [part for _, part in table.groupby(grid.panel)]
    axes = _new_axes(len(panels)) if axes is None else list(axes)
    if len(axes) != len(panels):
        raise InputError(f"This map needs {len(panels)} axes, one for each panel.")
    colours, extend = _colours(table, grid.metric)
    marks = {"Baseline": grid.scenario.design} if marks is None else marks
    legend: dict[str, Artist] = {}
    for ax, panel in zip(axes, panels, strict=True):
        legend |= _draw_cells(ax, grid, panel, colours)
        own_slice = (
            grid.panel is None or (panel[grid.panel] == dict(grid.held).get(grid.panel)).all()
        )
        legend |= _draw_marks(ax, grid, marks, box if own_slice else None)
        held = [name for name in PARAMETERS if name not in (grid.x, grid.y)]
        shown = held if grid.panel is None else [grid.panel]
        title = ", ".join(f"{name} = {panel[name].iloc[0]:g} {UNITS[name]}" for name in shown)
        ax.set_title(title if panel["safe"].any() else f"{title}: no safe cell")
        ax.set(xlabel=AXIS_LABELS[grid.x], ylabel=AXIS_LABELS[grid.y])
        if len(axes) > 1:
            ax.label_outer()
    figure = figure_of(axes[0])
    if grid.panel is not None and (rest := [name for name in held if name != grid.panel]):
        figure.suptitle(
            ", ".join(f"{name} = {getattr(grid.held, name):g} {UNITS[name]}" for name in rest),
            fontsize="medium",
        )
    figure.colorbar(colours, ax=axes, label=literal(metric_label(grid.metric)), extend=extend)
    for name in grid.unchecked:
        legend[f"not checked: {literal(name)}"] = Patch(visible=False)
    legend_below(figure, legend, columns=2 if len(axes) == 1 else 3)
    return axes


def _new_axes(count: int) -> list[Axes]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (6.4, 5.8) if count == 1 else (2.7 * columns + 1.3, 2.7 * rows + 1.6)
    figure = new_figure(*size)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _colours(table: pd.DataFrame, metric: Metric) -> tuple[ScalarMappable, Any]:
    """Return the colour scale, and which of its ends are cut off."""
    values = table[metric.name].dropna().to_numpy()
    if metric.scale == "margin":
        # Margins plunge near instability; following them there would wash out all the rest.
        high = max(values.max(initial=0.0), 0.0) or max(
            -np.median(values) if len(values) else 1.0, 1e-3
        )
        low = min(max(values.min(initial=0.0), -2 * high), -0.1 * high)
        colours = ScalarMappable(TwoSlopeNorm(0, low, high), _MARGIN_COLOURS)
        return colours, "min" if (values < low).any() else "neither"
    values = values if len(values) else np.ones(1)
    low, high = (
        values.min(),
        max(
            np.quantile(values, 0.9) if metric.scale == "log" else values.max(),
            1.01 * values.min(),
        ),
    )
    norm = LogNorm(low, high) if metric.scale == "log" else Normalize(low, high)
    shades = sns.color_palette("crest", as_cmap=True)(np.linspace(0, 0.65, 256))
    palette = ListedColormap(shades if metric.direction == "maximize" else shades[::-1])
    return ScalarMappable(norm, palette), "max" if values.max() > high else "neither"


def _draw_cells(
    ax: Axes, grid: GainMap, panel: pd.DataFrame, colours: ScalarMappable
) -> dict[str, Artist]:
    xs, ys = np.unique(panel[grid.x]), np.unique(panel[grid.y])
    ordered = panel.sort_values([grid.y, grid.x])

    def field(name: str) -> Array:
        return ordered[name].to_numpy(dtype=float).reshape(len(ys), len(xs))

    constraints = {one.name: one for one in (*CONSTRAINTS.values(), *grid.constraints)}

    def slack(name: str) -> Array:
        relative = field(f"slack_{name}") / constraints[name].typical
        return np.nan_to_num(relative, nan=-1.0, posinf=1.0)

    stable = slack("loop_stability") >= 0
    ax.grid(False)
    ax.set_facecolor(_UNSTABLE)
    values = np.ma.masked_invalid(np.where(stable, field(grid.objective), np.nan))
    ax.pcolormesh(
        xs,
        ys,
        values,
        norm=cast(Normalize, colours.norm),
        cmap=colours.cmap,
        shading="nearest",
        rasterized=True,
    )
    legend: dict[str, Artist] = {"unstable": Patch(facecolor=_UNSTABLE)}
    named = (name for name in constraints if f"slack_{name}" in panel and name not in STABILITY)
    # A limit that is met exactly everywhere would flatten the others' outline, so it is left out.
    limits = [
        np.ones(stable.shape),
        *(room for room in map(slack, named) if (room[stable] < 0).any()),
    ]
    for label, hatch, room in (
        ("not string stable", _STRING_HATCH, slack("string_stability")),
        ("over a limit", _LIMIT_HATCH, np.min(limits, axis=0)),
    ):
        legend[label] = Patch(
            facecolor="white", edgecolor=_HATCH_COLOUR, hatch=hatch, linewidth=0.5
        )
        if (room[stable] < 0).any():
            # A slack of exactly zero holds, so the region ends a hair below it.
            levels = [2 * room.min() - 1, -1e-12]
            region = ax.contourf(
                xs, ys, np.ma.masked_array(room, ~stable), levels, colors="none", hatches=[hatch]
            )
            region.set(edgecolor=_HATCH_COLOUR, hatchcolor=_HATCH_COLOUR, linewidth=0.8)
    zero = grid.objective if grid.metric.scale == "margin" else "critical_distance"
    margin = np.ma.masked_invalid(field(zero))
    if margin.count() and margin.min() < 0 < margin.max():
        ax.contour(xs, ys, margin, [0], colors=INK, linewidths=2)
        legend[f"{zero.replace('_', ' ')} = 0"] = Line2D([], [], color=INK, linewidth=2)
    if {"kp", "kd"} & {grid.x, grid.y} and "slack_kd_above_kp_tau" in panel:
        ratio = field("slack_kd_above_kp_tau")
        if ratio.min() < 0 < ratio.max():
            ax.contour(xs, ys, ratio, [0], colors=INK, linewidths=1.3, linestyles="dashed")
            legend["kd = kp·τ"] = Line2D([], [], color=INK, linewidth=1.3, linestyle="dashed")
    ax.set(xlim=(xs[0], xs[-1]), ylim=(ys[0], ys[-1]))
    return legend


def _draw_marks(
    ax: Axes, grid: GainMap, marks: Mapping[str, Design], box: SafeBox | None
) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    if box is not None and {grid.x, grid.y} == {"kp", "kd"}:
        (left, right), (bottom, top) = getattr(box, grid.x), getattr(box, grid.y)
        outline = Rectangle((left, bottom), right - left, top - bottom, zorder=4, **_BOX)
        legend["safe box"] = ax.add_patch(outline)
    for index, (label, design) in enumerate(marks.items()):
        other = {"marker": _OTHER_MARKERS[index % len(_OTHER_MARKERS)], "markerfacecolor": "white"}
        look: dict[str, Any] = _MARKERS.get(label, other) | {
            "markeredgecolor": INK,
            "linestyle": "",
        }
        place = dict(design) | {"delay": grid.scenario.link.delay}
        # A design from another slice is worth placing, but the colour under it is not its own.
        others = [name for name in PARAMETERS if name not in (grid.x, grid.y, grid.panel)]
        if differing := [name for name in others if place[name] != getattr(grid.held, name)]:
            label += f" (at another {', '.join(differing)})"
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        if left <= place[grid.x] <= right and bottom <= place[grid.y] <= top:
            [legend[literal(label)]] = ax.plot(
                place[grid.x], place[grid.y], zorder=5, clip_on=False, **look
            )
    return legend
