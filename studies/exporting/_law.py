"""The control law as the car runs it: sampled every step, its command held in between."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.linalg import expm

from redesign.model import Follower
from redesign.numerics import Array

# Of each response of the loop. It is then worth about a centimetre of a gap that loses five metres.
MAX_SAMPLING_ERROR = 0.002


@dataclass(frozen=True, eq=False)
class SampledLaw:
    """With y = (e, Δv, a, m): u = `output` x + `direct` y, then x += `change` x + `input` y.

    The state's change is stored, and not its next value, so that a slow filter keeps its digits in
    single precision.
    """

    step: float
    steps_per_sample: int
    output: Array
    direct: Array
    change: Array
    input: Array

    @property
    def fits_single_precision(self) -> bool:
        """A slow state stops short of its goal once a step adds under half a float's last digit."""
        slowest = np.abs(np.linalg.eigvals(self.change)).min() if self.change.any() else 1.0
        return bool(np.finfo(np.float32).eps / 2 <= slowest * MAX_SAMPLING_ERROR)


def sampled_law(follower: Follower, steps_per_sample: int) -> SampledLaw:
    """Sample the law exactly for signals that run straight from one step to the next.

    That adds no lag of its own, and unlike Tustin's rule it does not make a fast pole ring.
    """
    step = round(follower.scenario.link.sample_time / steps_per_sample, 15)
    law, weights = follower.controller.realization, follower.controller.weights
    direct, (states, signals) = law.direct @ weights, (len(law.output), weights.shape[1])
    if not states:
        # C has no empty arrays, so a law without memory gets one idle state.
        idle = np.zeros((1, 1))
        return SampledLaw(step, steps_per_sample, idle[0], direct, idle, np.zeros((1, signals)))
    # The rates of the state, of the signals and of their rise over one step.
    rates = np.zeros((states + 2 * signals,) * 2)
    rates[:states, : states + signals] = np.hstack([law.dynamics, law.inputs @ weights])
    rates[states:-signals, -signals:] = np.eye(signals) / step
    kept, by_level, by_rise = np.split(expm(step * rates)[:states], [states, -signals], axis=1)
    # x is the law's state less by_rise·y, so that a step needs no signal of the next.
    change = kept - np.eye(states)
    direct = direct + law.output @ by_rise
    return SampledLaw(
        step, steps_per_sample, law.output, direct, change, by_level + change @ by_rise
    )


def sampling_error(follower: Follower, law: SampledLaw) -> float:
    """Return how far the sampled loop is from the certified one, which has half a step of delay.

    That is the greatest change in the car's position, in answer to a sinusoid on any of the law's
    signals, as a share of the peak of that answer.
    """
    scenario, controller = follower.scenario, follower.controller
    frequencies = np.geomspace(1e-4, np.pi / law.step, 600)
    p, z = 1j * frequencies, np.exp(1j * frequencies * law.step)
    certified = polyval(p, controller.numerators.T) / polyval(p, controller.denominator)
    shifted = (z - 1)[:, None, None] * np.eye(len(law.output)) - law.change
    sampled = (law.output @ np.linalg.solve(shifted, law.input[None]) + law.direct).T
    held = sampled * np.sinc(frequencies * law.step / (2 * np.pi))
    delay = scenario.vehicle.actuator_delay + scenario.sensor.delay
    car = scenario.vehicle.gain * np.exp(-delay * p) / (p**2 * (scenario.vehicle.tau * p + 1))

    def positions(gains: Array) -> Array:
        error, relative, acceleration, _ = gains
        feedback = error * (1 + follower.design.h * p) + relative * p - acceleration * p**2
        return np.asarray(gains * car / (1 + feedback * car))

    peaks = np.abs(positions(certified)).max(axis=1)
    changes = np.abs(positions(held) - positions(certified)).max(axis=1)
    return float((changes[peaks > 0] / peaks[peaks > 0]).max())
