"""Simulated runs over time: a replayed attack, and a platoon."""

from collections.abc import Sequence

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from redesign import PlatoonRun, Replay
from studies.plots.style import BLUE, GREY, LIMIT, figure_of, new_figure, style

_STATISTIC = "monitor statistic"


def _four_axes(axes: Sequence[Axes] | None, width: float, height: float) -> list[Axes]:
    return list(new_figure(width, height).subplots(4, sharex=True) if axes is None else axes)


@style()
def plot_attack(
    replay: Replay, *, title: str | None = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw gap, speed, injected signal and monitor statistic against their limits, on four axes."""
    gap, speed, injected, statistic = axes = _four_axes(axes, 5.2, 6.4)
    table, critical = replay.to_pandas(), replay._scenario.critical
    time = table["time"]
    gap.plot(time, table["gap"], color=BLUE)
    gap.axhline(
        critical.min_gap, label="critical gap" if critical.min_gap else "collision", **LIMIT
    )
    speed.plot(time, table["speed"], color=BLUE, label="attacked car")
    speed.plot(time, table["predecessor_speed"], color=GREY, label="car in front")
    speed.axhline(critical.speed_limit, label="speed limit", **LIMIT)
    injected.plot(time[:-1], table["injection"][:-1], color=BLUE)
    statistic.plot(time, table["statistic"], color=BLUE)
    statistic.axhline(1, label="alarm above", **LIMIT)
    statistic.set(ylim=(0, 1.15), yticks=[0, 0.5, 1], xlabel="time (s)", xlim=(0, time.iloc[-1]))
    if replay.target == "gap":
        proven = critical.min_gap + replay.certified_margin
        gap.axhline(proven, color=GREY, linestyle=":", label="proven bound")
    else:
        speed.axhline(
            critical.speed_limit - replay.certified_margin,
            color=GREY,
            linestyle=":",
            label="proven bound",
        )
    for ax, label in zip(
        axes, ("gap (m)", "speed (m/s)", "injected (m/s²)", _STATISTIC), strict=True
    ):
        ax.set_ylabel(label)
        if ax is not injected:
            ax.legend(loc="best", fontsize="small")
    gap.set_title(title or f"The worst stealthy attack on the {replay.target}")
    return axes


@style()
def plot_platoon(run: PlatoonRun, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw speed, gap, acceleration and monitor statistic of every car, on four axes."""
    axes = _four_axes(axes, 7.5, 7.5)
    histories, cars = run._run, len(run.vehicles)
    shades = sns.color_palette("viridis", as_cmap=True)(np.linspace(0, 0.8, cars))
    colours = ScalarMappable(Normalize(0.5, cars + 0.5), ListedColormap(shades))
    signals = {
        "speed (m/s)": histories.speed,
        "gap (m)": histories.gap,
        "acceleration (m/s²)": histories.acceleration,
        _STATISTIC: histories.statistic,
    }
    for ax, (label, values) in zip(axes, signals.items(), strict=True):
        ax.set_prop_cycle(color=shades)
        ax.plot(run._time, values, linewidth=0.9, rasterized=True)
        ax.set_ylabel(label)
    axes[0].plot(
        run._time, histories.front_speed[:, 0], color="black", linestyle=":", label="leader"
    )
    axes[3].axhline(1, label="alarm above", **LIMIT)
    axes[3].set(xlabel="time (s)", xlim=(0, max(run.duration, 1e-3)))
    for ax in (axes[0], axes[3]):
        ax.legend(loc="upper right", fontsize="small")
    figure = figure_of(axes[0])
    figure.colorbar(
        colours, ax=axes, label="vehicle", ticks=MaxNLocator(integer=True, min_n_ticks=1), aspect=40
    )
    return axes
