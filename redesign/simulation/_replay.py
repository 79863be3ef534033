"""The worst case of a certificate, replayed with the real estimator and monitor."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from redesign._errors import InputError, SolverError
from redesign.attacks import Script, worst_case_signals
from redesign.certificate import TARGETS, CaseMargins, Target, margins_by_case
from redesign.records import plain
from redesign.scenario import Design, Scenario
from redesign.simulation._integrator import Histories
from redesign.simulation._scripted import play

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Replay:
    """What the worst stealthy attack on `target` does, in the case where it does most.

    `certified_margin` is the proven bound that the replayed `gap_margin` or `speed_margin`
    approaches from above. `time_to_harm` is when the gap or speed first turns critical, if it does.
    """

    target: Target
    case: str
    certified_margin: float
    gap_margin: float
    speed_margin: float
    least_gap: float
    greatest_speed: float
    initial_speed: float
    time_to_harm: float | None
    peak_acceleration: float
    peak_injection: float
    peak_statistic: float
    alarms: int
    _scenario: Scenario
    _signals: Script
    _run: Histories

    @property
    def summary(self) -> str:
        """What happens, in one sentence."""
        critical = self._scenario.critical
        if self.target == "speed":
            outcome = f"takes the car to {self.greatest_speed:.2f} m/s"
            if self.time_to_harm is not None:
                outcome += f", past its limit after {self.time_to_harm:.1f} s"
        elif self.time_to_harm is None:
            outcome = f"closes the gap to {self.least_gap:.2f} m at the least"
        else:
            harm = f"a gap below {critical.min_gap:g} m" if critical.min_gap else "a collision"
            outcome = (
                f"causes {harm} after {self.time_to_harm:.1f} s (least gap {self.least_gap:.2f} m)"
            )
        return (
            f"Starting at {self.initial_speed:.1f} m/s, the attack {outcome}, demands a peak "
            f"acceleration of {self.peak_acceleration:.2f} m/s² and raises {self.alarms} alarms."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as strict JSON data."""
        return {**plain(self), "summary": self.summary}

    def to_pandas(self) -> "pd.DataFrame":
        """Return one row per sample: the state at `time`, and the inputs held from then on."""
        import pandas as pd

        run, signals = self._run, self._signals
        columns = {
            "time": np.round(np.arange(len(run.gap)) * self._scenario.link.sample_time, 9),
            "gap": run.gap[:, 0],
            "speed": run.speed[:, 0],
            "acceleration": run.acceleration[:, 0],
            "command": run.command[:, 0],
            "predecessor_speed": run.front_speed[:, 0],
            "predecessor_command": np.append(signals.command, 0.0),
            "injection": np.append(signals.injection, 0.0),
            "statistic": run.statistic[:, 0],
            "distance_noise": np.append(signals.controller_noise[:, 0], 0.0),
            "velocity_noise": np.append(signals.controller_noise[:, 1], 0.0),
        }
        for name, noise in zip(
            ("e", "v", "a", "u", "dv"), signals.measurement_noise.T, strict=True
        ):
            columns[f"measurement_noise_{name}"] = np.insert(noise, 0, 0.0)
        return pd.DataFrame(columns)


def replay_attack(
    scenario: Scenario | None = None, design: Design | None = None, *, target: Target = "gap"
) -> Replay:
    """Find the worst stealthy attack, noise and manoeuvre for the gap or the speed, and replay it.

    Raises `SolverError` for an unstable or barely damped design, which has no worst case to show.
    """
    if target not in TARGETS:
        raise InputError(f'target = "{target}" is not known. Allowed: gap, speed.')
    scenario = scenario or Scenario()
    cases = margins_by_case(scenario, design or scenario.design)
    margin = CaseMargins.gap_margin if target == "gap" else CaseMargins.speed_margin
    case = min(cases, key=margin)
    if doubt := case.doubt():
        raise SolverError(f"there is no worst attack to replay, as {doubt}")
    signals = worst_case_signals(case.loop, target)
    signals = signals.shortened(-8)
    run = play(case.loop, case.design, signals)
    critical = scenario.critical
    gap_margins, speed_margins = run.gap - critical.min_gap, critical.speed_limit - run.speed
    harmed = np.flatnonzero((gap_margins if target == "gap" else speed_margins) <= 0)
    return Replay(
        target=target,
        case=case.name,
        certified_margin=margin(case),
        gap_margin=float(gap_margins.min()),
        speed_margin=float(speed_margins.min()),
        least_gap=float(run.gap.min()),
        greatest_speed=float(run.speed.max()),
        initial_speed=signals.initial_speed,
        time_to_harm=float(harmed[0] * scenario.link.sample_time) if len(harmed) else None,
        peak_acceleration=float(np.abs(run.command).max()),
        peak_injection=float(np.abs(signals.injection).max()),
        peak_statistic=float(run.statistic.max()),
        alarms=int((run.statistic > 1).sum()),
        _scenario=case.scenario,
        _signals=signals,
        _run=run,
    )
