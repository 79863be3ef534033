"""The differential equations of one follower and its estimator, stepped exactly.

Speeds and the gap are deviations from equilibrium. Inputs are held over a substep, except that the
controller's message may change once inside it.
"""

from enum import IntEnum

import numpy as np
from scipy.linalg import expm

from redesign.numerics import Array
from redesign.scenario import Design


class Row(IntEnum):
    """The states, then the inputs. "Drive" is the delayed command that reaches a driveline."""

    GAP = 0
    SPEED = 1
    ACCELERATION = 2
    COMMAND = 3
    FRONT_SPEED = 4
    FRONT_ACCELERATION = 5
    ESTIMATE = 6  # six rows: e, v, a, u, Δv, a_p
    DRIVE = 12
    FRONT_DRIVE = 13
    OLD_MESSAGE = 14
    NEW_MESSAGE = 15
    STAMPED_MESSAGE = 16  # the message about this very sample, which the estimator uses
    DISTANCE_NOISE = 17
    VELOCITY_NOISE = 18


STATE_ROWS = int(Row.DRIVE)
ALL_ROWS = int(Row.VELOCITY_NOISE) + 1
ESTIMATE_ROWS = slice(Row.ESTIMATE, STATE_ROWS)
_SIGNAL = np.eye(ALL_ROWS)


def substep_matrix(tau: float, design: Design, step: float, switch: float) -> Array:
    """Return the map from all rows to the states one substep later.

    The new message takes over from the old one at time `switch`, from 0 to `step`.
    """
    old = expm(_rates(tau, design, Row.OLD_MESSAGE) * switch)
    new = expm(_rates(tau, design, Row.NEW_MESSAGE) * (step - switch))
    return np.asarray(new @ old, dtype=float)[:STATE_ROWS]


def measured(design: Design) -> Array:
    """Return the map from all rows to what the car measures: e, v, a, u and Δv."""
    gap, speed, acceleration, command, front_speed = _SIGNAL[:5]
    return np.array([gap - design.h * speed, speed, acceleration, command, front_speed - speed])


def _rates(tau: float, design: Design, message: Row) -> Array:
    kp, kd, h = design.kp, design.kd, design.h
    drive, front_acceleration = _SIGNAL[Row.DRIVE], _SIGNAL[Row.FRONT_ACCELERATION]
    noise = kp * _SIGNAL[Row.DISTANCE_NOISE] + kd * _SIGNAL[Row.VELOCITY_NOISE]

    def control(error: Array, acceleration: Array, command: Array, relative: Array) -> Array:
        feedback = kp * error + kd * (relative - h * acceleration)
        return np.asarray((feedback + _SIGNAL[message] - command) / h)

    e, _, a, u, relative = measured(design)
    e_hat, _, a_hat, u_hat, relative_hat, front_hat = _SIGNAL[ESTIMATE_ROWS]
    rates = np.zeros((ALL_ROWS, ALL_ROWS))
    rates[:STATE_ROWS] = [
        relative,
        a,
        (drive - a) / tau,
        control(e, a, u, relative) + noise / h,
        front_acceleration,
        (_SIGNAL[Row.FRONT_DRIVE] - front_acceleration) / tau,
        # The estimator runs the delay-free model. The car knows its own commands, so what its delay
        # and its limits change is a known input, integrated within the sample.
        relative_hat - h * a_hat,
        a_hat,
        (u_hat - a_hat) / tau + (drive - u) / tau,
        control(e_hat, a_hat, u_hat, relative_hat),
        front_hat - a_hat,
        (_SIGNAL[Row.STAMPED_MESSAGE] - front_hat) / tau,
    ]
    return rates
