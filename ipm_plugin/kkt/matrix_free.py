"""The `matrix_free` back end: Krylov methods, preconditioned by a partial Cholesky factor (Gondzio).

With D the diagonal of P + diag(h), the factor is that of M = A D⁻¹ Aᵀ + diag(g). When P is diagonal, PCG runs
on M. Otherwise symmetric QMR runs on K, preconditioned by block elimination with D and that factor.
"""

import numpy as np

from ..linalg.direct.cholesky import Cholesky
from ..linalg.implicit import Implicit, Matrix, as_implicit
from ..linalg.iterative.krylov import small_residual, sqmr
from ..linalg.iterative.partial_cholesky import PartialCholesky, complete_cholesky
from ..linalg.types import Mask, Vector
from ..parameters.tuning import MATRIX_FREE, REFINEMENT
from ..runtime.resources import present, reserve
from ..settings import Settings
from .bridge import Allowed, PythonSolver
from .normal import NormalEquations


class MatrixFree(PythonSolver):
    """Needs only products. The factor's `rank` grows when that saves steps, unless the user has fixed it."""

    def __init__(self, P: Matrix, A: Matrix, factorization: None, settings: Settings) -> None:
        super().__init__(P, A)
        self.fixed_rank = settings.rank
        self.leaves_room_for_pivots = False
        resources = present()
        self.polish_rounds = 0  # nothing bounds the cost of a solve
        self.wants_blas_threads = isinstance(A, Implicit) or isinstance(P, Implicit)  # for the user's products
        self.room = MATRIX_FREE.memory_share * resources.memory_allowed
        self.budget = self.room if resources.memory else min(self.room, MATRIX_FREE.memory_budget)
        self.load()
        self.restart(np.zeros(self.n, bool))
        if self.fixed_rank is not None:
            reserve(self.bytes_at(self.rank), f"the partial factor of rank {self.rank}")

    def describe(self) -> str:
        if self.operator.is_remote and self.rank == self.m:
            return "normal equations formed on the workers and factored here"
        method = "PCG on the normal equations" if self.is_separable else "QMR on the augmented system"
        return f"{method}, with a partial Cholesky factor of rank {self.rank}"

    def fallbacks(self) -> list[str]:
        if not self.was_complete:
            return []
        cause = "its rank grew to" if self.rank > self.first_rank else "its rank starts at"
        cause = cause if self.fixed_rank is None else f"rank={self.fixed_rank} covers"
        return [f"matrix_free formed and factored the normal equations, since {cause} all {self.m} rows"]

    def load(self) -> None:
        self.operator = as_implicit(self.A)
        self.separable_part = np.maximum(self.P.diagonal(), 0)
        self.is_separable = not self.P.coupled_columns().any()

    def restart(self, free: Mask) -> None:
        rank = MATRIX_FREE.rank if self.is_separable else MATRIX_FREE.coupled_rank
        self.cap = MATRIX_FREE.steps if self.is_separable else MATRIX_FREE.coupled_steps
        if self.operator.is_remote and self.m <= MATRIX_FREE.few_rows:
            rank = self.m
        self.rank = self.fitting(rank, self.room) if self.fixed_rank is None else min(self.fixed_rank, self.m)
        self.first_rank = self.rank
        self.was_complete = False
        self.steps = 0  # with the present factor
        self.is_fresh = True  # whether it is of the present matrix
        self.cholesky: PartialCholesky | Cholesky | None = None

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

    def refactor(self, diagonal: Vector) -> None:
        """A column of the factor costs about one step, so a large factor is kept until it has cost half its rank."""
        self.normal = NormalEquations.of(self.operator, self.separable_part, diagonal)
        is_large = self.rank >= MATRIX_FREE.large_rank and not self.operator.is_remote
        if self.cholesky and is_large and 2 * self.steps < self.rank:
            self.is_fresh = False
            self.is_iterative = True
            return
        if self.is_fresh and self.steps > 2 * self.rank:
            self.raise_rank(self.budget)
        self.renew()

    def renew(self) -> None:
        self.cholesky = None  # never two factors at once
        self.steps = 0
        self.is_fresh = True
        if self.rank < self.m:
            self.cholesky = PartialCholesky(self.operator, self.normal.inverse, self.normal.g, self.rank)
        elif self.m:
            self.cholesky = complete_cholesky(self.operator, self.normal.inverse, self.normal.g)
            self.was_complete = True
        self.is_iterative = not (self.is_separable and self.rank == self.m)
        self.looseness = MATRIX_FREE.looseness if self.is_iterative else 1
        self.count(factorizations=1)

    def improve(self) -> bool:
        if self.is_fresh and not self.raise_rank(self.room):
            return False
        self.renew()
        return True

    def preconditioned(self, rhs: Vector) -> Vector:
        n = self.n
        inverse = self.normal.inverse
        out = np.zeros(self.size)
        out[:n] = inverse * rhs[:n]
        if self.cholesky:
            out[n:] = self.cholesky.solve(self.operator.matvec(out[:n]) - rhs[n:])
            out[:n] -= inverse * self.operator.rmatvec(out[n:])
        return out

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if not self.is_iterative:
            return super().correction(residual, allowed, ratio)
        cap = self.cap if self.is_fresh else self.rank // 2
        if self.is_separable and self.cholesky:
            stop = small_residual(REFINEMENT.margin * allowed.primal)
            step, taken = self.normal.correction(residual, self.cholesky.solve, stop, cap)
        else:
            limits = REFINEMENT.margin * np.repeat([allowed.dual, allowed.primal], [self.n, self.m])
            step, taken = sqmr(self.times, self.preconditioned, residual, limits, cap)
        self.count(taken)
        self.steps += taken
        if taken >= cap and (self.raise_cap() if self.is_fresh else self.improve()):
            self.cut_short()
        return step

    def raise_cap(self) -> bool:
        """After a run that was cut short. The rank follows, once new columns cost less than the steps did."""
        most = min(MATRIX_FREE.most_steps, 200 + 20 * (self.m if self.is_separable else self.size))
        before = self.cap
        self.cap = min(3 * self.cap, most)
        if self.steps > 4 * self.rank and self.raise_rank(self.budget):
            self.renew()
            return True
        return self.cap > before
