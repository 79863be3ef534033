"""A simulated platoon over time."""

from collections.abc import Sequence

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from redesign import PlatoonRun
from studies.plots.style import LIMIT, figure_of, new_figure, style

_STATISTIC = "monitor statistic"


def _four_axes(axes: Sequence[Axes] | None, width: float, height: float) -> list[Axes]:
    return list(new_figure(width, height).subplots(4, sharex=True) if axes is None else axes)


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
