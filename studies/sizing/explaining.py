"""Where a design's gap goes, and what each improvement would buy."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from redesign import Design, InputError, Scenario
from redesign.proofs import closest_case, proofs_by_case
from redesign.receivers import configured_receiver
from redesign.records import Result, plain
from redesign.scenario import ScenarioSource, as_scenario
from studies.output.words import design_text, threat_words
from studies.parallel.workers import Workers, worker_pool
from studies.search.edits import Value, spelt
from studies.sizing._changes import compared_figures, improvements

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What prints as zero is left out of tables and figures.
_VISIBLE = 0.005
_MEANINGS = {
    "manoeuvre": "Manoeuvre of the car in front",
    "false_messages": "False messages",
    "lost_feedforward": "Lost feedforward",
    "link_noise": "Noise on the message",
    "measurement_noise": "Noise on what the receiver measures",
    "distance_noise": "Noise on the gap",
    "velocity_noise": "Noise on the relative speed",
    "acceleration_noise": "Noise on the car's own acceleration",
    "driveline_noise": "Driveline error",
    "allowances": "Allowances of the proof",
    "unexplained": "Unexplained: the bound is loose",
    "reaction_time": "Reaction time: delays, lag and look-ahead",
    "unlike_brakes": "The car in front may brake harder",
    "sensor_error": "Sensor error",
    "ordinary_driving": "Room for ordinary driving, at every speed",
}


@dataclass(frozen=True, repr=False)
class Change(Result):
    """The same design after one improvement. Each figure is that of the worst case and car.

    Attributes:
        key: The scenario's key, such as "noise.distance".
        value: Its new value.
        cases: The cases that set the key themselves, and in which it is halved as well.
        gap_margin: A lower bound on the least gap, less the critical gap, m.
        braking_demand: An upper bound on the braking that the controller asks for, m/s².
        min_headway: The least string-stable headway for these gains, s.
    """

    key: str
    value: Value
    cases: tuple[str, ...]
    gap_margin: float
    braking_demand: float
    min_headway: float

    @property
    def setting(self) -> str:
        """The change as it is typed in a scenario, or in words if cases take part."""
        return f"{self.key} halved in each case" if self.cases else spelt({self.key: self.value})


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Result):
    """The result of `explain`. It rests on the proof alone, and is no verdict.

    Attributes:
        scenario: The scenario that was asked about.
        design: The design that is explained.
        case: The case with the least gap margin, which the causes are about.
        car: Likewise the follower, from 1.
        gap_loss: How far the gap can fall below the steady one at the envelope's least speed, m.
            With a backstop, below the one at cruise speed.
        causes: Metres by cause. They add up to `gap_loss`, and none is negative.
        gap_margin: As in `Change`, with nothing changed.
        braking_demand: Likewise.
        min_headway: Likewise.
        changes: The improvements, by their gap margin, the best first.
        tight: An attack comes close to the loss. If not, much of it may be the bound's caution.
    """

    scenario: Scenario
    design: Design
    case: str
    car: int
    gap_loss: float
    causes: Mapping[str, float]
    gap_margin: float
    braking_demand: float
    min_headway: float
    changes: tuple[Change, ...]
    tight: bool = True

    @property
    def summary(self) -> str:
        """The loss and what it leaves, in a sentence."""
        scenario = self.scenario
        if scenario.backstop.enabled:
            braking = proofs_by_case(scenario, self.design)[0].front_braking
            steady = self.gap_loss + self.gap_margin + scenario.critical.min_gap
            return (
                f"Of the {steady:.2f} m between the cars at cruise speed, the backstop needs "
                f"{self.gap_loss:.2f} m to stop in time and to stay out of ordinary driving. That "
                f"leaves a margin of {self.gap_margin:.2f} m, for any number of cars and any "
                f"message, even if the car in front stops at {braking:g} m/s²."
            )
        who = f"Follower {self.car}" if scenario.platoon.followers > 1 else "The first follower"
        case = f' in case "{self.case}"' if scenario.cases or scenario.limits.gain_tolerance else ""
        loses = "can lose" if self.tight else "may, by a loose bound, lose"
        return (
            f"{who}{case} {loses} {self.gap_loss:.2f} m of its gap, which leaves a margin of "
            f"{self.gap_margin:.2f} m {threat_words(scenario, scenario.threat.level)}."
        )

    @property
    def ranked_causes(self) -> dict[str, float]:
        """The causes that matter, in words, the largest first."""
        words = dict(_MEANINGS)
        if self.car == 1 and not configured_receiver(self.scenario).has_alarm:
            words["false_messages"] = "False or missing messages"
        ranked = sorted(self.causes.items(), key=lambda item: -item[1])
        return {words[name]: metres for name, metres in ranked if metres >= _VISIBLE}

    @property
    def notes(self) -> tuple[str, ...]:
        """What to read with the changes."""
        return tuple(self._notes())

    def matters(self, change: Change) -> bool:
        """Say whether a change moves any of its three figures.

        Args:
            change: One of `changes`.
        """
        return not all(
            math.isclose(getattr(change, name), getattr(self, name), abs_tol=_VISIBLE)
            for name in ("gap_margin", "braking_demand", "min_headway")
        )

    def to_dict(self) -> dict[str, Any]:
        """Return strict JSON data, with None for a number that is not finite."""
        data = {name: plain(value) for name, value in vars(self).items() if name != "scenario"}
        return {"threat": self.scenario.threat.level} | data

    def to_pandas(self) -> pd.DataFrame:
        """Return one row for each change."""
        return pd.DataFrame(vars(row) | {"cases": ", ".join(row.cases)} for row in self.changes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the causes as bars.

        Args:
            ax: The axes to draw on; by default, new ones.

        Returns:
            The axes.
        """
        from studies.plots import plot_causes

        return plot_causes(self, ax=ax)

    def _notes(self) -> Iterator[str]:
        yield "Each row changes one key and keeps the design. The figures rest on the proof alone."
        if not self.tight:
            yield "No attack is known that loses this much. redesign stress finds what one can do."
        if idle := [change for change in self.changes if not self.matters(change)]:
            yield f"Next to no effect: {', '.join(change.setting for change in idle)}."
        if any(change.min_headway > self.design.h for change in self.changes):
            yield f"A least headway above h = {self.design.h:g} s is not string stable."

    def _facts(self) -> Mapping[str, object]:
        return {"design": self.design, "gap_loss": self.gap_loss, "gap_margin": self.gap_margin}


def explain(
    scenario: ScenarioSource | None = None, design: Design | None = None, *, jobs: int | None = None
) -> Explanation:
    """Split a design's loss of gap by cause, and rank the improvements by what they buy.

    Args:
        scenario: A `Scenario`, a TOML file or an example's name; by default, the defaults.
        design: By default, the scenario's own.
        jobs: Parallel processes; by default all cores.

    Returns:
        The causes and the changes, under the scenario's threat.

    Raises:
        InputError: The design has no gap margin to explain, as its loop is unstable; or `jobs` is
            out of range.
    """
    scenario = as_scenario(scenario)
    with worker_pool(jobs, None) as workers:
        return explain_with(scenario, design or scenario.design, workers)


def explain_with(scenario: Scenario, design: Design, workers: Workers) -> Explanation:
    case = closest_case(proofs_by_case(scenario, design))
    if not math.isfinite(case.gap_margin()):
        raise InputError(
            f"{design_text(design)} has no margin to explain: {case.doubt()}. Try a smaller "
            "positive kp or another kd, or let redesign optimize find gains."
        )
    causes, tried = case.causes_of_loss(), list(improvements(scenario))
    if not case.bound("gap").tight:
        # No run is known to lose this much, so it is not put down to the attacker.
        blamed = dict.fromkeys(("false_messages", "lost_feedforward"), 0.0)
        causes |= {**blamed, "unexplained": sum(causes[name] for name in blamed)}
    figures = workers.map(
        compared_figures, [(each.scenario, design) for each in tried], largest_chunk=1
    )
    changes = (
        Change(each.key, each.value, each.cases, *found)
        for each, found in zip(tried, figures, strict=True)
    )
    return Explanation(
        scenario,
        design,
        case.name,
        case.bound("gap").car,
        sum(causes.values()),
        causes,
        *compared_figures(scenario, design),
        tuple(sorted(changes, key=lambda change: -change.gap_margin)),
        case.bound("gap").tight,
    )
