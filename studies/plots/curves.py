"""Figures that compare designs. Each takes a scenario and the designs by label.

The `draw_` functions take a finished sweep instead, for a report that also keeps it as a table.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from objectives._evaluation import closest_case
from redesign import Design, Ellipsoid, Scenario
from redesign.certificate import NUMERICAL_FAILURES, margins_by_case
from redesign.numerics import Array
from studies._words import metric_label
from studies.maps.sweeps import SENSITIVITIES, sensitivity_sweep, speed_sweep, string_sweep
from studies.plots.style import (
    GREY,
    INK,
    LIMIT,
    figure_of,
    legend_below,
    new_axes,
    new_figure,
    series_style,
    style,
)

Designs = Mapping[str, Design]


def outline(ellipse: Ellipsoid) -> Array:
    """Return the x and y of points around a two-dimensional ellipsoid."""
    values, vectors = np.linalg.eigh(ellipse.shape)
    angles = np.linspace(0, 2 * np.pi, 361)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ [np.cos(angles), np.sin(angles)])


def _lines(ax: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    for index, (label, part) in enumerate(table.groupby("design", sort=False)):
        marker = "o" if len(part) == 1 else ""
        ax.plot(part[x], part[y], label=label, marker=marker, **series_style(str(label), index))


def plot_speed(scenario: Scenario, designs: Designs, *, ax: Axes | None = None) -> Axes:
    """Draw the critical distance against the lowest speed at which the car in front drives."""
    return draw_speed(speed_sweep(scenario, designs), ax)


@style()
def draw_speed(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = new_axes(ax)
    _lines(ax, table, "speed", "critical_distance")
    ax.axhline(0, label="safe above", **LIMIT)
    ax.set(
        xlabel="lowest speed of the car in front (m/s)", ylabel=metric_label("critical_distance")
    )
    ax.legend()
    return ax


def plot_string_stability(scenario: Scenario, designs: Designs, *, ax: Axes | None = None) -> Axes:
    """Draw the factor by which a sine grows from one car to the next."""
    return draw_string_stability(string_sweep(scenario, designs), ax)


@style()
def draw_string_stability(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = new_axes(ax)
    _lines(ax, table, "frequency", "gain")
    ax.axhline(1, label="string stable at or below", **LIMIT)
    peak = max([1.0, *table["gain"]])
    ax.set(xscale="log", xlabel="frequency (rad/s)", ylabel="gain from car to car")
    ax.set(xlim=(0.03, 10), ylim=(0.8, 1.03 * peak))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(loc="lower left")
    return ax


@style()
def plot_ellipsoids(scenario: Scenario, designs: Designs, *, ax: Axes | None = None) -> Axes:
    """Draw each attack ellipsoid's shadow on gap and speed, and the box of the certified bounds."""
    ax = new_axes(ax)
    for index, (label, design) in enumerate(designs.items()):
        case, look = closest_case(margins_by_case(scenario, design)), series_style(label, index)
        if case.doubt():
            continue
        with suppress(*NUMERICAL_FAILURES):
            onto = np.array([[1, design.h, 0, 0], [0, 1, 0, 0]])
            ax.plot(
                *outline(Ellipsoid(onto @ case.loop.attack_ellipsoid.shape @ onto.T)),
                label=label,
                **look,
            )
            gap, speed = case.attack_gap_loss, case.attack_speed_gain
            ax.fill_between(
                [-gap, gap], -speed, speed, color=look["color"], alpha=0.25, linewidth=0
            )
    ax.fill_between([], [], color=GREY, alpha=0.35, linewidth=0, label="certified bounds")
    ax.set(xlabel="change in gap (m)", ylabel="change in speed (m/s)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    return ax


def plot_sensitivity(
    scenario: Scenario, designs: Designs, *, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw the critical distance against each delay, the lag and the noise, on four axes."""
    return draw_sensitivity(sensitivity_sweep(scenario, designs), axes)


@style()
def draw_sensitivity(table: pd.DataFrame, axes: Sequence[Axes] | None = None) -> list[Axes]:
    axes = list(new_figure(6.4, 5.2).subplots(2, 2, sharey=True).flat if axes is None else axes)
    for ax, quantity in zip(axes, SENSITIVITIES, strict=True):
        part = table[table["quantity"] == quantity]
        _lines(ax, part, "value", "critical_distance")
        for index, (label, points) in enumerate(part.groupby("design", sort=False)):
            colour = series_style(str(label), index)["color"]
            faces = [colour if feasible else "white" for feasible in points["feasible"]]
            ax.scatter(
                points["value"],
                points["critical_distance"],
                22,
                facecolors=faces,
                edgecolors=[colour],
                zorder=3,
            )
        ax.axhline(0, label="safe above", **LIMIT)
        ax.axvline(
            part["value"][part["nominal"]].iloc[0], color=GREY, linestyle=":", label="the scenario"
        )
        ax.set_xlabel(quantity)
    for ax in axes[::2]:
        ax.set_ylabel(metric_label("critical_distance"))
    hollow = Line2D([], [], color=INK, marker="o", markerfacecolor="white", linestyle="")
    handles, labels = axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True)) | {"not feasible": hollow}
    legend_below(figure_of(axes[0]), entries, columns=3)
    return axes
