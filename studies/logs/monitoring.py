"""A scenario's monitor, run over a driving log."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from redesign import InputError, Scenario
from redesign.arguments import user_path
from redesign.identification import (
    STANDING,
    Samples,
    limited,
    residuals_of,
    runs_of,
    statistic_of,
    take_samples,
)
from redesign.numerics import Array
from redesign.receivers import KinematicMonitor, kinematic_monitor
from redesign.records import Result, plain
from studies.inputs.logs import Columns, Where, read_log
from studies.inputs.signals import LogSource
from studies.logs._reading import ScenarioSource, as_scenario, stretches_of
from studies.logs._tampering import LogAttack, tampered
from studies.output.files import write_csv

FILES = ("residuals.png", "residuals.svg", "residuals.csv")
# An attack begins this long into the log, in s, as in a simulation.
_ATTACK_START = 5.0
# What the monitor missed before it started has shown by this many of its lags, and one second.
_START_UP_LAGS = 4


@dataclass(frozen=True, eq=False, repr=False)
class MonitoredLog(Result):
    """What `monitor_log` found. Times are in seconds from the log's start.

    Args:
        alarms: The number of samples beyond a threshold.
        first_alarm: The time of the first, or None.
        peak_statistic: The greatest residual over its threshold. Above 1 is an alarm.
        episodes: The first and last time of each unbroken run of alarms.
        seconds: How much driving was monitored.
        restarts: When the monitor started afresh, after a gap in the log.
        attack_start: When the added attack begins, or None without one.
        detection_time: From then to the first alarm that the log does not raise by itself, or None.
        alarms_without_attack: `alarms` for the log as it is.
        monitor: Its windows, lag and thresholds.
        notes: What may explain the alarms.
    """

    alarms: int
    first_alarm: float | None
    peak_statistic: float
    episodes: tuple[tuple[float, float], ...]
    seconds: float
    restarts: tuple[float, ...]
    attack_start: float | None
    detection_time: float | None
    alarms_without_attack: int
    monitor: KinematicMonitor
    notes: tuple[str, ...]
    _table: pd.DataFrame

    def _facts(self) -> Mapping[str, object]:
        names = ["alarms", "first_alarm", "peak_statistic", "detection_time"]
        return {name: getattr(self, name) for name in names[: 3 + (self.attack_start is not None)]}

    @property
    def summary(self) -> str:
        """The alarms, and the fate of any attack, in a few sentences."""
        raised = "no alarm"
        if self.alarms:
            count = len(self.episodes)
            raised = (
                f"an alarm at {self.alarms} samples, in {count} episode{'s' * (count > 1)}, first "
                f"at {self.first_alarm:.1f} s"
            )
        text = (
            f"Over {self.seconds:.0f} s the monitor raises {raised}. Its statistic peaks at "
            f"{self.peak_statistic:.2f}; an alarm needs more than 1."
        )
        if self.attack_start is None:
            return text
        taken = self.detection_time
        fate = "not detected" if taken is None else f"detected after {taken:.2f} s"
        return f"{text} The attack from {self.attack_start:.1f} s is {fate}."

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the run.

        Returns:
            A row for each sample: `time`, `stretch`, `logged_message`, `message` as attacked and
            limited, `predecessor_speed`, `residual_1` and so on by window, `statistic` and `alarm`.
        """
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute by its name."""
        return dict(plain(self))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write residuals.png, residuals.svg and residuals.csv.

        Args:
            folder: Where to write. It is made if need be.

        Raises:
            InputError: The folder cannot be written.
        """
        from studies.output.figures import figure_of, save_figure
        from studies.plots import plot_residuals

        folder = user_path("folder", folder)
        write_csv(folder / "residuals.csv", self._table)
        save_figure(figure_of(plot_residuals(self)[0]), folder / "residuals")


def monitor_log(
    log: LogSource,
    scenario: ScenarioSource,
    *,
    columns: Columns | None = None,
    start: float | None = None,
    end: float | None = None,
    where: Where | None = None,
    longest_step: float | None = None,
    attack: LogAttack | None = None,
    attack_start: float | None = None,
    size: float = 1.0,
    period: float = 10.0,
    on_note: Callable[[str], None] | None = None,
) -> MonitoredLog:
    """Run the scenario's kinematic monitor over a log, as it is or with an attack added.

    The log needs `message`, `speed` and `relative_speed`. One message is taken every
    `link.sample_time`, and limited as the scenario's verdict assumes. An attack changes only the
    messages: the cars move as they did.

    Args:
        log: A file or a DataFrame.
        scenario: A scenario, a file or an example's name.
        columns: Each role's heading or number from 1, with a unit after a colon if needed:
            `{"speed": "14:km/h"}`. Other roles are found by heading.
        start: Use the log from this many seconds after its start.
        end: Use the log up to this many seconds after its start.
        where: Use only rows with these values, such as `{"mode": 2}`.
        longest_step: A longer pause, in s, restarts the monitor; by default five usual steps.
        attack: "bias", "ramp" or "sine" to add; "jam", which freezes the message; "replay", of old
            messages; or what to add, as a file or a function of the times since the log's start.
        attack_start: When a named attack begins, in s from the log's start; by default 5 s into
            the part that is used.
        size: Of a bias, ramp or sine, in m/s².
        period: A sine's period, a ramp's rise time, or the age of replayed messages, in s.
        on_note: Called with each note on how the log was read.

    Returns:
        The alarms, with the residuals behind them.

    Raises:
        InputError: The log, the scenario or the attack is faulty, or the monitor is not kinematic.
    """
    scenario = as_scenario(scenario)
    if scenario.monitor.kind != "kinematic":
        raise InputError(
            f'monitor.kind = "{scenario.monitor.kind}" needs an exact model of both cars and of '
            'the control law, which no log follows. Set monitor.kind = "kinematic", or use the '
            "scenario that `redesign identify` writes."
        )
    if attack is None and attack_start is not None:
        raise InputError(
            "--start says when to attack, but there is no attack. Add --attack, or use --from to "
            "skip a part of the log."
        )
    frame = read_log(
        log,
        columns=columns,
        start=start,
        end=end,
        where=where,
        longest_step=longest_step,
        required=("speed", "relative_speed", "message"),
        optional=(),
    )
    if on_note:
        for note in frame.attrs["notes"]:
            on_note(note)
    name, sample_time = frame.attrs["source"], scenario.link.sample_time
    stretches = stretches_of(frame, name)
    pieces = take_samples(stretches, sample_time)
    if not pieces:
        raise InputError(
            f"{name}: no unbroken stretch lasts three samples of {sample_time:g} s. Log for "
            "longer, or bridge the pauses with --longest-step."
        )
    table = honest = _run(scenario, pieces, np.concatenate([one.messages for one in pieces]))
    time, onset, detection = honest["time"].to_numpy(), None, None
    received = honest["logged_message"].to_numpy()
    if attack is not None:
        begin = float(time[0]) + _ATTACK_START if attack_start is None else attack_start
        received, onset = tampered(attack, time, received, size=size, start=begin, period=period)
        table = _run(scenario, pieces, received)
        caused = time[table["alarm"] & ~honest["alarm"]]
        detection = round(float(caused[0]) - onset, 6) if len(caused) else None

    monitor, episodes = kinematic_monitor(scenario), _episodes(table)
    notes = [
        *_notes_on_the_log(scenario, frame, pieces, len(stretches) - len(pieces)),
        *_notes_on_alarms(honest, monitor, attacked=attack is not None),
    ]
    if cut := int(np.sum(table["message"] != received)):
        notes.append(f"The receiver cut {cut} messages to its limits.")
    if attack == "jam":
        notes.append("A receiver's time-out, which is not run here, would notice jamming sooner.")
    return MonitoredLog(
        alarms=int(table["alarm"].sum()),
        first_alarm=episodes[0][0] if episodes else None,
        peak_statistic=float(table["statistic"].max()),
        episodes=episodes,
        seconds=round(sample_time * (len(table) - len(pieces)), 6),
        restarts=tuple(round(float(one.time[0]), 6) for one in pieces[1:]),
        attack_start=onset,
        detection_time=detection,
        alarms_without_attack=int(honest["alarm"].sum()),
        monitor=monitor,
        notes=tuple(notes),
        _table=table,
    )


def _run(scenario: Scenario, pieces: Sequence[Samples], received: Array) -> pd.DataFrame:
    lengths = [len(one.time) for one in pieces]
    split = zip(np.split(received, np.cumsum(lengths)[:-1]), pieces, strict=True)
    residuals = np.vstack([residuals_of(scenario, messages, one.speeds) for messages, one in split])
    statistic = statistic_of(scenario, residuals)
    return pd.DataFrame(
        {
            "time": np.concatenate([one.time for one in pieces]).round(6),
            "stretch": np.repeat(np.arange(len(pieces)), lengths),
            "logged_message": np.concatenate([one.messages for one in pieces]),
            "message": limited(scenario, received),
            "predecessor_speed": np.concatenate([one.speeds for one in pieces]),
            **{f"residual_{number}": one for number, one in enumerate(residuals.T, 1)},
            "statistic": statistic,
            "alarm": statistic > 1,
        }
    )


def _episodes(table: pd.DataFrame) -> tuple[tuple[float, float], ...]:
    # No episode crosses a gap, since the first residual of a stretch is zero.
    time = table["time"].tolist()
    return tuple(
        (time[one.start], time[one.stop - 1]) for one in runs_of(table["alarm"].to_numpy())
    )


def _notes_on_the_log(
    scenario: Scenario, log: pd.DataFrame, pieces: Sequence[Samples], skipped: int
) -> Iterator[str]:
    if len(pieces) > 1:
        yield (
            f"Gaps in the log: {len(pieces) - 1}. After each the monitor restarts from zero, so it "
            "forgets what came before."
        )
    if skipped:
        yield f"Stretches too short to monitor: {skipped}."
    step, sample_time = max(log.attrs["steps"].values()), scenario.link.sample_time
    # Not for the jitter of a log at the same rate.
    if step > 1.5 * sample_time:
        yield (
            f"The log has a sample every {step:.3g} s, and the monitor one every {sample_time:g} "
            "s. Messages were held and speeds interpolated, which can cause or hide an alarm."
        )


def _notes_on_alarms(
    honest: pd.DataFrame, monitor: KinematicMonitor, *, attacked: bool
) -> Iterator[str]:
    if attacked and (count := int(honest["alarm"].sum())):
        yield (
            f"Without the attack, the log raises an alarm at {count} samples. Those do not count "
            "as a detection."
        )
    if standing := int(np.sum(honest["alarm"] & (honest["predecessor_speed"] < STANDING))):
        yield (
            f"At {standing} samples with an alarm the car in front stands still. Its brakes may "
            "hold it whatever it sends; leave such parts out with --from, --to or --where."
        )
    age = honest["time"] - honest.groupby("stretch")["time"].transform("min")
    early = honest["time"][honest["alarm"] & (age <= 1 + _START_UP_LAGS * monitor.lag)]
    if len(early):
        yield (
            f"The alarm at {early.iloc[0]:.1f} s comes just after the monitor starts. A start in "
            "mid-manoeuvre can cause that: try --from with a moment of steady driving."
        )
