"""The `reuse` back end: an old factorization preconditions a Krylov method (Cipolla and Gondzio).

Slack replication keeps each diagonal entry between ρ and 1/δ, so K changes slowly near the optimum.
"""

from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..parameters.tuning import REFINEMENT, REUSE
from ..settings import Settings
from .assembly import KKTFactor
from .bridge import Allowed, PythonSolver
from .krylov_driver import Method


class Reuse(PythonSolver):
    """Keeps a sparse factor until a solve takes half of its steps. It is iterative while that factor is old."""

    def __init__(self, P: Sparse, A: Sparse, factorization: KKTFactor, settings: Settings) -> None:
        super().__init__(P, A, factorization)
        self.polish_rounds = 1
        self.correctors = 0  # they save iterations, but no factorizations
        self.method = Method.NORMAL_CG if self.is_separable else Method.GMRES
        self.allowance = REUSE.pcg_steps if self.is_separable else REUSE.gmres_steps
        self.load()

    def describe(self) -> str:
        return f"{'PCG' if self.is_separable else 'GMRES'} on old factors of the {self.factorization}"

    def load(self) -> None:
        self.factorization.prepare(self.P, self.A)
        self.is_stale = True

    def restart(self, free: Mask) -> None:
        self.is_stale = True

    def refactor(self, diagonal: Vector) -> None:
        self.present = diagonal
        self.is_iterative = True
        self.corrections = 2  # runs from the true residual
        if self.is_stale or self.holds_active_set:  # an old factor says little of an active set
            self.improve()

    def improve(self) -> bool:
        if not self.is_iterative:
            return False
        self.factorization.refactor(self.present)
        self.count(factorizations=1)
        self.is_stale = False
        self.is_iterative = False
        self.corrections = REFINEMENT.corrections
        return True

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if not self.is_iterative:
            return super().correction(residual, allowed, ratio)
        step, taken = self.by_krylov(self.method, ratio, self.allowance)
        self.is_stale |= taken > REUSE.stale_share * self.allowance
        return step
