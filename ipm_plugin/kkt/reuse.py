"""The `reuse` back end: an old factorization preconditions a Krylov method (Cipolla and Gondzio).

Slack replication keeps each diagonal entry between ρ and 1/δ, so K changes slowly near the optimum.
"""

import numpy as np

from ..linalg.dense_matrix import fastest_operator
from ..linalg.factorization import Factorization
from ..linalg.krylov import small_residual
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..parameters.values import REFINEMENT, REUSE
from .bridge import Allowed, PythonSolver
from .normal import NormalEquations, normal_solve


class Reuse(PythonSolver):
    """Keeps a sparse factor until a solve takes half of its steps. It is iterative while that factor is old."""

    def __init__(self, P: Sparse, A: Sparse, factorization: Factorization) -> None:
        super().__init__(P, A, factorization)
        self.name, self.polish_rounds = "reuse", 1
        self.correctors = 0  # they save iterations, but no factorizations
        self.is_separable = not P.coupled_columns().any()
        self.steps = REUSE.pcg_steps if self.is_separable else REUSE.gmres_steps
        self.load()

    def describe(self) -> str:
        return f"{'PCG' if self.is_separable else 'GMRES'} on old factors of the {self.factorization}"

    def load(self) -> None:
        self.factorization.prepare(self.P, self.A)
        self.operator, self.separable_part = fastest_operator(self.A), np.maximum(self.P.diagonal(), 0)
        self.is_stale = True

    def restart(self, free: Mask) -> None:
        self.is_stale = True

    def refactor(self, diagonal: Vector) -> None:
        self.present, self.is_iterative, self.corrections = diagonal, True, REUSE.corrections
        if self.is_stale or diagonal.max(initial=0) == REFINEMENT.held:  # an old factor says little of an active set
            self.improve()

    def improve(self) -> bool:
        if not self.is_iterative:
            return False
        self.factorization.refactor(self.present)
        self.count(factorizations=1)
        self.is_stale, self.is_iterative, self.corrections = False, False, REFINEMENT.corrections
        return True

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if not self.is_iterative:
            return super().correction(residual, allowed, ratio)
        if self.is_separable:
            normal = NormalEquations.of(self.operator, self.separable_part, self.present)
            stop = small_residual(REFINEMENT.margin * allowed.primal)
            step, taken = normal.correction(residual, normal_solve(self.factorization), stop, self.steps)
            self.count(taken)
        else:
            step, taken = self.by_gmres(ratio, self.steps)
        self.is_stale |= taken > REUSE.stale_share * self.steps
        return step
