"""The delay-free model of a follower and its predecessor, which the estimator runs.

The states are (e, v, a, u, Δv, a_p): spacing error, speed, acceleration, command, relative speed
and the predecessor's acceleration. The first five are measured.
"""

from dataclasses import dataclass

import numpy as np

from redesign.numerics import Array, discretize
from redesign.scenario import Design, Scenario

STATES = 6
MEASURED = 5
ERROR, SPEED, ACCELERATION, COMMAND, RELATIVE_SPEED, PREDECESSOR_ACCELERATION = range(STATES)
MEASUREMENT: Array = np.eye(MEASURED, STATES)


@dataclass(frozen=True)
class ErrorModel:
    """A and B in ε⁺ = (I - LC)(A ε + B w) - L ω_e, with residual r = C(A ε + B w) + ω_e.

    ε is the state minus its estimate and w = (δ + ω_u, ω_d, ω_v). `bounds` holds the noise bounds
    on w.
    """

    transition: Array
    inputs: Array
    bounds: Array


def extended_dynamics(tau: float, design: Design) -> Array:
    """Return the continuous-time state matrix, 6 by 6."""
    kp, kd, h = design.kp, design.kd, design.h
    return np.array(
        [
            [0, 0, -h, 0, 1, 0],
            [0, 0, 1, 0, 0, 0],
            [0, 0, -1 / tau, 1 / tau, 0, 0],
            [kp / h, 0, -kd, -1 / h, kd / h, 0],
            [0, 0, -1, 0, 0, 1],
            [0, 0, 0, 0, 0, -1 / tau],
        ]
    )


def error_model(scenario: Scenario, design: Design) -> ErrorModel:
    tau, noise = scenario.vehicle.tau, scenario.noise
    inputs = np.zeros((STATES, 3))
    inputs[PREDECESSOR_ACCELERATION, 0] = -1 / tau
    inputs[COMMAND, 1:] = design.kp / design.h, design.kd / design.h
    sampled = discretize(extended_dynamics(tau, design), inputs, scenario.link.sample_time)
    return ErrorModel(*sampled, bounds=np.array([noise.link, noise.distance, noise.velocity]))
