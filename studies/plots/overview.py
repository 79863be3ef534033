"""The figures that carry a report's decision."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from redesign import Replay
from studies.output.figures import LIMIT, literal, new_figure, series_style, style

# Seconds around the least gap. A replay may spend minutes on setting its attack up.
_BEFORE, _AFTER = 25.0, 4.0


@style()
def draw_closest_approach(replays: Mapping[str, Replay]) -> Axes:
    """Draw each replay's gap, lined up at its least."""
    ax = new_figure(4.2, 2.7).add_subplot()
    for index, (label, replay) in enumerate(replays.items()):
        run = replay.to_pandas()
        time = run["time"] - run["time"][run["gap"].idxmin()]
        shown = time.between(-_BEFORE, _AFTER)
        look = series_style(label, index) | {"linewidth": 2.2}
        ax.plot(time[shown], run["gap"][shown], label=literal(label), **look)
        critical = replay.critical_gap
    bottom, top = ax.get_ylim()
    bottom = min(bottom, critical - 0.15 * abs(top - critical))
    ax.axhspan(bottom, critical, color=LIMIT["color"], alpha=0.13, linewidth=0)
    ax.axhline(critical, **LIMIT)
    ax.annotate(
        "too close" if critical else "collision",
        (0, critical),
        xycoords=("axes fraction", "data"),
        xytext=(4, -4),
        textcoords="offset points",
        va="top",
        color=LIMIT["color"],
    )
    ax.set(xlabel="time from the closest approach (s)", ylabel="gap (m)", ylim=(bottom, top))
    ax.margins(x=0)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2, frameon=False)
    return ax
