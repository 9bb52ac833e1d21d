"""LPs that always have an optimum, whose solutions are the rays of another program."""

import numpy as np
import scipy.sparse as sp

from .. import inputs
from ..linalg.sparse import Sparse
from ..program import Program
from ..verify import recession_sides


def least_violation(program: Program) -> Program:
    """min Σ|e| subject to l ≤ Ax + e ≤ u and the bounds. At a positive optimum, y proves infeasibility."""
    n, m = program.n, program.m
    A = sp.hstack([program.A.to_scipy(), sp.eye(m), -sp.eye(m)], format="csc")
    return Program(
        Sparse.zeros(n + 2 * m, n + 2 * m),
        np.r_[np.zeros(n), np.ones(2 * m)],
        inputs.matrix("A", A, n + 2 * m),
        np.r_[program.lower[:n], np.zeros(2 * m), program.lower[n:]],
        np.r_[program.upper[:n], np.full(2 * m, np.inf), program.upper[n:]],
    )


def steepest_ray(program: Program) -> Program:
    """min qᵀd over the directions with |d| ≤ 1 and Pd = 0 that keep every side."""
    n = program.n
    lower, upper = recession_sides(program)
    lower[:n], upper[:n] = lower[:n].clip(-1), upper[:n].clip(None, 1)
    curved = program.P.to_scipy()[:, program.P.diagonal() > 0].T
    A = sp.vstack([program.A.to_scipy(), curved], format="csc")
    flat = np.zeros(curved.shape[0])
    return Program(
        Sparse.zeros(n, n), program.q, inputs.matrix("A", A, n), np.r_[lower, flat], np.r_[upper, flat]
    )
