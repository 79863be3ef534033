"""The signals of a worst case: a stealthy attack, its noise, and the predecessor's manoeuvre."""

from contextlib import suppress

import clarabel
import numpy as np
from scipy import sparse

from redesign._errors import SolverError
from redesign.attacks._cone import StealthySignals, solve_attack, solve_conic
from redesign.attacks._script import Script
from redesign.certificate import Horizon, Loop, Target
from redesign.numerics import Array

MAX_SAMPLES = 15_000
_AFTERMATH_SECONDS = 4.0
# What is given up for signals that a person can read, in the output's unit and as a share.
_ATTACK_SLACK, _ATTACK_SHARE, _MANOEUVRE_SLACK = 0.008, 0.005, 0.002
# Keeps the replay under the alarm and inside the bound through a simulator's integration error.
_CAUTION = 0.999


def worst_case_signals(loop: Loop, target: Target) -> Script:
    """Return smooth signals that come within about half a percent of the certified bound."""
    full, sample_time = loop.attack_horizon, loop.scenario.link.sample_time
    after = min(full.after + round(_AFTERMATH_SECONDS / sample_time), MAX_SAMPLES // 4)
    horizon = Horizon(min(full.before, MAX_SAMPLES - after), after, full.settled)
    attack = _smooth_attack(loop, target, horizon)
    speeds = _smooth_manoeuvre(loop, target, horizon.before)
    command = np.zeros(len(attack.process))
    command[horizon.before - len(speeds) + 1 : horizon.before] = np.diff(speeds) / sample_time
    return Script(
        initial_speed=float(speeds[0]),
        command=command,
        injection=_CAUTION * attack.process[:, 0],
        controller_noise=_CAUTION * attack.process[:, 1:],
        measurement_noise=_CAUTION * attack.measurement,
    )


def _smooth_attack(loop: Loop, target: Target, horizon: Horizon) -> StealthySignals:
    def near(value: float) -> float:
        return value - min(max(_ATTACK_SHARE * value, _ATTACK_SLACK), 0.02 * value)

    bound = loop.attack_bound(target).value
    with suppress(SolverError):
        smooth = solve_attack(loop, target, horizon, at_least=near(bound))
        if smooth.value >= 0.999 * near(bound):
            return smooth
    # The bound is out of a smooth attack's reach, so take the worst one as it comes.
    return solve_attack(loop, target, horizon)


def _smooth_manoeuvre(loop: Loop, target: Target, most: int) -> Array:
    """Return the predecessor's commanded speed at each sample up to the peak."""
    envelope, period = loop.scenario.envelope, loop.scenario.link.sample_time
    response = loop.manoeuvre(target).shortened(most)
    (slowest, fastest), (braking, accelerating) = envelope.speed, envelope.acceleration
    goal = response.greatest(envelope.speed, envelope.acceleration) - _MANOEUVRE_SLACK
    steady = fastest if response.steady > 0 else slowest
    if response.steady * steady >= goal:
        return np.array([steady])

    count = len(response.pulse) + 1
    speed = sparse.eye_array(count, format="csr")
    command = (speed[1:] - speed[:-1]) / period
    jerk = (command[1:] - command[:-1]) / period
    output = response.pulse[::-1] @ command
    output[-1] += response.steady
    rows = sparse.vstack([speed, -speed, command, -command, sparse.csr_array(-output[None])])
    limits = np.repeat(
        [fastest, -slowest, accelerating, -braking, -goal], [count, count, count - 1, count - 1, 1]
    )
    effort = period * (command.T @ command + 0.01 * jerk.T @ jerk)
    speeds = solve_conic(
        effort, np.zeros(count), rows, limits, [clarabel.NonnegativeConeT(len(limits))]
    )
    speeds = np.clip(speeds, slowest, fastest)
    for index in range(1, count):  # take the solver's tolerance out of the accelerations
        previous = speeds[index - 1]
        speeds[index] = min(
            max(speeds[index], previous + braking * period), previous + accelerating * period
        )
    return speeds
