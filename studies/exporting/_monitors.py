"""Each kind of monitor as the numbers and equations that a car needs to run it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from redesign import InputError, KinematicMonitor, Monitor
from redesign.certificate import NUMERICAL_FAILURES, CaseMargins
from redesign.receivers import MEASUREMENT, error_model

_KINEMATIC = (
    "m[k] is the limited message in use over sample k, and z[k] the speed of the car in front, "
    "measured at its start. Start in steady following, with a = 0, r = 0 and m[0] = 0.",
    "a[k+1] = fade*a[k] + (1 - fade)*m[k]",
    "r[k+1] = forgetting*r[k] + sample_time*m[k] - lag*(a[k+1] - a[k]) - (z[k+1] - z[k])",
    "Alarm when, in any window, r is outside that window's thresholds [low, high].",
)
_OBSERVER = (
    "Use the entry of `cases` that the car is in. Sample at the instants at which the commands of "
    "the car in front take effect. Its message k reaches the controller message_delay after "
    "instant k; keep each measurement for alarm_delay, until its message is there.",
    "Predict over sample k: dx/dt = A_continuous*x + B_continuous*known, with known = "
    "(u(t - actuator_delay) - u(t), the message in use at t, message k). Integrate the first two "
    "within the sample, from the car's own history: holding them voids the margins.",
    "Correct: r = y - C*x, then x = x + L*r. y holds the first five states, as measured.",
    "Alarm when r'*Pi*r > 1. Start at equilibrium, with no estimation error.",
    "A is A_continuous over one sample. The estimation error d obeys d[k+1] = "
    "(I - L*C)*(A*d[k] + B*w[k]) - L*(noise on y), with w = (what is false in the message, "
    "distance noise, velocity noise).",
)
_STATES = (
    "spacing error",
    "speed",
    "acceleration",
    "command",
    "relative speed",
    "acceleration of the car in front",
)


def monitor_record(cases: Sequence[CaseMargins]) -> dict[str, Any]:
    settings = _settings(cases[0])
    if isinstance(settings, KinematicMonitor):
        return _kinematic(settings, cases[0])
    return {
        "kind": settings.kind,
        "equations": _OBSERVER,
        "states": _STATES,
        "cases": [_observer(case) for case in cases],
    }


def _settings(case: CaseMargins) -> Monitor | KinematicMonitor:
    try:
        return case.loop.receiver.settings
    except NUMERICAL_FAILURES as error:
        raise InputError(
            f'no monitor can be designed for these gains in case "{case.name}" ({error}), so there '
            'is none to export. Choose another design, or set monitor.kind = "kinematic".'
        ) from None


def _kinematic(monitor: KinematicMonitor, case: CaseMargins) -> dict[str, Any]:
    period = case.scenario.link.sample_time
    return {
        "kind": monitor.kind,
        "equations": _KINEMATIC,
        "windows": monitor.windows,
        "lag": monitor.lag,
        "thresholds": monitor.thresholds,
        "fade": math.exp(-period / monitor.lag) if monitor.lag else 0.0,
        "forgetting": [math.exp(-period / window) for window in monitor.windows],
        "unwatched_messages": case.loop.receiver.unwatched_messages,
    }


def _observer(case: CaseMargins) -> dict[str, Any]:
    monitor, receiver, vehicle = _settings(case), case.loop.receiver, case.scenario.vehicle
    assert isinstance(monitor, Monitor)
    pair, sampled = case.loop.follower.behind_its_twin(), error_model(case.loop.follower)
    late_command = np.eye(len(pair.states))[pair.states.index("acceleration")] / vehicle.tau
    return {
        "name": case.name,
        "kp": case.design.kp,
        "kd": case.design.kd,
        "A": sampled.transition,
        "B": sampled.inputs,
        "C": MEASUREMENT,
        "L": monitor.gain,
        "Pi": monitor.matrix,
        "A_continuous": pair.dynamics,
        "B_continuous": np.column_stack([late_command, pair.columns("message", "front_command")]),
        "actuator_delay": vehicle.actuator_delay,
        "message_delay": receiver.timing.message_delay,
        "alarm_delay": receiver.alarm_delay,
        "unwatched_messages": receiver.unwatched_messages,
    }
