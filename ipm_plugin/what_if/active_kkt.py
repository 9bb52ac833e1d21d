"""Solves with the KKT matrix of an active set, K = [[P, Aᵀ], [A, 0]], which may be singular."""

from math import sqrt
from threading import Lock

import numpy as np
import scipy.sparse as sp

from ..kkt.assembly import KKTFactor
from ..linalg.direct.square import SquareLU
from ..linalg.sparse import Sparse
from ..linalg.types import Vector, norm
from ..parameters.tuning import POLISH, SENSITIVITY


class ActiveKKT:
    """One factorization of K. A basis gets an LU factor; otherwise K is regularized, and solves are refined.

    Refinement cannot tell a nearly singular K from a singular one, so the first gets an LU factor too. Rows of K count
    as dependent within `noise`. `is_free` marks the unknowns that are not unique.
    """

    def __init__(self, P: Sparse, A: Sparse, noise: float) -> None:
        self.P = P
        self.A = A
        self.n = A.columns
        size = A.columns + A.rows
        self.is_free = np.zeros(size, bool)
        self.whole: SquareLU | None = None
        self.turn = Lock()  # the factor's solves share work arrays
        basis = SquareLU(A) if A.rows == A.columns and not P.nnz else None
        self.basis = basis if basis and basis.is_regular else None
        if self.basis or not size:
            return
        self.factor = KKTFactor(P, A, np.ones(size, bool), 1, "cheaper")
        self.factor.refactor(np.full(size, POLISH.weight))
        # Refinement cannot remove the part of a right-hand side that lies in the null space.
        probe = np.sin(0.7 * np.arange(size) ** 2.0 + 1)
        stuck = self.refined(probe, SENSITIVITY.null / sqrt(size))[1]
        if norm(stuck) > SENSITIVITY.null and not self.is_null(self.refined(stuck, 0)[1], noise):
            K = sp.block_array([[P.to_scipy(), A.to_scipy().T], [A.to_scipy(), None]], format="csc")
            self.whole = SquareLU(Sparse.from_scipy(K), noise)
            stuck = np.zeros(size) if self.whole.is_regular else probe - self.whole.solved(self.times(probe))
        self.is_free = np.abs(stuck) > SENSITIVITY.null

    def is_null(self, v: Vector, noise: float) -> bool:
        """In the null space, Px, Ax and Aᵀy vanish each by itself."""
        x = v[: self.n]
        return max(map(norm, (self.P.rmatvec(x), self.A.matvec(x), self.A.rmatvec(v[self.n :])))) <= noise * norm(v)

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
        for _ in range(30):
            v += self.estimate(residual)
            residual = b - self.times(v)
            before = size
            size = sqrt(residual @ residual)
            if size <= allowed * first or size > SENSITIVITY.stuck * before:
                break
        return v, residual

    def solved(self, b: Vector) -> tuple[Vector, bool]:
        """A solution, and whether there is one. If not, the part of b that is out of reach is left out."""
        if not b.any():
            return np.zeros(b.size), True
        if self.basis:
            return np.concatenate((self.basis.solved(b[self.n :]), self.basis.solved_adjoint(b[: self.n]))), True
        allowed = SENSITIVITY.zero * norm(b)
        if self.whole:
            v = self.whole.solved(b)
            return v, self.whole.is_regular or norm(b - self.times(v)) <= allowed
        v, residual = self.refined(b, SENSITIVITY.accuracy)
        if norm(residual) <= allowed or not self.is_free.any():
            return v, True
        return self.refined(b - residual, SENSITIVITY.accuracy)[0], False
