"""The paper's figures, redrawn from our results."""

import numpy as np
from matplotlib.figure import Figure

from redesign import Ellipsoid
from redesign.published import PublishedAnalysis
from redesign.published.examples import STEPS, Reproduction, estimator_run, noise_residuals
from redesign.published.printed import START
from studies.output.figures import BLUE, INK, LIMIT, ORANGE, RED, new_figure, style
from studies.plots.curves import outline

_STATES = ("e (m)", "v (m/s)", "a (m/s²)", "u (m/s²)", "Δv (m/s)", "a of the car in front (m/s²)")


@style()
def paper_figures(stated: Reproduction, reproducing: Reproduction) -> dict[str, Figure]:
    return {
        "estimator": _estimator(stated.steady),
        "monitor": _monitor(stated.steady),
        "reachable": _reachable(stated.steady),
        "distance": _distance(reproducing),
    }


def _estimator(analysis: PublishedAnalysis) -> Figure:
    figure, (states, estimates) = new_figure(8, 4.6), estimator_run(analysis)
    steps = np.arange(1, len(states) + 1)
    for index, ax in enumerate(figure.subplots(2, 3, sharex=True).flat):
        ax.plot(steps, states[:, index], color=INK, label="true")
        ax.plot(steps, estimates[:, index], color=ORANGE, linestyle="--", label="estimate")
        ax.set(ylabel=_STATES[index], xlabel="step k" if index > 2 else "")
    figure.axes[0].legend()
    figure.suptitle("Example 1: the estimate converges to the true state")
    return figure


def _monitor(analysis: PublishedAnalysis) -> Figure:
    figure, residuals = new_figure(5.2, 5.2), noise_residuals(analysis)
    ax = figure.add_subplot()
    label = f"{residuals.shape[1]:,} noise trajectories"
    ax.plot(
        *residuals[..., :2].reshape(-1, 2).T,
        ".",
        markersize=0.6,
        color=INK,
        rasterized=True,
        label=label,
    )
    threshold = Ellipsoid(np.linalg.inv(analysis.monitor.matrix)).project([0, 1])
    ax.plot(*outline(threshold), color=RED, label="alarm threshold, rᵀΠr = 1")
    ax.set(xlabel="residual of e (m)", ylabel="residual of v (m/s)", aspect="equal")
    ax.set_title("Example 2: noise stays inside the monitor's ellipse")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, markerscale=10)
    return figure


def _reachable(analysis: PublishedAnalysis) -> Figure:
    figure, design = new_figure(6, 4.8), analysis.design
    ax, limit = figure.add_subplot(), analysis.scenario.critical.speed_limit
    for step, colour, label in ((1, ORANGE, "step 1"), (np.inf, BLUE, "steady state")):
        ax.plot(
            *outline(analysis.ellipsoid(step, START).project([1, 0])),
            color=colour,
            label=f"ellipsoid, {label}",
        )
    ax.plot(START[1], START[0], "o", color=INK, label="start, 30 m/s")
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    speeds = np.array([left, limit])
    edge = [
        *zip(speeds, -design.s - design.h * speeds, strict=True),
        (limit, top),
        (right, top),
        (right, bottom),
        (left, bottom),
    ]
    ax.fill(
        *zip(*edge, strict=True),
        color=RED,
        alpha=0.18,
        linewidth=0,
        label="critical: collision or speeding",
    )
    ax.set(
        xlim=(left, right), ylim=(bottom, top), xlabel="speed v (m/s)", ylabel="spacing error e (m)"
    )
    ax.set_title("The paper's reachable ellipsoid overlaps the critical states")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _distance(found: Reproduction) -> Figure:
    figure = new_figure(8, 3.8)
    titles = "As printed (not a distance)", "Corrected"
    for ax, as_printed, title in zip(figure.subplots(1, 2), (True, False), titles, strict=True):
        for ((kp, kd), analysis), colour in zip(
            found.by_gains.items(), (BLUE, ORANGE), strict=True
        ):
            distances = analysis.distances(STEPS[:300], START, as_printed=as_printed).min(axis=1)
            ax.plot(STEPS[:300], distances, color=colour, label=f"K = [{kp}, {kd}]")
        ax.axhline(0, **LIMIT)
        ax.set(xlabel="step k", ylabel="d_k", title=title)
        ax.legend()
    figure.suptitle("Distance to the critical states, at a sample time of 0.01 s")
    return figure
