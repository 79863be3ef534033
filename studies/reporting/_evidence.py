"""The sections of a report that show the two designs in figures."""

import numpy as np
import pandas as pd

from objectives import Assessment
from redesign import Design, Replay, Scenario, SolverError, replay_attack
from studies import plots
from studies.maps.sweeps import sensitivity_sweep, speed_sweep, string_sweep
from studies.output.blocks import Block, Picture, Section, Table
from studies.output.figures import figure_of
from studies.output.words import number, unchecked_text
from studies.parallel.workers import worker_pool
from studies.plots.curves import draw_sensitivity, draw_speed, draw_string_stability
from studies.reporting._review import Review

_ATTACKS = {
    "stealthy": "The attack stays under the alarm.",
    "fallback": "The attack ends the feedforward at the worst moment, by the alarm or by silence.",
    "any": "Nothing heeds an alarm under this threat.",
}


def speed_section(review: Review) -> Section:
    with worker_pool(review.jobs, review.scheduler) as workers:
        sweep = speed_sweep(review.scenario, review.designs, workers)
    caption = (
        f"The margin {_under(review)}, if the car in front never goes slower than this. A faster "
        "car keeps a longer gap, so the margin grows until the speed limit caps it. Each curve "
        f"joins {sweep['speed'].nunique()} certified points."
    )
    if review.scenario.vehicle.acceleration_limits is not None:
        caption += " To be safe, a design must also stay within its brakes."
    picture = Picture("speed", figure_of(draw_speed(sweep)), caption)
    return Section(
        "Margin against driving speed",
        [[picture]],
        {"speed": sweep},
    )


def _under(review: Review) -> str:
    return f'under the "{review.scenario.threat.level}" threat'


def _replay(scenario: Scenario, design: Design) -> Replay | str:
    """Return the replay, or why there is none."""
    try:
        return replay_attack(scenario, design)
    except SolverError as error:
        return str(error)


def _about_replays(review: Review) -> str:
    scenario = review.scenario
    kinematic = scenario.monitor.kind == "kinematic"
    if scenario.controller.feedforward:
        receiver = "the kinematic monitor" if kinematic else "the real estimator and monitor"
        subject = f"attack on the gap {_under(review)}"
        ending = f", with {receiver}. {_ATTACKS[scenario.threat.level]}"
    else:
        subject, ending = "manoeuvre of the car in front", ". The controller uses no message."
    text = (
        f"For each design, the worst {subject} was computed and then replayed in a separate "
        f"simulator{ending} How close the replay comes to the proven bound shows how tight that is."
    )
    if kinematic:
        text += (
            " The bound also allows for a car in front that changes its acceleration within a "
            "sample. The replay does not do that, and stays short by at least that allowance: "
            "about 0.1 m at ten samples a second."
        )
    if scenario.vehicle.acceleration_limits is not None:
        text += " The replayed car is that of the proof, whose brakes and engine have no limit."
    return f"{text} The peak command is what the controller asks for, not what the car delivers."


def attack_section(review: Review) -> Section:
    blocks: list[Block] = [_about_replays(review)]
    with worker_pool(review.jobs, review.scheduler) as workers:
        replays = workers.map(_replay, [(review.scenario, one) for one in review.designs.values()])
    pictures, rows, data = [], [], {}
    for label, name, replay in zip(review.designs, ("baseline", "proposal"), replays, strict=True):
        if isinstance(replay, str):
            blocks.append(f"{label}: {replay}.")
            continue
        figure = figure_of(plots.plot_attack(replay, title=label)[0])
        case = f' The case is "{replay.case}".' if len(review.proposal.case_distances) > 1 else ""
        pictures.append(Picture(f"attack_{name}", figure, replay.summary + case))
        rows.append(
            (
                label,
                replay.certified_margin,
                replay.gap_margin,
                replay.peak_acceleration,
                replay.peak_statistic,
                replay.alarms,
            )
        )
        data[f"attack_{name}"] = replay.to_pandas()
    if rows:
        columns = [
            "Design",
            "Proven gap margin (m)",
            "Replayed (m)",
            "Peak command (m/s²)",
            "Peak statistic",
            "Alarms",
        ]
        blocks += [pictures, Table("replay", pd.DataFrame(rows, columns=columns))]
    return Section("The attack, replayed", blocks, data)


def ellipsoid_section(review: Review) -> Section:
    cause = "noise can cause, as no message is used"
    if review.scenario.controller.feedforward:
        cause = f"attack and noise can cause {_under(review)}"
    shading = (
        "The verdict does not rest on it. The shaded box is what the certified bounds add to those "
        "of the worst honest manoeuvre."
    )
    picture = Picture(
        "ellipsoids",
        figure_of(plots.plot_ellipsoids(review.scenario, review.designs)),
        f"Each ellipse holds every change that {cause}. It is the shadow of the four-dimensional "
        f"ellipsoid whose volume is in the table. {shading}",
    )
    return Section("Attack ellipsoids", [[picture]])


def _headway(result: Assessment) -> str:
    h, slack = result.design.h, result.slack["string_stability"]
    if h >= result.min_headway and slack < 0:
        return f"h = {h:g} s, allows at most {number(h + slack, 3)} s"
    if np.isfinite(result.min_headway):
        return f"h = {h:g} s, needs {number(result.min_headway, 3)} s"
    return "unstable" if "loop_stability" in result.violations else "no headway is string stable"


def string_section(review: Review) -> Section:
    sweep = string_sweep(review.scenario, review.designs)
    needs = "; ".join(f"{label}: {_headway(result)}" for label, result in review.results.items())
    scenario, scope = review.scenario, ""
    if scenario.predecessor.tau or scenario.predecessor.actuator_delay:
        scope = " The curves are the worst behind any car in the scenario's ranges."
    if scenario.controller.feedforward:
        scope += " They hold with honest messages, and not after a fallback."
    picture = Picture(
        "string_stability",
        figure_of(draw_string_stability(sweep)),
        f"Where a curve rises above 1, a disturbance grows from each car to the next.{scope} "
        f"{needs}.",
    )
    return Section(
        "String stability",
        [[picture]],
        {"string_stability": sweep},
    )


def _monitor_in_sweep(scenario: Scenario) -> str:
    if not scenario.controller.feedforward or scenario.threat.level == "any":
        return "The monitor plays no part."
    if scenario.monitor.kind != "kinematic":
        return "The monitor is designed anew for each value."
    if scenario.monitor.thresholds is not None:
        return "The monitor keeps your thresholds, whether or not they then raise false alarms."
    return "The monitor's thresholds are set anew for each value."


def sensitivity_section(review: Review) -> Section:
    scenario, unchecked = review.scenario, review.criteria.unchecked
    with worker_pool(review.jobs, review.scheduler) as workers:
        sweep = sensitivity_sweep(scenario, review.designs, review.criteria.constraints, workers)
    ranged = scenario.predecessor.tau or scenario.predecessor.actuator_delay
    picture = Picture(
        "sensitivity",
        figure_of(draw_sensitivity(sweep)[0]),
        f"The margin {_under(review)}, certified at each dot, as one quantity changes at a time. "
        f"{_monitor_in_sweep(scenario)} "
        + ("The car in front keeps its ranges. " if ranged else "")
        + "A curve ends where the loop turns unstable or too sluggish to be certified quickly."
        + (f" At grey points, {unchecked_text(unchecked)}." if unchecked else ""),
        wide=True,
    )
    return Section(
        "How the margin moves with delay, lag and noise",
        [[picture]],
        {"sensitivity": sweep},
    )
