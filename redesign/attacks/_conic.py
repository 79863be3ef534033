"""Cone programmes in Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from redesign._errors import SolverError
from redesign.numerics import Array

# Little regularization finds the large alternating attacks of short sample times; more is sturdier.
_REGULARIZATIONS = (1e-10, 2e-9, 1e-7)
_USABLE = ("Solved", "AlmostSolved")


def solve_conic(
    quadratic: sparse.sparray,
    linear: Array,
    rows: sparse.sparray,
    limits: Array,
    cones: list[object],
) -> Array:
    """Minimize ½xᵀPx + qᵀx with `limits` - `rows`·x in the cones. Callers verify the answer."""
    problem = sparse.csc_matrix(sparse.triu(quadratic)), linear, sparse.csc_matrix(rows), limits
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-6
    for regularization in _REGULARIZATIONS:
        settings.static_regularization_constant = regularization
        solution = clarabel.DefaultSolver(*problem, cones, settings).solve()
        if str(solution.status) in _USABLE:
            return np.array(solution.x)
    raise SolverError(f"the cone programme ended with status {solution.status}")
