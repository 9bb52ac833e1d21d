"""The `reuse` back end: an old factorization preconditions a Krylov method (Cipolla and Gondzio).

Slack replication keeps each diagonal entry between ρ and 1/δ, so K changes slowly near the optimum.
"""

import numpy as np

from ..linalg.krylov import small_residual
from ..linalg.ldl import Plan
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from .direct import Direct
from .interface import Accuracy
from .normal import normal_correction

GMRES_STEPS, PCG_STEPS = 100, 200
WORN = 0.51  # a factor is renewed once a solve has used this share of its steps


class Reuse(Direct):
    name = "reuse"
    polish_rounds = 1
    keeps_factor = False

    def __init__(self, P: Sparse, A: Sparse, plan: Plan) -> None:
        super().__init__(P, A, plan)
        self.is_separable = not P.coupled_columns().any()
        self.correctors = 0  # they save iterations, but no factorizations
        self.restart(np.zeros(self.n, bool))

    def describe(self) -> str:
        return f"{'PCG' if self.is_separable else 'GMRES'} on old factors of the {self.ldl.plan}"

    def restart(self, free: Mask) -> None:
        self.is_stale, self.is_fresh = True, False
        self.separable_part = np.maximum(self.matrices[0].diagonal(), 0)

    def factor(self, diagonal: Vector) -> None:
        self.diagonal, self.last = diagonal, None
        self.is_fresh = False
        if self.is_stale:
            self.try_harder()

    def try_harder(self) -> bool:
        if self.is_fresh:
            return False
        super().factor(self.diagonal)
        self.is_stale, self.is_fresh = False, True
        return True

    def solve(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        if not self.is_fresh:
            before, limit = self.stats.krylov_iterations, PCG_STEPS if self.is_separable else GMRES_STEPS
            excess = self.solve_from_last(rhs, out, accuracy, restarts=2)
            self.is_stale |= self.stats.krylov_iterations - before > WORN * limit
            if excess <= 2:
                return excess
            self.try_harder()
        return super().solve(rhs, out, accuracy)

    def estimate(self, rhs: Vector, out: Vector) -> None:
        self.try_harder()  # an old factor says little about the matrix of an active set
        self.precondition(rhs, out)

    def correction(self, accuracy: Accuracy, excess: float) -> Vector:
        if self.is_fresh:
            return super().correction(accuracy, excess)
        if self.is_separable:
            inverse, g = 1 / (self.diagonal[: self.n] + self.separable_part), self.diagonal[self.n :]
            stop = small_residual(0.7 * accuracy.primal)
            return normal_correction(self, inverse, g, self.old_normal_solve, stop, PCG_STEPS)
        return self.gmres_correction(accuracy, excess, GMRES_STEPS)

    def old_normal_solve(self, r: Vector) -> Vector:
        return self.preconditioned(np.concatenate((np.zeros(self.n), -r)))[self.n :]
