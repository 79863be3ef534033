"""The proven bound on what a stealthy attack and the noise can do to one output.

With x the bounded signals of `_stealth`, an output is y = Σ z_k·x_k for some coefficients z, so

    y ≤ Σ_k Σ_groups ‖z_k‖

Adding any multiple of the constraints Kx = 0 gives other coefficients z + Kᵀν for the same y. This
is the dual of the attacker's cone programme: every ν gives a valid bound, however it was found,
and the best ν gives the exact worst case. ν has finite support and the convolutions are linear, so
the only truncation is the tail of z itself, which is bounded and added.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpbsv

from redesign._errors import SolverError
from redesign.certificate._horizon import Horizon
from redesign.model import PulseResponse
from redesign.monitors import CONSTRAINTS, CONTROLLER_NOISE, GROUPS, SIGNALS, TAPS, StealthModel
from redesign.numerics import Array

# Covers rounding and the aliases left out of the responses; the tests find them 10 times smaller.
ALLOWANCE = 1e-4
_BAND = TAPS * CONSTRAINTS
_MAX_ITERATIONS = 60
_TOLERANCE = 1e-3
_MOMENTUM = 0.7
# Shares of the largest norm. The first is generous, as the start may be zero where the best is not.
_FIRST_FLOOR, _WEIGHT_FLOOR = 0.02, 1e-6


@dataclass(frozen=True)
class AttackBound:
    """An upper bound, and whether the search for a lower one settled."""

    value: float
    converged: bool


def coefficients(
    stealth: StealthModel,
    to_message: PulseResponse,
    to_noise: PulseResponse,
    noise_gains: Array,
    horizon: Horizon,
) -> tuple[Array, Array]:
    """Return z in time order, shape (samples, outputs, 12), and its tail per signal.

    The tail, shape (12, outputs, outputs), is as in `PulseResponse.split`. `noise_gains` is
    (kp·b_d, kd·b_v).
    """
    outputs = to_message.outputs
    identity = np.eye(outputs)
    noise = np.zeros((SIGNALS, 1))
    noise[CONTROLLER_NOISE, 0] = noise_gains
    taps = np.einsum("ab,ts->tasb", identity, stealth.inverse[::-1]).reshape(TAPS, -1, outputs)
    window = -horizon.after, horizon.before
    # The attack is read from r and ω_e alone, so the two parts share no signal.
    attack, attack_tail = to_message.filtered(taps, first_lag=-1, pole=stealth.zero).split(*window)
    direct, direct_tail = to_noise.split(*window)
    samples = attack.reshape(-1, outputs, SIGNALS) + direct[:, :, None] * noise[:, 0]
    tail = np.einsum("asbs->sab", attack_tail.reshape(outputs, SIGNALS, outputs, SIGNALS))
    return np.ascontiguousarray(samples[::-1]), tail + noise[:, :, None] ** 2 * direct_tail


class Projector:
    """Finds the z + Kᵀν of least weighted norm. K W Kᵀ is banded, so the cost is linear in time."""

    def __init__(self, stealth: StealthModel) -> None:
        self._taps = stealth.constraints
        self._stacked = np.vstack([tap.T for tap in self._taps])
        # What a unit weight on each tap and group adds to one block column of the lower band.
        blocks = np.zeros((TAPS, len(GROUPS), CONSTRAINTS, _BAND + CONSTRAINTS))
        for tap in range(TAPS):
            earlier = np.concatenate(self._taps[tap::-1])
            blocks[tap, :, :, : len(earlier)] = (GROUPS[:, None] * self._taps[tap]) @ earlier.T
        columns = [blocks[:, :, row, row : row + _BAND] for row in range(CONSTRAINTS)]
        self._band = np.concatenate(columns, axis=2).reshape(TAPS * len(GROUPS), -1)

    def __call__(self, z: Array, weights: Array) -> Array:
        """`z` is (samples, 12) and `weights` is (samples, 4), one per group."""
        band = (_windows(weights) @ self._band).reshape(-1, _BAND).T
        # A larger diagonal only shortens the step, and keeps the factorization from breaking down.
        band[0] *= 1 + 1e-13
        gradient = _windows(z * (weights @ GROUPS)) @ self._stacked
        _, solution, failed = dpbsv(band, gradient.reshape(-1, 1), lower=1, overwrite_ab=1)
        if failed:
            raise SolverError("the certificate's least-squares step is singular")
        padded = np.zeros((len(z) + TAPS - 1, CONSTRAINTS))
        padded[TAPS - 1 : len(z)] = solution.reshape(-1, CONSTRAINTS)
        return z - _windows(padded) @ self._taps[::-1].reshape(-1, SIGNALS)


def attack_bound(projector: Projector, z: Array, tail: Array) -> AttackBound:
    """Lower the bound by iteratively reweighted least squares; `tail` has one entry per signal."""
    beyond = float(np.sqrt(GROUPS @ tail).sum())
    norms = _group_norms(z)
    best = float(norms.sum())
    weights, previous, converged = 1 / np.maximum(norms, _FIRST_FLOOR * norms.max()), None, False
    history = [best, best]
    for iteration in range(1, _MAX_ITERATIONS + 1):
        try:
            z = projector(z, weights)
        except SolverError:
            break
        norms = _group_norms(z)
        value = float(norms.sum())
        best = min(best, value)
        # The slowest convergence seen is like 1/k², where k steps at this pace finish the job.
        pace = max(abs(history[-1] - value), abs(history[-2] - history[-1]) / 8)
        history.append(value)
        if iteration > 2 and iteration * pace <= _TOLERANCE * best:
            converged = True
            break
        norms = np.maximum(norms, _WEIGHT_FLOOR * norms.max())
        # Carrying on each norm's trend halves the iterations; a setback switches it off.
        if previous is None or value > best:
            weights = 1 / norms
        else:
            weights = np.clip(previous / norms, 0.25, 4) ** _MOMENTUM / norms
        previous = norms
    if not np.isfinite(best + beyond):
        raise SolverError("the attack bound is not finite")
    return AttackBound((best + beyond) * (1 + ALLOWANCE), converged)


def _windows(rows: Array) -> Array:
    return np.concatenate([rows[:-2], rows[1:-1], rows[2:]], axis=1)


def _group_norms(z: Array) -> Array:
    return np.sqrt((z * z) @ GROUPS.T)
