"""The `mixed` back end: factor in float32, correct in float64 (Cornelis and Vanroose).

The corrections come from CG on the normal equations, as in the paper, or from GMRES on K. It moves to float64 for
the rest of a run once they cost more than the cheaper factor saves. That is decided by counting steps, so runs
repeat exactly.
"""

import numpy as np

from ..linalg.dense_matrix import Dense, fastest_operator
from ..linalg.iterative.krylov import pcg, small_residual
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..parameters.tuning import MIXED, REFINEMENT
from ..settings import Settings
from .assembly import KKTFactor
from .bridge import Allowed, PythonSolver
from .normal import NormalEquations


class Mixed(PythonSolver):
    """It is iterative while its factor is in float32. `budget` is the extra steps that one such factor may take."""

    def __init__(self, P: Sparse, A: Sparse, factorization: KKTFactor, settings: Settings) -> None:
        super().__init__(P, A, factorization)
        self.method = settings.mixed_method
        self.afford_correctors(MIXED.corrector_share * factorization.ldl.factor_cost)
        self.budget = max(
            MIXED.saving * factorization.ldl.factor_cost / factorization.checked_solve_cost, MIXED.least_steps
        )
        self.load()

    def describe(self) -> str:
        return f"float32 first, corrected by {'CG' if self.uses_cg else 'GMRES'}, {self.factorization}"

    def load(self) -> None:
        self.operator = fastest_operator(self.A)
        self.separable_part = np.maximum(self.P.diagonal(), 0)
        self.narrow: Dense | None = None  # A in float32, which costs CG only the root of the condition number
        if isinstance(self.operator, Dense) and self.factorization.is_dense and self.factorization.ldl.is_normal:
            self.narrow = Dense(self.operator.array.astype(np.float32))
        self.uses_cg = self.method == "pcg" or (self.method == "auto" and self.narrow is not None)
        self.set_precision(single=True)

    def set_precision(self, single: bool) -> None:
        self.factorization.prepare(self.P, self.A, single)
        self.is_iterative = self.needs_safeguard = single
        self.corrections = MIXED.corrections if single else REFINEMENT.corrections

    def restart(self, free: Mask) -> None:
        self.free = free
        self.extra_steps = 0
        if not self.is_iterative:
            self.set_precision(single=True)

    def refactor(self, diagonal: Vector) -> None:
        if self.is_iterative and self.extra_steps > self.budget:
            self.set_precision(single=False)
        self.present = diagonal
        self.extra_steps = 0
        self.is_floored = False
        self.normal = NormalEquations.of(self.narrow or self.operator, self.separable_part, diagonal)
        if self.is_iterative and self.free.any():  # float32 cannot factor with the tiny h of a free variable
            h = diagonal[: self.n]
            floor = MIXED.pivot_floor * min(np.median(h), 1.0)
            low = self.free & (h + self.separable_part < floor)
            diagonal = np.concatenate((np.where(low, floor, h), diagonal[self.n :]))
            self.is_floored = low.any()
        self.factorization.refactor(diagonal)
        self.count(factorizations=1, float32_factorizations=self.is_iterative)

    def improve(self) -> bool:
        if not self.is_iterative:
            return False
        self.set_precision(single=False)
        self.refactor(self.present)
        return True

    @property
    def runs_cg(self) -> bool:
        return self.is_iterative and self.uses_cg and (self.method == "pcg" or not self.is_floored)

    def own_residual(self, rhs: Vector, solution: Vector) -> Vector | None:
        """On a dense A, one pass solves the first block exactly for Δx and gives the residual of the second."""
        if not (self.runs_cg and self.narrow and isinstance(self.operator, Dense)):
            return None
        n = self.n
        y = solution[self.n :]
        Ax = self.operator.eliminate(self.normal.inverse, rhs[:n], y, solution[:n])
        return np.concatenate((np.zeros(n), rhs[n:] + self.normal.g * y - Ax))

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if not self.is_iterative:
            return super().correction(residual, allowed, ratio)
        steps = round(self.budget) + MIXED.spare_steps
        stop = small_residual(REFINEMENT.margin * allowed.primal)
        if not self.runs_cg:
            step, taken = self.by_gmres(ratio, steps)
        elif self.narrow and isinstance(self.operator, Dense):
            top = residual[: self.n]  # `own_residual` fills in Δx
            step = np.zeros(self.size)
            b = (self.operator.matvec(self.normal.inverse * top) if top.any() else 0.0) - residual[self.n :]
            step[self.n :], taken = pcg(self.normal.times, self.factorization.solved_normal, b, stop, steps)
        else:
            step, taken = self.normal.correction(residual, self.factorization.solved_normal, stop, steps)
        self.count(taken if self.runs_cg else 0)
        self.extra_steps += max(taken - 1, 0)
        return step
