"""What the rest of the toolkit needs to know of a monitor."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from redesign.model import Follower, Timing
from redesign.numerics import Array
from redesign.scenario import Pair, Scenario

if TYPE_CHECKING:
    from redesign.receivers._elimination import EliminatedObserver
    from redesign.receivers._estimator import Monitor
    from redesign.receivers._kinematic import KinematicMonitor

# The signals, held over a sample, that move the car and that a monitor may see. "front" is the
# command of the car in front or, for a monitor that holds `behind_any_car`, its real acceleration.
SHARED_SIGNALS = ("front", "message", "distance_noise", "velocity_noise")


@dataclass(frozen=True, eq=False)
class AdmissibleSet:
    """All that raises no alarm: `previous`·x_(k-1) + `current`·x_k = 0 for bounded signals x.

    x_k holds the `SHARED_SIGNALS` over sample k, then the monitor's own at that sample's end:
    one inside each of `intervals`, and `balls` vectors of one length in the unit ball. Both
    matrices are (equations, entries of x).

    The message in x stays within `messages`. The real one is that signal through the filter
    (`taps`[0] + `taps`[1]·z⁻¹ + …) / (1 - `pole`·z⁻¹).
    """

    previous: Array
    current: Array
    intervals: tuple[Pair, ...]
    balls: int
    messages: Pair
    taps: tuple[float, ...] = (1.0,)
    pole: float = 0.0

    def real_messages(self, signal: Array) -> Array:
        forced = np.convolve(signal, self.taps)[: len(signal)].tolist()
        return np.array(
            list(itertools.accumulate(forced, lambda last, one: self.pole * last + one))
        )


class Receiver(ABC):
    """A monitor on one follower, in one case of the `whole` scenario.

    A kind is a subclass in a file of its own, listed in `_kinds` and in `MonitorChoice`.
    """

    # Whether its margins need no model of the car in front.
    behind_any_car: ClassVar[bool]
    # Whether the car must know its case, and switch to that case's monitor.
    matched_to_case: ClassVar[bool]
    # What every bound under it assumes, and what a verdict must warn of.
    assumptions: ClassVar[tuple[str, ...]]
    caveats: ClassVar[tuple[str, ...]] = ()

    def __init__(self, follower: Follower, whole: Scenario) -> None:
        self.follower, self.scenario, self.whole = follower, follower.scenario, whole

    @property
    @abstractmethod
    def settings(self) -> "Monitor | KinematicMonitor":
        """The numbers that the car must implement."""

    @property
    @abstractmethod
    def timing(self) -> Timing:
        """The clock on which it samples, and the car in front that it takes for honest."""

    @property
    @abstractmethod
    def memory(self) -> float:
        """The factor per sample by which a message stops showing in later residuals."""

    @abstractmethod
    def admissible_set(self, limits: Pair | None) -> AdmissibleSet:
        """Return what raises no alarm while messages are cut to `limits`.

        It is asked about None only if it has no `unlimited` model.
        """

    @abstractmethod
    def measurement_noise(self, own: Array) -> Array:
        """Return the noise on what it measures, from a row of its own signals for each sample."""

    @property
    def eliminated(self) -> "EliminatedObserver | None":
        """A quicker form of its silence for messages without limits, if it has one."""
        return None

    @property
    def alarm_delay(self) -> float:
        """How long it must keep a measurement, waiting for the message that belongs to it."""
        return max(round(self.timing.message_delay - self.scenario.link.sample_time, 12), 0.0)

    @property
    def unwatched_messages(self) -> int:
        """The message that raises an alarm, and those that begin to act before the drop."""
        wait = self.alarm_delay + self.scenario.threat.reaction_time - self.timing.message_delay
        return 1 + math.ceil(round(wait / self.scenario.link.sample_time, 9))
