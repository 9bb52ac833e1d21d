"""The `matrix_free` back end: Krylov methods, preconditioned by a partial Cholesky factor (Gondzio).

With D the diagonal of P + diag(h), the factor is that of M = A D⁻¹ Aᵀ + diag(g). When P is diagonal, PCG runs
on M. Otherwise symmetric QMR runs on K, preconditioned by block elimination with D and that factor.
"""

import numpy as np

from ..linalg.dense import Cholesky
from ..linalg.implicit import Implicit, Matrix, as_implicit
from ..linalg.krylov import small_residual, sqmr
from ..linalg.limits import current, memory_allowed, reserve
from ..linalg.partial_cholesky import PartialCholesky, complete_cholesky
from ..linalg.types import Mask, Vector
from .interface import Accuracy, KKTSolver
from .normal import normal_correction

FIRST_RANK, FIRST_STEPS = 20, 20  # the paper's, for LPs and separable QPs
COUPLED_RANK, COUPLED_STEPS = 50, 100  # and for other QPs
MOST_STEPS = 20_000
THRIFT = 2**28  # bytes of factor; without a `memory_limit`, only a failed solve may take more
DEAR_RANK = 300  # from which a factor may serve several iterations
FEW_ROWS = 4000  # up to which workers form all of M, in one round trip


class MatrixFree(KKTSolver):
    """`rank` is None to let it grow."""

    name = "matrix_free"
    polish_rounds = 0  # nothing bounds the cost of a solve
    A: Implicit

    def __init__(self, P: Matrix, A: Matrix, rank: int | None) -> None:
        super().__init__(P, A)
        self.is_separable = not P.coupled_columns().any()
        self.separable_part, self.fixed_rank = np.maximum(P.diagonal(), 0), rank
        self.P, self.A = as_implicit(P), as_implicit(A)
        if isinstance(A, Implicit) or isinstance(P, Implicit):
            self.block_flops = np.inf  # the user's products may run on BLAS
        self.room = memory_allowed() / 2
        self.thrift = self.room if current.get().memory else min(self.room, THRIFT)
        self.restart(np.zeros(self.n, bool))
        if rank is not None:
            reserve(self.bytes_at(self.rank), f"the partial factor of rank {self.rank}")

    def describe(self) -> str:
        if self.A.is_remote and self.rank == self.m:
            return "normal equations formed on the workers and factored here"
        method = "PCG on the normal equations" if self.is_separable else "QMR on the augmented system"
        return f"{method}, with a partial Cholesky factor of rank {self.rank}"

    def restart(self, free: Mask) -> None:
        first, self.cap = (FIRST_RANK, FIRST_STEPS) if self.is_separable else (COUPLED_RANK, COUPLED_STEPS)
        if self.A.is_remote and self.m <= FEW_ROWS:
            first = self.m
        self.rank = (
            self.fitting(first, self.room) if self.fixed_rank is None else min(self.fixed_rank, self.m)
        )
        self.steps, self.is_fresh = 0, True  # with the present factor; whether it is of the present matrix
        self.normal: PartialCholesky | Cholesky | None = None

    def bytes_at(self, rank: int) -> float:
        return 8.0 * rank * (self.m + 2 * rank)

    def fitting(self, rank: int, room: float) -> int:
        rank = min(rank, self.m)
        while self.bytes_at(rank) > room:
            rank = 3 * rank // 4
        return rank

    def raise_rank(self, room: float) -> bool:
        rank = self.fitting(2 * self.rank if 3 * self.rank < self.m else self.m, room)
        is_gain = rank > 1.1 * self.rank or self.rank < rank == self.m
        if self.fixed_rank is not None or not is_gain:
            return False
        self.rank = rank
        return True

    def factor(self, diagonal: Vector) -> None:
        """A column of the factor costs about one step. So a dear factor stays while its steps cost less."""
        self.last, self.inverse = None, 1 / (diagonal[: self.n] + self.separable_part)
        if self.normal and self.rank >= DEAR_RANK and not self.A.is_remote and 2 * self.steps < self.rank:
            self.diagonal, self.is_fresh = diagonal, False
            return
        if self.is_fresh and self.steps > 2 * self.rank:
            self.raise_rank(self.thrift)
        super().factor(diagonal)

    def refactor(self) -> None:
        self.normal, self.steps, g = None, 0, self.diagonal[self.n :]  # never two factors at once
        self.is_fresh = True
        if self.rank < self.m:
            self.normal = PartialCholesky(self.A, self.inverse, g, self.rank)
        elif self.m:
            self.normal = complete_cholesky(self.A, self.inverse, g)

    def try_harder(self) -> bool:
        if self.is_fresh and not self.raise_rank(self.room):
            return False
        super().factor(self.diagonal)
        return True

    def precondition(self, rhs: Vector, out: Vector) -> None:
        n = self.n
        out[:n] = self.inverse * rhs[:n]
        if self.normal:
            out[n:] = self.normal.solve(self.A.matvec(out[:n]) - rhs[n:])
            out[:n] -= self.inverse * self.A.rmatvec(out[n:])

    @property
    def is_direct(self) -> bool:
        return self.is_separable and self.rank == self.m and self.is_fresh

    def solve(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        if self.is_direct:
            return super().solve(rhs, out, accuracy)
        out[:] = 0.0 if self.last is None else self.last
        excess, is_first = self.measure(rhs, out, accuracy), True
        while 1 < excess < np.inf:
            counted, before = self.stats.krylov_iterations, excess
            out += self.correction(accuracy, excess)
            taken, excess = self.stats.krylov_iterations - counted, self.measure(rhs, out, accuracy)
            self.steps += taken
            if excess > 2 and not self.is_fresh:
                self.try_harder()
                return self.solve(rhs, out, accuracy)
            if taken >= self.cap and excess > 2:
                if not self.raise_cap():
                    break
            elif excess <= 2 or (excess > 0.3 * before and not is_first):  # done, or held up by rounding
                break
            is_first = False
        self.last = out.copy() if excess < np.inf else None
        return excess

    def raise_cap(self) -> bool:
        """After a run that was cut short. The rank follows, once new columns cost less than the steps did."""
        most = min(MOST_STEPS, 200 + 20 * (self.m if self.is_separable else self.n + self.m))
        before, self.cap = self.cap, min(3 * self.cap, most)
        if self.steps > 4 * self.rank and self.raise_rank(self.thrift):
            super().factor(self.diagonal)
            return True
        return self.cap > before

    def correction(self, accuracy: Accuracy, excess: float) -> Vector:
        if self.is_direct:
            return super().correction(accuracy, excess)
        cap = self.cap if self.is_fresh else self.rank // 2
        if self.is_separable and self.normal:
            g, stop = self.diagonal[self.n :], small_residual(0.7 * accuracy.primal)
            return normal_correction(self, self.inverse, g, self.normal.solve, stop, cap)
        allowed = 0.7 * self.allowances(accuracy)
        step, taken = sqmr(self.multiply, self.preconditioned, self.residual.copy(), allowed, cap)
        self.stats.krylov_iterations += taken
        return step
