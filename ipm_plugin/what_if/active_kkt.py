"""Solves with the KKT matrix of an active set, K = [[P, Aᵀ], [A, 0]], which may be singular."""

from math import sqrt
from threading import Lock

import numpy as np

from ..kkt.assembly import KKTFactor
from ..linalg.direct.lu import SparseLU
from ..linalg.iterative.krylov import sqmr
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..parameters.tuning import POLISH, SENSITIVITY


class BasisFactor:
    """The LU factor of a square matrix B. Its solves share work arrays, so threads take turns."""

    def __init__(self, B: Sparse) -> None:
        self.lu = SparseLU(B)
        self.column_of_slot = self.lu.chosen
        self.is_regular = self.lu.rank == B.rows
        self.turn = Lock()

    def solved(self, b: Vector) -> Vector:
        x = np.empty(b.size)
        with self.turn:
            x[self.column_of_slot] = self.lu.solved(b)
        return x

    def solved_adjoint(self, c: Vector) -> Vector:
        with self.turn:
            return self.lu.solved(c[self.column_of_slot], True)


class ActiveKKT:
    """One factorization of K. A basis gets an LU factor; otherwise K is regularized, and solves are refined.

    The null space of K splits in two. `has_free_x` says that x is not unique, and `has_free_y` that y is not.
    """

    def __init__(self, P: Sparse, A: Sparse) -> None:
        self.P = P
        self.A = A
        self.n = A.columns
        size = A.columns + A.rows
        self.has_free_x = self.has_free_y = False
        self.turn = Lock()  # the factor's solves share work arrays
        basis = BasisFactor(A) if A.rows == A.columns and not P.nnz else None
        self.basis = basis if basis and basis.is_regular else None
        if self.basis or not size:
            return
        self.factor = KKTFactor(P, A, np.ones(size, bool), 1, "cheaper")
        self.factor.refactor(np.full(size, POLISH.weight))
        # Refinement cannot remove the part of a right-hand side that lies in the null space.
        probe = np.sin(0.7 * np.arange(size) ** 2.0 + 1)
        stuck = np.abs(self.refined(probe, SENSITIVITY.null / sqrt(size))[1]) > SENSITIVITY.null
        self.has_free_x = bool(stuck[: self.n].any())
        self.has_free_y = bool(stuck[self.n :].any())

    def times(self, v: Vector) -> Vector:
        x = v[: self.n]
        y = v[self.n :]
        return np.concatenate((self.P.rmatvec(x) + self.A.rmatvec(y), self.A.matvec(x)))

    def estimate(self, b: Vector) -> Vector:
        with self.turn:
            return self.factor.solved(b)

    def refined(self, b: Vector, allowed: float) -> tuple[Vector, Vector]:
        """A solution and its residual, once that is this share of b or has stopped falling."""
        v = np.zeros(b.size)
        residual = b
        first = size = sqrt(b @ b)
        for _ in range(SENSITIVITY.refinements):
            v += self.estimate(residual)
            residual = b - self.times(v)
            before = size
            size = sqrt(residual @ residual)
            if size <= allowed * first or size > SENSITIVITY.stuck * before:
                break
        return v, residual

    def solved(self, b: Vector) -> tuple[Vector, bool]:
        """The least-squares solution of least norm, and whether it solves K v = b."""
        if not b.any():
            return np.zeros(b.size), True
        if self.basis:
            return np.concatenate((self.basis.solved(b[self.n :]), self.basis.solved_adjoint(b[: self.n]))), True
        v, residual = self.refined(b, SENSITIVITY.accuracy)
        allowed = SENSITIVITY.zero * np.abs(b).max()
        if np.abs(residual).max() <= allowed:
            return v, True
        if self.has_free_x or self.has_free_y:
            return self.refined(b - residual, SENSITIVITY.accuracy)[0], False
        v += sqmr(self.times, self.estimate, residual, np.full(b.size, allowed), SENSITIVITY.refinements)[0]
        return v, bool(np.abs(b - self.times(v)).max() <= 2 * allowed)
