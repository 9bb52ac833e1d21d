"""LPs that always have an optimum, whose solutions are the rays of another program."""

import numpy as np
import scipy.sparse as sp

from .. import inputs
from ..linalg.implicit import Implicit, Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..program import Program
from ..verify import recession_sides


def least_violation(program: Program) -> Program:
    """min Σ|e| subject to l ≤ Ax + e ≤ u and the bounds. At a positive optimum, y proves infeasibility."""
    n, m = program.n, program.m
    A: Matrix = Elastic(program.A)
    if isinstance(program.A, Sparse):
        A = inputs.matrix("A", sp.hstack([program.A.to_scipy(), sp.eye(m), -sp.eye(m)], "csc"), n + 2 * m)
    return Program(
        Sparse.zeros(n + 2 * m, n + 2 * m),
        np.r_[np.zeros(n), np.ones(2 * m)],
        A,
        np.r_[program.lower[:n], np.zeros(2 * m), program.lower[n:]],
        np.r_[program.upper[:n], np.full(2 * m, np.inf), program.upper[n:]],
    )


def steepest_ray(program: Program) -> Program:
    """min qᵀd over the directions with |d| ≤ 1 and Pd = 0 that keep every side."""
    n = program.n
    lower, upper = recession_sides(program)
    lower[:n], upper[:n] = lower[:n].clip(-1), upper[:n].clip(None, 1)
    A: Matrix = Stacked(program.A, program.P)
    if stored := program.stored:
        curved = stored[0].to_scipy()[:, program.P.diagonal() > 0].T
        A = inputs.matrix("A", sp.vstack([stored[1].to_scipy(), curved], "csc"), n)
    flat = np.zeros(A.rows - program.m)
    return Program(Sparse.zeros(n, n), program.q, A, np.r_[lower, flat], np.r_[upper, flat])


class Elastic(Implicit):
    """[A, I, −I]."""

    def __init__(self, A: Matrix) -> None:
        super().__init__(A.rows, A.columns + 2 * A.rows)
        self.A = A

    def product(self, x: Vector) -> Vector:
        up, down = x[self.A.columns :].reshape(2, -1)
        return self.A.matvec(x[: self.A.columns]) + up - down

    def adjoint(self, y: Vector) -> Vector:
        return np.concatenate((self.A.rmatvec(y), y, -y))


class Stacked(Implicit):
    """A above P, unless P is zero."""

    def __init__(self, A: Matrix, P: Matrix) -> None:
        self.A, self.P = A, P if P.nnz else Sparse.zeros(0, A.columns)
        super().__init__(A.rows + self.P.rows, A.columns)

    def product(self, x: Vector) -> Vector:
        return np.concatenate((self.A.matvec(x), self.P.matvec(x)))

    def adjoint(self, y: Vector) -> Vector:
        return self.A.rmatvec(y[: self.A.rows]) + self.P.rmatvec(y[self.A.rows :])
