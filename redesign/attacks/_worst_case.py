"""The signals of a worst case: an attack, its noise, and the predecessor's manoeuvre."""

from contextlib import suppress

import clarabel
import numpy as np
from scipy import sparse

from redesign._errors import SolverError
from redesign.attacks._conic import solve_conic
from redesign.attacks._limited import limited_attack
from redesign.attacks._script import CAUTION, AttackSignals, drivable
from redesign.attacks._unlimited import StealthySignals, solve_attack
from redesign.certificate import Horizon, LoopAnalysis, Output
from redesign.numerics import Array
from redesign.scenario import Level

# Clarabel takes about a minute over this many.
MAX_SAMPLES = 15_000
# Shown after the peak.
_AFTERMATH_SECONDS = 4.0
# The last samples only clear the estimator's error, with abrupt noise.
ENDING = 8
# What is given up for signals that a person can read, in the output's unit and as a share.
_ATTACK_SLACK, _ATTACK_SHARE, _MANOEUVRE_SLACK = 0.008, 0.005, 0.002


def worst_case_signals(
    loop: LoopAnalysis, output: Output, level: Level = "stealthy", *, smooth: bool = True
) -> AttackSignals:
    """Return signals that come close to the certified bound; `smooth` ones take twice as long."""
    if not loop.bounds_attack_apart(level):
        samples = loop.output_weights(output, loop.limits(level))[0].samples
        if samples > MAX_SAMPLES:
            raise SolverError(f"the worst case lasts {samples:,} samples, over {MAX_SAMPLES:,}")
        return limited_attack(loop, output, level, smooth=smooth)
    full, sample_time = loop.attack_horizon, loop.scenario.link.sample_time
    after = min(full.after + round(_AFTERMATH_SECONDS / sample_time), MAX_SAMPLES // 4)
    horizon = Horizon(min(full.before, MAX_SAMPLES - after), after, full.settled)
    attack = (_smooth_attack if smooth else solve_attack)(loop, output, horizon)
    peak = horizon.before + loop.manoeuvre_lead(output)
    speeds = _smooth_manoeuvre(loop, output, horizon.before)
    command = np.zeros(len(attack.process))
    command[peak - len(speeds) + 1 : peak] = np.diff(speeds) / sample_time
    return AttackSignals(
        initial_speed=float(speeds[0]),
        command=command,
        injection=CAUTION * attack.process[:, 0],
        controller_noise=CAUTION * attack.process[:, 1:],
        measurement_noise=CAUTION * attack.measurement,
    )


def _smooth_attack(loop: LoopAnalysis, target: Output, horizon: Horizon) -> StealthySignals:
    def near(value: float) -> float:
        return value - min(max(_ATTACK_SHARE * value, _ATTACK_SLACK), 0.02 * value)

    bound = loop.attack_bound(target).value
    with suppress(SolverError):
        smooth = solve_attack(loop, target, horizon, at_least=near(bound))
        if smooth.value >= 0.999 * near(bound):
            return smooth
    # The bound is out of a smooth attack's reach, so take the worst one as it comes.
    return solve_attack(loop, target, horizon)


def _smooth_manoeuvre(loop: LoopAnalysis, target: Output, most: int) -> Array:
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
    return drivable(speeds, envelope, period)  # takes out the solver's tolerance
