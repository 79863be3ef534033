"""A monitor with no model of the cars: it compares claimed and measured speed of the car in front.

On the follower's clock, m_k is the message in use over sample k and z_k the measured speed of the
car in front. With σ = e^(-Ts/τ̂), and ρ = e^(-Ts/W) for each window W:

    â_(k+1) = σ â_k + (1 - σ) m_k
    r_(k+1) = ρ r_k + Ts m_k - τ̂ (â_(k+1) - â_k) - (z_(k+1) - z_k)
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from redesign.model import Timing
from redesign.numerics import Array, greatest_ramp
from redesign.receivers._interface import SHARED_SIGNALS, AdmissibleSet, Receiver
from redesign.records import Result
from redesign.scenario import Pair, Scenario, sender_ranges

# Honest driving reaches the thresholds exactly, so they are padded for rounding, even in a
# receiver that computes in single precision: by this share, and by this much in m/s.
_PADDING_SHARE, _PADDING = 1e-4, 1e-4
# The honest response is followed this far, and the rest is added as a geometric tail.
_TIME_CONSTANTS, _MAX_SAMPLES = 12, 30_000
# A bound that the other equations imply anyway is widened, so that no solver ever leans on it.
_IMPLIED = 1.5


@dataclass(frozen=True, repr=False)
class KinematicMonitor(Result):
    """An alarm is raised when, in any window, the residual leaves that window's thresholds.

    Args:
        kind: "kinematic".
        windows: The time constants over which the residuals forget, in s.
        lag: τ̂, which lines a message up with the motion that it tells of, in s.
        thresholds: A pair (low, high) for each window, in m/s.
    """

    kind: str
    windows: tuple[float, ...]
    lag: float
    thresholds: tuple[Pair, ...]

    def _facts(self) -> Mapping[str, object]:
        return vars(self)


class KinematicReceiver(Receiver):
    """It depends on neither the design nor the case."""

    behind_any_car = True
    matched_to_case = False
    assumptions = (
        "The car starts at equilibrium, and its monitor at rest: zero residuals and a lagged "
        "message of zero. A start in mid-manoeuvre is not certified, and can raise a false "
        "alarm.",
        "Margins hold behind any car whose real speed and acceleration stay inside the envelope, "
        "at any link delay. String stability and the freedom from false alarms also need its lag "
        "and delay to be in the scenario's ranges, and noise.link to cover its driveline error.",
    )

    @cached_property
    def settings(self) -> KinematicMonitor:
        return kinematic_monitor(self.whole)

    @property
    def timing(self) -> Timing:
        return Timing(_lag(self.whole), 0.0)

    @property
    def memory(self) -> float:
        # The windows remember for longer, but an honest message keeps any residual from growing.
        return _fade(self.timing.front_lag, self.scenario.link.sample_time)

    def admissible_set(self, limits: Pair | None) -> AdmissibleSet:
        """Write the recursion on the residuals, the speed's noise and, if it has any lag, â."""
        monitor, period = self.settings, self.scenario.link.sample_time
        noise, count = self.scenario.noise.front_speed, len(monitor.windows)
        lag, fade = monitor.lag, _fade(monitor.lag, period)
        signals = np.eye(len(SHARED_SIGNALS) + count + 2)
        (front, message), (*residuals, error, lagged) = signals[:2], signals[len(SHARED_SIGNALS) :]
        forgetting = np.array([_fade(window, period) for window in monitor.windows])[:, None]
        previous = -forgetting * residuals - error
        current = np.array(residuals) + error + period * (front - message)
        intervals = (*monitor.thresholds, (-noise, noise))
        if limits is not None and lag > 0:
            reach = _IMPLIED * (limits[1] - limits[0])
            return AdmissibleSet(
                np.vstack([previous - lag * lagged, -fade * lagged]),
                np.vstack([current + lag * lagged, lagged - (1 - fade) * message]),
                (*intervals, (-reach, reach)),
                balls=0,
                messages=limits,
            )
        if limits is not None:
            return AdmissibleSet(previous[:, :-1], current[:, :-1], intervals, 0, limits)
        # A message may be huge if it alternates. The acceleration that it claims, once lagged,
        # cannot be: so that stands in for it, and the lag's inverse gives the message back.
        widest = min(high - low for low, high in monitor.thresholds) + 2 * noise
        reach = _IMPLIED * (widest / period + max(map(abs, self.scenario.envelope.acceleration)))
        first, second = 1 - lag * (1 - fade) / period, lag * (1 - fade) / period - fade
        return AdmissibleSet(
            previous[:, :-1],
            current[:, :-1],
            intervals,
            balls=0,
            messages=(-reach, reach),
            taps=(1 / first, -fade / first),
            pole=-second / first,
        )

    def measurement_noise(self, own: Array) -> Array:
        return own[:, [len(self.settings.windows)]]


def kinematic_residuals(
    monitor: KinematicMonitor, period: float, messages: Array, speeds: Array
) -> Array:
    """Run the monitor from r = 0 and â = m_0, and return r_k, shape (samples, windows).

    `messages`[k] is in use from sample k to the next, and `speeds`[k] is measured at sample k.
    """
    from scipy.signal import lfilter

    fade = _fade(monitor.lag, period)
    lagged = lfilter([0, 1 - fade], [1, -fade], messages - messages[0])
    changes = period * messages[:-1] - monitor.lag * np.diff(lagged) - np.diff(speeds)
    forgetting = (_fade(window, period) for window in monitor.windows)
    return np.column_stack([lfilter([1], [1, -one], np.append(0, changes)) for one in forgetting])


@lru_cache(maxsize=64)
def kinematic_monitor(scenario: Scenario) -> KinematicMonitor:
    """Return the one monitor for all cases: the user's thresholds, or those of honest driving."""
    choice, lag = scenario.monitor, _lag(scenario)
    thresholds = choice.thresholds or tuple(
        _honest_extremes(scenario, window, lag) for window in choice.windows
    )
    return KinematicMonitor("kinematic", choice.windows, lag, thresholds)


def _lag(scenario: Scenario) -> float:
    lags, delays = sender_ranges(scenario)
    # To the microsecond, so that a lag that is zero but for rounding is zero.
    return max(round((sum(lags) + sum(delays)) / 2 - scenario.link.delay, 6), 0.0)


def _fade(time_constant: float, period: float) -> float:
    return math.exp(-period / time_constant) if time_constant > 0 else 0.0


def _honest_extremes(scenario: Scenario, window: float, lag: float) -> Pair:
    period, envelope = scenario.link.sample_time, scenario.envelope
    steps = envelope.acceleration[0] * period, envelope.acceleration[1] * period
    reaches = []
    for case in scenario.by_case().values():
        # The claimed speed only ever rises after a pulse, so its ℓ1 norm is its plain sum.
        noise = case.noise.link * period / (1 - _fade(window, period)) + 2 * case.noise.front_speed
        # The mismatch grows towards the ends of the ranges; the tests search between them.
        grid = ({low, (low + high) / 2, high} for low, high in sender_ranges(case))
        for tau, delay in itertools.product(*grid):
            pulse, tail = _honest_response(period, window, lag, tau, delay - case.link.delay)
            rest = noise + tail * max(map(abs, steps))
            reaches.append(
                [greatest_ramp(sign * pulse, envelope.speed, steps) + rest for sign in (-1, 1)]
            )
    low, high = (np.max(reaches, axis=0) * (1 + _PADDING_SHARE) + _PADDING).tolist()
    return -low, high


def _honest_response(
    period: float, window: float, lag: float, tau: float, delay: float
) -> tuple[Array, float]:
    """Return r after a command that adds 1 m/s and acts `delay` after its message, and its tail."""
    lead, late = math.ceil(max(-delay, 0) / period), math.ceil(max(delay, 0) / period)
    count = min(math.ceil(_TIME_CONSTANTS * max(window, lag, tau) / period), _MAX_SAMPLES)
    times = np.arange(-lead, late + count + 2) * period
    claimed, real = _speed(times, lag, period), _speed(times - delay, tau, period)
    forgetting = _fade(window, period)
    changes = np.diff(claimed - real).tolist()
    pulse = list(itertools.accumulate(changes, lambda total, change: forgetting * total + change))
    unseen = abs(pulse[-1]) + abs(1 - claimed[-1]) + abs(1 - real[-1])
    return np.array(pulse), unseen / (1 - forgetting)


def _speed(times: Array, lag: float, period: float) -> Array:
    """Return the speed after an acceleration of 1/Ts over one sample, through a lag."""
    ends = np.maximum([times, times - period], 0)
    ramps = ends + lag * np.expm1(-ends / lag) if lag > 0 else ends
    return np.asarray((ramps[0] - ramps[1]) / period)
