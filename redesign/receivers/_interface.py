"""What the rest of the toolkit may ask of a receiver. No caller asks which kind it is."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from redesign.model import Follower, MessageFilter, Timing
from redesign.numerics import Array
from redesign.receivers._running import RunningReceiver
from redesign.sampling import samples_covering
from redesign.scenario import Level, Pair, Scenario, sender_ranges, sensed_link_delay

if TYPE_CHECKING:
    from redesign.receivers._elimination import EliminatedObserver
    from redesign.receivers._kinds import Settings

# The signals, held over a sample, that move the car and that a receiver may see. "front" is the
# command of the car in front or, for a receiver that holds `behind_any_car`, its real acceleration.
SHARED_SIGNALS = ("front", "message", "distance_noise", "velocity_noise")
# A bound that the other equations imply anyway is widened by this, so no solver ever leans on it.
IMPLIED_BOUND_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class AdmissibleSet:
    """All that a receiver lets through: `previous`·x_(k-1) + `current`·x_k = 0 for bounded x.

    x_k holds the `SHARED_SIGNALS` over sample k, then the receiver's own at that sample's end:
    one inside each of `intervals`, and `balls` vectors of one length in the unit ball. Both
    matrices are (equations, entries of x). `noises` counts, among the intervals and then the balls,
    those that are measurement noise; the others are room for false messages.

    The message in x stays within `messages`. The real one is that signal through the filter
    (`taps`[0] + `taps`[1]·z⁻¹ + …) / (1 - `pole`·z⁻¹).
    """

    previous: Array
    current: Array
    intervals: tuple[Pair, ...]
    balls: int
    messages: Pair
    noises: tuple[int, ...] = ()
    taps: tuple[float, ...] = (1.0,)
    pole: float = 0.0

    def real_messages(self, signal: Array) -> Array:
        forced = np.convolve(signal, self.taps)[: len(signal)].tolist()
        return np.array(
            list(itertools.accumulate(forced, lambda last, one: self.pole * last + one))
        )


class Receiver(ABC):
    """What stands between the radio and one follower's controller, in one case of `whole`.

    A kind is a subclass in a file of its own, listed in `_kinds` and in `MonitorChoice`. It
    describes itself twice: to the certificate by `admissible_set`, and to the simulator and the log
    monitor by `start`. The two share no equation, so that each checks the other.
    """

    # How a sentence names it.
    name: ClassVar[str]
    # Whether its margins need no model of the car in front. It then ticks on its own car's clock,
    # measures only the speed in front, depends on no gain, and can run over a log.
    behind_any_car: ClassVar[bool] = True
    # Without an alarm there is no fallback either, and the three threats are one.
    has_alarm: ClassVar[bool] = True
    # Whether the car must know its case and its gains, and switch to the monitor made for them.
    matched_to_case: ClassVar[bool] = False
    # How many states of the paper's estimator the car must predict for it between ticks.
    predicted_states: ClassVar[int] = 0
    # The name of its step in the exported C, or None if it has none.
    c_template: ClassVar[str | None] = None
    # What every bound with it assumes.
    assumptions: ClassVar[tuple[str, ...]] = ()

    def __init__(self, follower: Follower, whole: Scenario) -> None:
        self.follower, self.scenario, self.whole = follower, follower.scenario, whole

    @property
    @abstractmethod
    def settings(self) -> "Settings | None":
        """The numbers that the car must implement."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A sentence that says what the car must run."""

    @abstractmethod
    def start(self, front_speed: Array, level: Level, timeout: int | None) -> RunningReceiver:
        """Start one at rest for each measured speed in front, with the level's message limits.

        `timeout` is in samples. With None a monitor waits for ever.
        """

    @abstractmethod
    def exported(self, by_case: Mapping[str, "Receiver"]) -> dict[str, Any]:
        """Return its numbers and equations for an export, given the receiver of each case."""

    @abstractmethod
    def admissible_set(self, limits: Pair | None) -> AdmissibleSet:
        """Return what gets through unnoticed while messages are cut to `limits`.

        It is asked about None only if it has no `eliminated` form.
        """

    def deviation_set(self, limits: Pair | None) -> tuple[AdmissibleSet, Pair]:
        """Return `admissible_set` with the attack-free message as "front", and that one's range."""
        admissible = self.admissible_set(limits)
        # An honest message cancels in a residual, so only the difference of the two shows.
        front, message = map(SHARED_SIGNALS.index, ("front", "message"))
        taps = np.array([admissible.previous, admissible.current])
        taps[:, :, front] = -taps[:, :, message]
        relative = replace(admissible, previous=taps[0], current=taps[1])
        return relative, self.scenario.envelope.acceleration

    @abstractmethod
    def attack(self, messages: Array, own: Array, speeds: Array) -> tuple[Array, Array]:
        """Return what to send, and the measurement noise at each sample's end, for a worst case.

        The controller is to get `messages`, with a row of the receiver's `own` signals for each
        sample, behind a car that has `speeds` at the ticks.
        """

    def message_limits(self, level: Level) -> Pair | None:
        """Return the limits that it must put on a message for this level's margins."""
        # An alarm bounds the first car's messages. Nothing else bounds those of the cars behind.
        optional = level == "stealthy" and self.has_alarm and self.whole.platoon.followers == 1
        assumed = None if optional else self.scenario.envelope.acceleration
        return self.scenario.link.message_limits or assumed

    def duties(self, level: Level) -> tuple[str, ...]:
        """Return what it must do for this level's margins to hold."""
        users = "the controller" if level == "any" else "the monitor and the controller"
        limits = self.message_limits(level)
        cut = f", cut it to [{limits[0]:g}, {limits[1]:g}] m/s²," if limits else ""
        taking = (
            f"The receiver must take one message every {self.scenario.link.sample_time:g} s{cut} "
            f"and give that same value to {users}."
        )
        dropping = (
            f"From {self.scenario.threat.reaction_time:g} s after an alarm at the latest, it must "
            "put zero in place of every further message, for good."
        )
        return (taking, dropping) if level == "fallback" else (taking,)

    @property
    def residual_limits(self) -> tuple[tuple[str, Pair], ...]:
        """What a figure calls each of the running receiver's residuals, and its limits, in m/s."""
        return ()

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a verdict must warn of."""
        return ()

    @property
    def false_alarms_possible(self) -> bool:
        """Whether honest driving inside the scenario's ranges can cross its thresholds."""
        return False

    @property
    def with_exact_model(self) -> Scenario | None:
        """The scenario with the monitor that would do better if the model were exact, if any."""
        return None

    @property
    def timing(self) -> Timing:
        """The clock on which it samples, and the car in front that it takes for honest."""
        return Timing(honest_lag(self.whole), 0.0)

    @property
    def message_filter(self) -> MessageFilter | None:
        """What it does to an honest message, or None if it passes that as it is."""
        return None

    @property
    def decay(self) -> float:
        """The factor per sample by which a message stops restricting later ones."""
        return 0.0

    @property
    def eliminated(self) -> "EliminatedObserver | None":
        """A quicker form of its admissible set for messages without limits, if it has one."""
        return None

    @property
    def alarm_delay(self) -> float:
        """How long it must keep a measurement, waiting for the message that belongs to it."""
        return max(round(self.timing.message_delay - self.scenario.link.sample_time, 12), 0.0)

    @property
    def unwatched_messages(self) -> int:
        """The message that raises an alarm, and those that begin to act before the drop."""
        wait = self.alarm_delay + self.scenario.threat.reaction_time - self.timing.message_delay
        return 1 + samples_covering(wait, self.scenario.link.sample_time)


def honest_lag(scenario: Scenario) -> float:
    """Return τ̂, by which the measured motion follows its message, in the middle of the ranges."""
    lags, delays = sender_ranges(scenario)
    # To the microsecond, so that a lag that is zero but for rounding is zero.
    return max(round((sum(lags) + sum(delays)) / 2 - sensed_link_delay(scenario), 6), 0.0)


def fade(time_constant: float, period: float) -> float:
    """Return what is left, one period later, of something that decays with this time constant."""
    return math.exp(-period / time_constant) if time_constant > 0 else 0.0
