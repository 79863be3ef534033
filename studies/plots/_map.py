"""The safe-gain map."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import MaxNLocator

from objectives import Metric
from redesign import Design
from redesign.numerics import Array
from redesign.parameters import PARAMETERS
from studies.maps.box import SafeBox
from studies.maps.grid import GainMap, cell_basis, map_scope
from studies.maps.regions import GOOD, UNKNOWN, Family, Region, Regions
from studies.output.figures import INK, LIMIT, figure_of, literal, style
from studies.output.panels import Place, fills_its_own_figure, legend_below, panels
from studies.output.words import AXIS_LABELS, UNITS, metric_label
from studies.plots._marks import draw_box, draw_marks
from studies.plots._names import name_regions

# Even the lightest of these is darker than every other region, so grey print keeps them apart.
_BLUES = sns.color_palette("Blues", as_cmap=True)(np.linspace(0.55, 0.95, 256))
# Regions of one family take its tints in turn.
_TINTS: dict[Family, tuple[Any, ...]] = {
    Family.GOOD: (tuple(_BLUES[0]),),
    Family.NO_MARGIN: ("#f5c6bd", "#fbd9ae", "#f1c4de", "#e3b9a5"),
    Family.OVER_A_LIMIT: ("#f9f3df", "#e2f0d9", "#f3eab0", "#d9efee"),
    Family.NOT_STRING_STABLE: ("#e6e2ee",),
    Family.UNSTABLE: ("#c6c6c6",),
    Family.UNKNOWN: ("#ffffff",),
}
_Fills = Mapping[Region, Any]
_BORDER = "#8a8a8a"
_ISOLINE: dict[str, Any] = {"color": "#666666", "linewidth": 0.5, "linestyle": "-"}
_CELL: dict[str, Any] = {
    "marker": "o",
    "markersize": 3.6,
    "markerfacecolor": _TINTS[Family.GOOD][0],
    "markeredgecolor": INK,
    "markeredgewidth": 0.6,
    "linestyle": "",
}
_BANDS, _ISOLINES = 7, 5
# Letters in a line of the legend, so that its columns fit the figure.
_KEY_WIDTH = 44


@style()
def plot_map(
    grid: GainMap,
    *,
    marks: Mapping[str, Design] | None = None,
    box: SafeBox | None = None,
    ax: Place = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw a map, one axes per panel: blue where it is safe and feasible, and pale elsewhere.

    Dots mark the cells that are safe and feasible, and the blue fills only the space between them.
    A pale region is named after what fails there. Its borders, and the contours, are interpolated.

    Args:
        grid: The result of `gain_map`.
        marks: Designs to show, by label; by default, the baseline.
        box: A safe box to outline, on a map of kp and kd.
        ax: The axes to draw on; by default, new ones. A map with several panels divides it up, or
            takes one for each.
        axes: Another name for a list given as `ax`.

    Returns:
        The axes.

    Raises:
        InputError: There are not as many axes as panels.
    """
    table = grid.to_pandas()
    slices = [table] if grid.panel is None else [part for _, part in table.groupby(grid.panel)]
    axes = _axes(ax, axes, len(slices))
    regions = [Regions(grid, panel) for panel in slices]
    values = [region.values(grid.objective) for region in regions]
    bands, fills = _bands(grid.metric, regions, values), _fills(regions)
    marks = {"Baseline": grid.scenario.design} if marks is None else marks
    cells: dict[str, Artist] = {}
    lines: dict[str, Artist] = {}
    placed: dict[str, Artist] = {}
    for ax, panel, region, field in zip(axes, slices, regions, values, strict=True):
        ax.grid(False)
        _draw_regions(ax, region, fills, field, bands)
        cells |= _draw_cells(ax, grid, region)
        lines |= _draw_contours(ax, grid, region, field)
        ax.set(xlim=region.x[[0, -1]], ylim=region.y[[0, -1]])
        ax.set(xlabel=AXIS_LABELS[grid.x], ylabel=AXIS_LABELS[grid.y])
        ax.set_title(_title(grid, panel), fontsize="medium")
        placed |= draw_box(ax, grid, panel, box) if box else {}
        placed |= draw_marks(ax, grid, panel, marks)
        name_regions(ax, region, fills)
        if len(axes) > 1:
            ax.label_outer()
    figure = figure_of(axes[0])
    if grid.panel is not None and fills_its_own_figure(axes):
        figure.suptitle(_subject(grid), fontsize="medium")
    if bands is not None:
        label = literal(metric_label(grid.metric))
        figure.colorbar(bands, ax=axes, label=label, format="{x:g}", aspect=30, pad=0.02)
    legend = cells | _region_keys(grid, fills) | lines | dict(sorted(placed.items()))
    legend_below(axes, legend, columns=2 if len(axes) == 1 else 3)
    return axes


def _axes(ax: Place, axes: Sequence[Axes] | None, count: int) -> list[Axes]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (6.4, 5.8) if count == 1 else (2.7 * columns + 1.3, 2.7 * rows + 1.6)
    return panels(ax, axes, count, size, columns=columns)


def _subject(grid: GainMap) -> str:
    table = grid.to_pandas()
    varied = grid.x, grid.y, grid.panel
    held = (name for name in PARAMETERS if name not in varied and table[name].nunique() == 1)
    settings = (f"{name} = {getattr(grid.held, name):g} {UNITS[name]}" for name in held)
    facts = ", ".join([f'"{grid.scenario.controller.law}" law', *settings])
    return f"{map_scope(grid.scenario)}\n{facts}"


def _title(grid: GainMap, panel: pd.DataFrame) -> str:
    name, safe = grid.panel, panel["safe"]
    title = _subject(grid) if name is None else f"{name} = {panel[name].iloc[0]:g} {UNITS[name]}"
    if name == "h" and "s" not in (grid.x, grid.y) and grid.to_pandas()["s"].nunique() > 1:
        title += f", s = {panel['s'].iloc[0]:g} {UNITS['s']}"
    if safe.eq(False).all():
        return f"{title}\nno cell is proven safe"
    if (panel["violations"] != "").all():
        return f"{title}\nno feasible cell"
    if not (safe.eq(True) & (panel["violations"] == "")).any():
        return f"{title}\nnone found safe and feasible"
    return title


def _bands(
    metric: Metric, regions: Sequence[Regions], values: Sequence[Array]
) -> ScalarMappable | None:
    """Spread the blues over the safe and feasible region alone, the darkest for the best."""
    inside = [
        field[panel.fields[GOOD] > 0]
        for panel, field in zip(regions, values, strict=True)
        if GOOD in panel.fields
    ]
    shown = np.concatenate([np.zeros(0), *inside])
    if not (shown := shown[np.isfinite(shown)]).size:
        return None
    # A margin is positive in the region, though its interpolation may dip a little at the border.
    low = max(shown.min(), 0.0) if metric.name == "critical_distance" else shown.min()
    levels = _levels(metric, low, shown.max(), _BANDS)
    levels[[0, -1]] = min(levels[0], low), max(levels[-1], shown.max())
    shades = ListedColormap(_BLUES if metric.direction == "maximize" else _BLUES[::-1])
    return ScalarMappable(BoundaryNorm(levels, shades.N), shades)


def _levels(metric: Metric, low: float, high: float, count: int) -> Array:
    if metric.scale == "log" and high > 10 * low > 0:
        rounded = [float(f"{level:.1g}") for level in np.geomspace(low, high, count + 1)]
        return np.unique(rounded)
    if math.isclose(low, high, rel_tol=1e-6, abs_tol=1e-12):
        low, high = low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(high) or 1)
    return np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))


def _fills(panels: Sequence[Regions]) -> _Fills:
    """Give each region of any panel its tint, in the order of the legend."""
    regions = dict.fromkeys(region for panel in panels for region in panel.fields)
    fills: dict[Region, Any] = {}
    for family in Family:
        members = (region for region in regions if region.family is family)
        fills |= dict(zip(members, itertools.cycle(_TINTS[family])))
    return fills


def _draw_regions(
    ax: Axes, regions: Regions, fills: _Fills, values: Array, bands: ScalarMappable | None
) -> None:
    for region, field in regions.fields.items():
        area = ax.contourf(regions.x, regions.y, field, [0, np.inf], colors=[fills[region]])
        # What is not certified is the blank between the others, which have their own borders.
        border = 0.5 * (region != UNKNOWN)
        area.set(gid=region.name, edgecolor=_BORDER, linewidth=border, antialiased=True)
        if region == GOOD:
            _shade(ax, regions, area, values, bands)


def _shade(
    ax: Axes, regions: Regions, area: ContourSet, values: Array, bands: ScalarMappable | None
) -> None:
    [outline] = area.get_paths()
    if bands is not None and isinstance(bands.norm, BoundaryNorm) and np.isfinite(values).any():
        levels = bands.norm.boundaries
        colours = bands.to_rgba((levels[:-1] + levels[1:]) / 2)
        within = np.ma.masked_invalid(np.clip(values, levels[0], levels[-1]))
        shades = ax.contourf(regions.x, regions.y, within, levels, colors=colours)
        shades.set_clip_path(outline, ax.transData)
    ax.add_patch(PathPatch(outline, fill=False, edgecolor=INK, linewidth=1.0, zorder=3))


def _draw_cells(ax: Axes, grid: GainMap, regions: Regions) -> dict[str, Artist]:
    cells = regions.good_cells
    if cells.empty:
        return {}
    # In points. The dots of a fine map must not hide the shades.
    spacing = ax.bbox.width / figure_of(ax).dpi * 72 / regions.cells_across
    look: dict[str, Any] = _CELL | {"markersize": min(_CELL["markersize"], spacing / 3)}
    ax.plot(cells[grid.x], cells[grid.y], gid="cells", zorder=3.2, clip_on=False, **look)
    feasible = "may be feasible" if grid.unchecked else "feasible"
    label = f"safe cell ({cell_basis(grid, safe=True)}), {feasible}"
    return {_key(label): Line2D([], [], **_CELL)}


def _draw_contours(ax: Axes, grid: GainMap, regions: Regions, values: Array) -> dict[str, Artist]:
    """Outside the blue, lines tell how the objective runs and where the margin ends."""
    legend: dict[str, Artist] = {}

    def trace(label: str, field: Array, levels: Array, **look: Any) -> ContourSet | None:
        shown = np.ma.masked_invalid(field)
        if not shown.count() or not len(
            levels := levels[(shown.min() < levels) & (levels < shown.max())]
        ):
            return None
        legend[label] = Line2D([], [], **look)
        plural: dict[str, Any] = {f"{key}s": [value] for key, value in look.items()}
        return ax.contour(regions.x, regions.y, shown, levels, **plural)

    zero, hidden = np.zeros(1), {Family.GOOD, Family.UNSTABLE}
    families = {region.family for region in regions.fields}
    if not grid.complete and families & {Family.GOOD, Family.NO_MARGIN, Family.UNKNOWN}:
        # Its margins end with the feasible region, so lines beyond would be stubs.
        hidden |= {Family.NOT_STRING_STABLE, Family.OVER_A_LIMIT}
    blank = np.zeros(values.shape)
    for region, field in regions.fields.items():
        if region.family in hidden:
            blank[field > 0] = np.nan
    if grid.complete or GOOD not in regions.fields:
        if np.isfinite(outside := values + blank).any():
            # Values plunge near instability; following them there would crowd the lines together.
            low, high = np.nanquantile(outside, (0.15, 0.95))
            levels = _levels(grid.metric, low, high, _ISOLINES)
            levels = levels[levels != 0] if grid.objective == "critical_distance" else levels
            label = literal(metric_label(grid.metric))
            if lines := trace(label, outside, levels, **_ISOLINE):
                ax.clabel(lines, fmt=lambda at: f"{at:g}".replace("-", "−"), fontsize="x-small")
        trace("critical distance = 0", regions.values("critical_distance") + blank, zero, **LIMIT)
    if {"kp", "kd"} & {grid.x, grid.y} and regions.has("kd_above_kp_tau"):
        ratio = regions.values("slack_kd_above_kp_tau")
        trace("kd = kp·τ", ratio, zero, color=INK, linewidth=1.0, linestyle="--")
    return legend


def _region_keys(grid: GainMap, fills: _Fills) -> dict[str, Artist]:
    keys: dict[str, Artist] = {}
    for region, fill in fills.items():
        edge = INK if region == GOOD else _BORDER
        keys[_key(region.meaning or region.name)] = Patch(facecolor=fill, edgecolor=edge)
    return keys | {_key(f"not checked: {name}"): Patch(visible=False) for name in grid.unchecked}


def _key(text: str) -> str:
    return literal(textwrap.fill(text, _KEY_WIDTH))
