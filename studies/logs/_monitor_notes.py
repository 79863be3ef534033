"""What may explain a receiver's alarms, cuts and time-outs over a log."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from redesign import Scenario
from redesign.identification import STANDING
from redesign.receivers import Receiver, timeout_samples

# What the monitor missed before it started has shown by this many of its lags, and one second.
_START_UP_LAGS = 4


def notes_on_the_log(
    scenario: Scenario, log: pd.DataFrame, used: int, skipped: int
) -> Iterator[str]:
    if used > 1:
        yield (
            f"Gaps in the log: {used - 1}. After each the receiver restarts from zero, so it "
            "forgets what came before."
        )
    if skipped:
        yield f"Stretches too short to monitor: {skipped}."
    step, sample_time = max(log.attrs["steps"].values()), scenario.link.sample_time
    # Not for the jitter of a log at the same rate.
    if step > 1.5 * sample_time:
        yield (
            f"The log has a sample every {step:.3g} s, and the receiver one every {sample_time:g} "
            "s. Messages were held and speeds interpolated, which can cause or hide an alarm or "
            "a cut."
        )


def notes_on_alarms(receiver: Receiver, honest: pd.DataFrame, *, attacked: bool) -> Iterator[str]:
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
    start_up = 1 + _START_UP_LAGS * receiver.timing.front_lag
    if len(early := honest["time"][honest["alarm"] & (age <= start_up)]):
        yield (
            f"The alarm at {early.iloc[0]:.1f} s comes just after the monitor starts. A start in "
            "mid-manoeuvre can cause that: try --from with a moment of steady driving."
        )


def notes_on_messages(receiver: Receiver, table: pd.DataFrame) -> Iterator[str]:
    scenario = receiver.scenario
    limits = receiver.message_limits(scenario.threat.level) or ()
    if limited := int(np.sum((table["cut"] != 0) & table["message"].isin(limits))):
        yield f"The receiver cut {limited} messages to its limits."
    if table["timed_out"].any():
        seconds = timeout_samples(scenario) * scenario.link.sample_time
        fate = (
            "In the car the first time-out drops the feedforward for good; here the monitor keeps "
            "watching the held message."
            if receiver.has_alarm
            else "The receiver then takes zero for the message, until the next one comes."
        )
        yield (
            f"A time-out is {seconds:g} s without a message. {fate} If silences this long are "
            "normal, as between CAMs in slow traffic, raise link.timeout."
        )
