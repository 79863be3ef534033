"""Runs that try to crash a car whose brakes and engine saturate, where no proof reaches."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from redesign._errors import SolverError
from redesign.attacks import AttackSignals, drivable, worst_case_signals
from redesign.certificate import CaseMargins, Output
from redesign.numerics import Array
from redesign.simulation._scripted import play

# Seconds of full throttle, and of steady speed before the braking. The longest throttle, to the
# envelope's top, leaves a weak car furthest behind. The worst pause meets it as it catches up, and
# one second more or less changes the gap by metres, so that throttle gets a fine grid of them.
_THROTTLES, _PAUSES = (1.0, 2.0, 4.0, 8.0, math.inf), (0.0, 1.0, 2.0, 4.0)
_PAUSES_AT_THE_TOP = (*np.arange(0, 6, 0.5).tolist(), *range(6, 21))
# Caps a manoeuvre in an envelope with hardly any acceleration; and lets the car come to rest.
_MAX_RAMP, _SETTLING = 40.0, 10.0
_OUTPUTS: tuple[Output, ...] = ("gap", "speed", "braking", "throttle")


def saturated_margins(case: CaseMargins) -> tuple[float, float]:
    """Return the least gap and speed margins of the worst cases and of hard manoeuvres."""
    scripts = []
    for output in _OUTPUTS:
        with suppress(SolverError):
            scripts.append(worst_case_signals(case.loop, output, case.level, smooth=False))
    scripts += _manoeuvres(case, scripts[0].measurement_noise.shape[1] if scripts else 0)
    longest = max(len(one.command) for one in scripts)
    longest += round(_SETTLING / case.scenario.link.sample_time)
    scripts = [one.lengthened(longest) for one in scripts]
    run = play(case.loop, case.design, scripts, level=case.level, saturate=True)
    # From an alarm on, a run is outside the stealthy threat.
    counts = ~np.logical_or.accumulate(run.statistic > 1) | (case.level != "stealthy")
    critical = case.scenario.critical
    return (
        float(run.gap[counts].min() - critical.min_gap),
        float(critical.speed_limit - run.speed[counts].max()),
    )


def _manoeuvres(case: CaseMargins, noises: int) -> Iterator[AttackSignals]:
    """Yield full throttle and then full braking, with honest messages and with the level's lies."""
    if not noises:
        raise SolverError("no worst case could be found to simulate")
    limits = case.loop.limits(case.level)
    for start, command in _throttle_then_brake(case):
        messages = [command]
        if case.level != "stealthy":
            messages += [0 * command, np.maximum(command, 0)]  # jammed at once, or as it brakes
        if case.level == "any" and limits:
            messages += [np.where(command < 0, limits[1], end) for end in limits]
        front = _real_acceleration(case, command) if case.loop.receiver.behind_any_car else command
        for message in messages:
            quiet = np.zeros((len(command), 2)), np.zeros((len(command), noises))
            yield AttackSignals(start, front, message - front, *quiet)


def _throttle_then_brake(case: CaseMargins) -> Iterator[tuple[float, Array]]:
    envelope, period = case.scenario.envelope, case.scenario.link.sample_time
    (slowest, fastest), (braking, accelerating) = envelope.speed, envelope.acceleration

    def samples(change: float, rate: float) -> int:
        return math.ceil(min(change / rate if rate else 0.0, _MAX_RAMP) / period)

    tops = {min(slowest + accelerating * min(one, _MAX_RAMP), fastest) for one in _THROTTLES}
    for top in sorted(tops):
        for pause in _PAUSES_AT_THE_TOP if top == max(tops) else _PAUSES:
            held = samples(top - slowest, accelerating) + round(pause / period) + 1
            stopping = samples(top - slowest, -braking) + round(_SETTLING / 2 / period)
            wanted = np.repeat([slowest, top, slowest], [1, held, stopping])
            yield slowest, np.diff(drivable(wanted, envelope, period)) / period


def _real_acceleration(case: CaseMargins, command: Array) -> Array:
    """Return the mean over each sample of the command, through the lag that the monitor expects."""
    lag, period = case.loop.receiver.timing.front_lag, case.scenario.link.sample_time
    fade = math.exp(-period / lag) if lag else 0.0
    means, acceleration = [], 0.0
    for wanted in command.tolist():
        change = (1 - fade) * (wanted - acceleration)
        means.append(wanted - lag * change / period)
        acceleration += change
    return np.array(means)
