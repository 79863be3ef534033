"""The kinematic monitor over a log, on the messages that a receiver would have taken from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign.identification._records import Stretch
from redesign.numerics import Array
from redesign.receivers import kinematic_monitor, kinematic_residuals
from redesign.scenario import Scenario, message_range

# Time stamps are rounded, in s.
_ROUNDING = 1e-6
# Of the receiver's clock against the log's. More would gain under 5% of a sample.
_PHASES = 20


@dataclass(frozen=True, eq=False)
class Samples:
    """A stretch on the receiver's clock. A message waits `wait` s for its sample, on average."""

    log: str
    time: Array
    messages: Array
    speeds: Array
    wait: float


def take_samples(stretches: Sequence[Stretch], period: float) -> list[Samples]:
    """Sample each stretch that has the monitor's columns and lasts for over two periods."""
    return [
        _sampled(one, period)
        for one in stretches
        if one.has("message", "speed", "relative_speed") and one.duration > 2 * period
    ]


def _sampled(stretch: Stretch, period: float) -> Samples:
    time, message = stretch.time, stretch.signals["message"]
    changes = np.abs(np.diff(message))

    def wait(start: float) -> float:
        waits = (start + _ROUNDING - time[1:]) % period - _ROUNDING
        return max(float(changes @ waits / changes.sum()), 0.0) if changes.any() else 0.0

    # The link's delay already counts the wait for a sample, so the clock must add none of its own.
    starts = time[time < time[0] + period - _ROUNDING]
    start = min(starts[:: 1 + (len(starts) - 1) // _PHASES].tolist(), key=wait)
    clock = start + period * np.arange(int((time[-1] - start + _ROUNDING) / period) + 1)
    held = message[np.searchsorted(time, clock + _ROUNDING) - 1]
    speeds = np.interp(clock, time, stretch.front_speed)
    return Samples(stretch.log, clock, held, speeds, wait(start))


def limited(scenario: Scenario, messages: Array) -> Array:
    """Cut messages as the receiver that the scenario's verdict assumes does."""
    limits = message_range(scenario, scenario.threat.level)
    return messages if limits is None else np.clip(messages, *limits)


def residuals_of(scenario: Scenario, messages: Array, speeds: Array) -> Array:
    """Run the scenario's monitor from rest, and return shape (samples, windows)."""
    monitor, period = kinematic_monitor(scenario), scenario.link.sample_time
    return kinematic_residuals(monitor, period, limited(scenario, messages), speeds)


def statistic_of(scenario: Scenario, residuals: Array) -> Array:
    """Return each sample's greatest residual over its threshold. Above 1 is an alarm."""
    low, high = np.transpose(kinematic_monitor(scenario).thresholds)
    return np.asarray(np.maximum(residuals / low, residuals / high).max(axis=1) + 0.0)
