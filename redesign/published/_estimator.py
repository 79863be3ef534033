"""The paper's Lemma 3: the estimator gain L with the least ISS gain γ.

It is stated for ε⁺ = (I - LC) A_e ε - B_e1 ω_u - L ω_e, which takes C B_e1 to be zero.
"""

import math

import numpy as np

from redesign._errors import SolverError
from redesign.numerics import Array
from redesign.published._solving import VERIFIED_WITHIN, Choice, Solver, search, solve_sdp
from redesign.published._system import PaperSystem
from redesign.receivers import (
    MEASURED,
    MEASUREMENT,
    STATES,
    IssEstimator,
    least_iss_gain,
    updated_covariance,
)


def design_estimator(
    system: PaperSystem, *, solver: Solver = "closed_form", decay: Choice = None
) -> IssEstimator:
    """Solve Lemma 3, searching over α (`decay`)."""
    solve = _by_sdp if solver == "sdp" else _by_riccati
    return search(lambda alpha: solve(system, alpha), lambda found: found.iss_gain, decay, name="α")


def achieved_gain(system: PaperSystem, gain: Array, alpha: float) -> float:
    """Return the least γ that the lemma's inequalities allow for this L and α."""
    error = (np.eye(STATES) - gain @ MEASUREMENT) @ system.extended_transition
    return least_iss_gain(error, system.extended_input, gain, alpha)


def _by_riccati(system: PaperSystem, alpha: float) -> IssEstimator:
    # The link noise enters after the update, so it reaches the filter one prediction later.
    transition = system.extended_transition / math.sqrt(1 - alpha)
    carried = transition @ system.extended_input
    gain = updated_covariance(transition[None], carried @ carried.T)[0, :, :MEASURED]
    return IssEstimator(gain, alpha, achieved_gain(system, gain, alpha))


def _by_sdp(system: PaperSystem, alpha: float) -> IssEstimator:
    import cvxpy as cp

    identity, inputs = np.eye(STATES), 1 + MEASURED
    p, y = cp.Variable((STATES, STATES), symmetric=True), cp.Variable((STATES, MEASURED))
    mu_1, mu_2 = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    error = (p - y @ MEASUREMENT) @ system.extended_transition
    # Dividing the inputs' rows and columns by √α keeps the blocks of one size for a small α.
    driven = cp.hstack([p @ system.extended_input, y]) / math.sqrt(alpha)
    zeros = np.zeros((STATES, inputs))
    decrease = cp.bmat(
        [
            [p, error, driven],
            [error.T, (1 - alpha) * p, zeros],
            [driven.T, zeros.T, mu_1 * np.eye(inputs)],
        ]
    )
    size = cp.bmat([[p, identity], [identity, mu_2 * identity]])
    problem = cp.Problem(cp.Minimize(mu_1 + mu_2), [decrease >> 0, size >> 0])
    solve_sdp(problem)
    gain = np.linalg.solve(np.asarray(p.value), np.asarray(y.value))
    claimed, achieved = problem.value / 2, achieved_gain(system, gain, alpha)
    if not abs(achieved / claimed - 1) <= VERIFIED_WITHIN:
        raise SolverError(f"Clarabel claimed γ = {claimed:.6g} but its L achieves {achieved:.6g}")
    return IssEstimator(gain, alpha, achieved)
