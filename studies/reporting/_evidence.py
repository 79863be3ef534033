"""The sections of a report that show the two designs in figures."""

import math

import numpy as np
import pandas as pd

from objectives import Assessment
from objectives.evaluation import unsimulated_basis
from redesign import Replay, Scenario
from redesign.receivers import configured_receiver
from studies import plots
from studies.maps.sweeps import (
    LINK_DELAY,
    ellipsoid_shadows,
    sensitivity_sweep,
    speed_sweep,
    string_sweep,
)
from studies.output.blocks import Block, Picture, Section, Table
from studies.output.figures import figure_of
from studies.output.tables import rounded
from studies.output.words import number, unchecked_text
from studies.parallel.workers import worker_pool
from studies.plots.curves import (
    draw_ellipsoids,
    draw_sensitivity,
    draw_speed,
    draw_string_stability,
)
from studies.reporting._replays import MAX_REVERSE_SPEED, reverses_first
from studies.reporting._review import Review

_ATTACKS = {
    "stealthy": "The attack stays under the alarm.",
    "fallback": "The attack ends the feedforward at the worst moment, by setting off the alarm or "
    "by going silent.",
    "any": "Under this threat the car ignores any alarm.",
}
_REPLAY_COLUMNS = (
    "Design",
    "Proven gap margin (m)",
    "Replayed (m)",
    "Peak command (m/s²)",
    "Peak statistic",
    "Alarms",
)
# In m. Anything less prints as zero.
_VISIBLE = 0.005


def speed_section(review: Review) -> Section | None:
    if review.backstop:
        return None  # it covers an emergency stop, and so every speed
    with worker_pool(review.jobs, review.scheduler) as workers:
        sweep = speed_sweep(review.scenario, review.designs, workers)
    caption = (
        "The proven margin, if the car in front never drives slower than the speed shown. A faster "
        "car keeps a longer gap, so the margin grows until the speed limit caps it. Each curve "
        f"joins {sweep['speed'].nunique()} proven points."
    )
    if review.scenario.vehicle.acceleration_limits is not None:
        caption += " To be safe, a design must also stay within its brakes."
    picture = Picture("speed", figure_of(draw_speed(sweep)), caption)
    return Section("Margin against driving speed", [[picture]], {"speed": sweep}, folded=True)


def _about_replays(review: Review) -> str:
    scenario, receiver = review.scenario, configured_receiver(review.scenario)
    sentences = [
        f"The worst {review.worst_event} for the gap, replayed in a separate simulator"
        + (f" with {receiver.wording.name}." if review.attacked and not review.backstop else ".")
    ]
    if review.attacked and receiver.has_alarm and not review.backstop:
        sentences.append(_ATTACKS[scenario.threat.level])
    sentences.append("The closer a run comes to its proven bound, the less the proof gives away.")
    if review.backstop and not all(result.safe for result in review.results.values()):
        sentences.append(
            "A design that is not proven runs a backstop that just keeps the limits, and that may "
            "act in ordinary driving. Its run can therefore do better than its margin."
        )
    if review.proposal.gap_allowance >= _VISIBLE and math.isfinite(review.proposal.gap_allowance):
        sentences.append(
            f"For {review.subject.lower()} the bound includes an allowance of "
            f"{review.proposal.gap_allowance:.2f} m for a car in front that changes its "
            "acceleration abruptly, so a replay may stay up to that far above it."
        )
    sentences.append("The peak command is what the controller asks for, not what the car delivers.")
    return " ".join(sentences)


def attack_section(review: Review) -> Section:
    blocks: list[Block] = [_about_replays(review)]
    pictures, left_out, rows, data = [], [], [], {}
    for name, (label, replay) in zip(("baseline", "proposal"), review.replays.items(), strict=True):
        if isinstance(replay, str):
            blocks.append(f"{label}: {replay}.")
            continue
        picture = _replay_picture(review, f"attack_{name}", label, replay)
        if reverses_first(replay):
            left_out.append(picture)
            blocks.append(
                f"{label}: the linear model's worst run is not drawn, as a car in it drives "
                "backwards. redesign stress searches real cars, which stop instead."
            )
        else:
            pictures.append(picture)
        margins = replay.certified_margin, replay.gap_margin
        rows.append(
            (label, *margins, replay.peak_acceleration, replay.peak_statistic, replay.alarms)
        )
        data[picture.name] = replay.to_pandas()
    if pictures:
        blocks.append(pictures)
    if rows:
        alarmed = review.attacked and configured_receiver(review.scenario).has_alarm
        frame = pd.DataFrame(rows, columns=_REPLAY_COLUMNS)
        shown = frame if alarmed else frame.iloc[:, :-2]
        blocks.append(Table("replay", frame, display=shown.map(lambda cell: rounded(cell, 3))))
    return Section("The worst case, replayed", blocks, data, folded=True, left_out=left_out)


def _replay_picture(review: Review, name: str, label: str, replay: Replay) -> Picture:
    axes, run = plots.plot_attack(replay, title=label), replay.to_pandas()
    # After its least gap a linear car may back away, which says nothing about a real one.
    backwards = run["time"][run["speed"] < -MAX_REVERSE_SPEED]
    if len(backwards) and not reverses_first(replay):
        _, speed, *_ = axes
        speed.set(xlim=(0, backwards.iloc[0]), ylim=(-MAX_REVERSE_SPEED, None))
    case = f' The case is "{replay.case}".' if len(review.proposal.case_distances) > 1 else ""
    return Picture(name, figure_of(axes[0]), replay.summary + case)


def ellipsoid_section(review: Review) -> Section | None:
    if review.backstop:
        return None  # an ellipsoid is about a linear car, and the backstop is what ends that
    cause = "attack and noise" if review.attacked else "noise"
    picture = Picture(
        "ellipsoids",
        figure_of(draw_ellipsoids(ellipsoid_shadows(review.scenario, review.designs))),
        f"Each ellipse holds every change in the first follower's gap and speed that {cause} can "
        "cause. It is a view of the four-dimensional ellipsoid whose volume is among the figures "
        "above. The verdict rests not on it but on the proven bounds, which the shaded box shows.",
    )
    if not review.uses_radio:
        return Section("Attack ellipsoids", [], left_out=[picture])
    return Section("Attack ellipsoids", [[picture]], folded=True)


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
        scope += " They hold with honest messages that arrive and are used in full."
    if review.backstop:
        scope += " They are those of the control law, while the backstop is quiet."
    picture = Picture(
        "string_stability",
        figure_of(draw_string_stability(sweep)),
        f"Where a curve rises above 1, a disturbance grows from each car to the next.{scope} "
        f"{needs}.",
    )
    return Section("String stability", [[picture]], {"string_stability": sweep}, folded=True)


def _receiver_in_sweep(scenario: Scenario) -> str:
    receiver = configured_receiver(scenario)
    if not receiver.has_alarm:
        return "The receiver's settings stay as they are."
    if scenario.threat.level == "any":
        return "The monitor plays no part."
    if scenario.monitor.thresholds is not None:
        return "The monitor keeps your thresholds, whether or not they then raise false alarms."
    return "The monitor is set anew for each value."


def sensitivity_section(review: Review) -> Section:
    scenario, unchecked = review.scenario, review.criteria.unchecked
    designs = dict(review.designs)
    if not review.baseline.critical_distance > 0:
        del designs["Baseline"]  # it has no margin to lose, and would flatten the other curve
    with worker_pool(review.jobs, review.scheduler) as workers:
        sweep = sensitivity_sweep(scenario, designs, review.criteria.constraints, workers)
    sentences = ["The proven margin, as one quantity changes at a time."]
    if unsimulated_basis(scenario, safe=True) == "not simulated":
        sentences.append("The dots rest on the proof alone, and were not simulated.")
    if review.backstop:
        sentences.append("The backstop is set anew for each value.")
    elif review.attacked:
        sentences.append(_receiver_in_sweep(scenario))
    if scenario.predecessor.tau or scenario.predecessor.actuator_delay:
        sentences.append("The car in front keeps its ranges of lag and delay.")
    if sweep["critical_distance"].isna().any():
        sentences.append("A curve ends where the loop turns unstable or too slow to prove here.")
    if unchecked:
        sentences.append(f"At grey points, {unchecked_text(unchecked)}.")
    drawn = sweep if review.uses_radio else sweep[sweep["quantity"] != LINK_DELAY]
    figure = figure_of(draw_sensitivity(drawn)[0])
    picture = Picture("sensitivity", figure, " ".join(sentences), wide=True)
    # Curves that have no margin anywhere are of little help in a decision.
    folded = not (sweep["critical_distance"] > 0).any()
    title = "If delay, lag or noise differ"
    return Section(title, [[picture]], {"sensitivity": sweep}, folded=folded)
