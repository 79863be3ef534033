"""The paper's Proposition 1: the tightest Π around r = C A_e ε + ω_e, by the S-procedure."""

import numpy as np
from scipy.linalg import eigh

from redesign._errors import SolverError
from redesign.numerics import Array, enclose_sum
from redesign.published._solving import VERIFIED_WITHIN, Solver, solve_sdp
from redesign.published._system import PaperSystem
from redesign.receivers import MEASURED, STATES


def design_monitor(
    system: PaperSystem, iss_gain: float, *, solver: Solver = "closed_form"
) -> Array:
    """Return Π, 5 by 5, for errors within ‖ε‖² ≤ γ²(ω̄₂ + ω̄₃)."""
    error_bound = iss_gain**2 * (system.link_bound + system.measurement_bound)
    from_error = np.sqrt(error_bound) * system.extended_transition[:MEASURED]
    from_noise = np.sqrt(system.measurement_bound) * np.eye(MEASURED)
    shapes = np.array([from_error @ from_error.T, from_noise @ from_noise.T])
    if solver == "closed_form":
        return np.linalg.inv(enclose_sum(shapes, tolerance=1e-12))

    import cvxpy as cp

    # Scaled so that ε and ω_e lie in unit balls and Π is near the identity.
    scale = np.trace(shapes.sum(axis=0)) / MEASURED
    mixing = np.hstack([from_error, from_noise]) / np.sqrt(scale)
    matrix, shares = cp.Variable((MEASURED, MEASURED), symmetric=True), cp.Variable(2, nonneg=True)
    multipliers = cp.diag(np.repeat(np.eye(2), [STATES, MEASURED], axis=0) @ shares)
    inside = multipliers - mixing.T @ matrix @ mixing >> 0
    solve_sdp(cp.Problem(cp.Maximize(cp.log_det(matrix)), [inside, cp.sum(shares) <= 1]))

    weights = np.maximum(np.asarray(shares.value), 1e-300)
    enclosure = weights.sum() * np.tensordot(1 / weights, shapes, 1)
    found = np.asarray(matrix.value) / scale
    excess = eigh(found, np.linalg.inv(enclosure), eigvals_only=True)
    if not (excess[0] > 0 and abs(excess[-1] - 1) <= VERIFIED_WITHIN):
        raise SolverError(f"Clarabel's Π misses its own inequality by {excess[-1] - 1:.2g}")
    return np.asarray(found / max(excess[-1], 1))
