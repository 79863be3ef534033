"""Noise bounds: the peak of each error in the logs, times a safety factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from redesign.identification._cars import CarFit
from redesign.identification._draft import BASE, Draft, above
from redesign.identification._drive import STEP, Model
from redesign.identification._receiver import Samples, residuals_of
from redesign.identification._records import Misfit
from redesign.identification._sensors import SensorError
from redesign.receivers import kinematic_monitor
from redesign.scenario import Scenario, allowed_range

# An error in the messages counts as sustained over this long, in s: the longest default window.
_SUSTAINED = 8.0
_UNITS = {"driveline": "m/s²", "link": "m/s²", "distance": "m"}


@dataclass(frozen=True)
class Peak:
    """The greatest error of one kind in `seconds` of driving."""

    key: str
    peak: float
    seconds: float

    @property
    def unit(self) -> str:
        return _UNITS.get(self.key, "m/s")


def put_bound(draft: Draft, peak: Peak, safety_factor: float) -> None:
    remark = f"{safety_factor:g} times the peak in {peak.seconds:.0f} s"
    key, bound = f"noise.{peak.key}", above(safety_factor * peak.peak)
    before = getattr(draft.scenario.noise, peak.key)
    if draft.sources[key] == BASE and before is not None and before > bound:
        draft.notes.append(
            f"{key} was lowered from the base's {before:g} to {bound:g} {peak.unit}. Put it back "
            "if it covers conditions that these logs lack."
        )
    draft.put(key, bound, remark)


def driveline_peak(car: CarFit, scenario: Scenario, excluded: Sequence[Misfit]) -> Iterator[Peak]:
    """The error is against the one gain that is written, so it covers throttle against brake."""
    if car.dynamics.estimates:
        own = scenario.vehicle
        model = car.dynamics.model or Model(own.tau, own.actuator_delay, own.gain, own.gain)
        errors = np.abs(car.errors(model, excluded))
        yield Peak("driveline", float(errors.max()), STEP * len(errors))


def sensor_peaks(errors: Sequence[SensorError], excluded: Sequence[Misfit]) -> Iterator[Peak]:
    for key in dict.fromkeys(one.key for one in errors):
        peak = seconds = 0.0
        for one in (one for one in errors if one.key == key):
            counted = one.stretch.outside(excluded)
            peak = max(peak, float(one.size[counted].max(initial=0)))
            seconds += one.stretch.duration * float(counted.mean())
        if seconds:
            yield Peak(key, peak, seconds)


def worth_raising(scenario: Scenario, link: Peak, safety_factor: float) -> bool:
    """Messages that fit no model still show if the bound is too small, but never too large."""
    most = allowed_range(type(scenario.noise), "link")[1]
    return scenario.noise.link < safety_factor * link.peak <= most


def link_peak(scenario: Scenario, pieces: Sequence[Samples], safety_factor: float) -> Peak:
    """Return the sustained error of the messages, or more if the monitor needs it to stay silent.

    A threshold grows in proportion to `noise.link`, so the least bound that keeps each residual,
    times the safety factor, inside its thresholds follows directly.
    """
    period, windows = scenario.link.sample_time, (*scenario.monitor.windows, _SUSTAINED)
    exact = scenario.replace(noise={"link": 0}, monitor={"thresholds": None}, cases=())
    slow = exact.replace(monitor={"windows": [_SUSTAINED]})
    residuals, sustained = (
        np.vstack([residuals_of(watching, one.messages, one.speeds) for one in pieces])
        for watching in (exact, slow)
    )
    low, high = np.transpose(kinematic_monitor(exact).thresholds) / safety_factor
    excess = np.maximum(residuals - high, low - residuals).max(axis=0)
    per_bound = period / -np.expm1(-period / np.array(windows))
    peak = np.max(np.append(excess, np.abs(sustained).max()) / per_bound)
    return Peak("link", float(peak), period * len(residuals))
