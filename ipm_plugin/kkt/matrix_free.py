"""The `matrix_free` back end: Krylov methods, preconditioned by a partial Cholesky factor (Gondzio).

With D the diagonal of P + diag(h), the factor is that of M = A D⁻¹ Aᵀ + diag(g). When P is diagonal, PCG runs
on M. Otherwise its recurrences run on K, preconditioned by block elimination with D and that factor.
"""

import numpy as np

from ..linalg.direct.cholesky import Cholesky
from ..linalg.implicit import Implicit, Matrix, as_implicit
from ..linalg.iterative.partial_cholesky import PartialCholesky, complete_cholesky
from ..linalg.types import Mask, Vector
from ..parameters.tuning import MATRIX_FREE
from ..runtime.resources import present, reserve
from ..settings import Settings
from .bridge import Allowed, PythonSolver
from .krylov_driver import Method


class MatrixFree(PythonSolver):
    """Needs only products. The factor's `rank` grows when that saves steps, unless the user has fixed it."""

    def __init__(self, P: Matrix, A: Matrix, factorization: None, settings: Settings) -> None:
        super().__init__(P, A)
        self.fixed_rank = settings.rank
        self.leaves_room_for_pivots = False
        resources = present()
        self.polish_rounds = 0  # nothing bounds the cost of a solve
        self.wants_blas_threads = isinstance(A, Implicit) or isinstance(P, Implicit)  # for the user's products
        self.room = 0.5 * resources.memory_allowed
        self.budget = self.room if resources.memory else min(self.room, 2**28)  # only a failed solve may take more
        self.load()
        self.restart(np.zeros(self.n, bool))
        if self.fixed_rank is not None:
            reserve(self.bytes_at(self.rank), f"the partial factor of rank {self.rank}")

    def describe(self) -> str:
        if self.operator.is_remote and self.rank == self.m:
            return "normal equations formed on the workers and factored here"
        method = "PCG on the normal equations" if self.is_separable else "CG on the augmented system"
        return f"{method}, with a partial Cholesky factor of rank {self.rank}"

    def fallbacks(self) -> list[str]:
        if not self.was_complete:
            return []
        cause = "its rank grew to" if self.rank > self.first_rank else "its rank starts at"
        cause = cause if self.fixed_rank is None else f"rank={self.fixed_rank} covers"
        return [f"matrix_free formed and factored the normal equations, since {cause} all {self.m} rows"]

    def load(self) -> None:
        self.operator = as_implicit(self.A)

    def restart(self, free: Mask) -> None:
        rank = MATRIX_FREE.rank if self.is_separable else MATRIX_FREE.coupled_rank
        self.cap = MATRIX_FREE.steps if self.is_separable else MATRIX_FREE.coupled_steps
        if self.operator.is_remote and self.m <= 4000:  # the workers form all of M in one round trip
            rank = self.m
        self.rank = self.fitting(rank, self.room) if self.fixed_rank is None else min(self.fixed_rank, self.m)
        self.first_rank = self.rank
        self.was_complete = False
        self.taken = 0  # with the present factor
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
        self.row_diagonal = diagonal[self.n :]
        is_large = self.rank >= 300 and not self.operator.is_remote
        if self.cholesky and is_large and 2 * self.taken < self.rank:
            self.is_fresh = False
            self.is_iterative = True
            return
        if self.is_fresh and self.taken > 2 * self.rank:
            self.raise_rank(self.budget)
        self.renew()

    def renew(self) -> None:
        self.cholesky = None  # never two factors at once
        self.taken = 0
        self.is_fresh = True
        if self.rank < self.m:
            self.cholesky = PartialCholesky(self.operator, self.weights, self.row_diagonal, self.rank)
        elif self.m:
            self.cholesky = complete_cholesky(self.operator, self.weights, self.row_diagonal)
            self.was_complete = True
        self.is_iterative = not (self.is_separable and self.rank == self.m)
        self.looseness = 4 if self.is_iterative else 1  # a digit costs many steps
        self.count(factorizations=1)

    def improve(self) -> bool:
        if self.is_fresh and not self.raise_rank(self.room):
            return False
        self.renew()
        return True

    def preconditioned_normal(self, rhs: Vector) -> Vector:
        assert self.cholesky
        return self.cholesky.solve(rhs)

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if not self.is_iterative:
            return super().correction(residual, allowed, ratio)
        cap = self.cap if self.is_fresh else self.rank // 2
        step, taken = self.by_krylov(Method.NORMAL_CG if self.is_separable else Method.AUGMENTED_CG, ratio, cap)
        self.taken += taken
        if taken >= cap and (self.raise_cap() if self.is_fresh else self.improve()):
            self.cut_short()
        return step

    def raise_cap(self) -> bool:
        """After a run that was cut short. The rank follows, once new columns cost less than the steps did."""
        most = min(MATRIX_FREE.most_steps, 200 + 20 * (self.m if self.is_separable else self.size))
        before = self.cap
        self.cap = min(3 * self.cap, most)
        if self.taken > 4 * self.rank and self.raise_rank(self.budget):
            self.renew()
            return True
        return self.cap > before
