"""The `krylov` back end: four iterative solvers, each stopped by Rees's rule in its own natural norm.

The error allowed is √μ / (√2 ‖w‖₁ + σ_max(A) ‖x‖₁), under which the exact method's rate of convergence holds.
H is P + diag(h), W the inverse of its diagonal, G is diag(g), and M = A W Aᵀ + G.
"""

from math import sqrt

import numpy as np

from ..backends import DIRECT
from ..linalg.iterative.incomplete_gram import IncompleteGram
from ..linalg.iterative.krylov import spectral_norm
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..parameters.tuning import KRYLOV
from ..settings import Settings
from .assembly import KKTFactor
from .bridge import Allowed, PythonSolver
from .krylov_driver import Method


class Krylov(PythonSolver):
    """What the four methods share: the stopping rule."""

    method: Method
    tightening = 1.0  # of the rule, where the method's norm is only equivalent to the natural one

    def __init__(self, P: Sparse, A: Sparse, settings: Settings) -> None:
        super().__init__(P, A)
        self.fallback = DIRECT.name
        self.polish_rounds = 1
        self.is_iterative = True
        self.stops_by_own_rule = True
        self.fill = settings.krylov_fill
        self.looseness = settings.krylov_tolerance
        self.load()

    def load(self) -> None:
        A = self.A
        self.largest_singular_value = sqrt(spectral_norm(lambda x: A.rmatvec(A.matvec(x)), self.n))
        self.analyse(self.P, A)

    def refactor(self, diagonal: Vector) -> None:
        self.h = diagonal[: self.n]
        self.G = diagonal[self.n :]
        self.count(factorizations=1)
        self.factor_blocks()

    def correction(self, residual: Vector, allowed: Allowed, ratio: float) -> Vector:
        if allowed.mu:
            sizes = sqrt(2) * allowed.w_sum + self.largest_singular_value * allowed.x_sum
            error = self.looseness * self.tightening * sqrt(allowed.mu) / max(sizes, 1.0)
        else:  # without a barrier the rule says nothing, so the residual decides
            error = 1e-3 * self.plain_error(residual, allowed, ratio)
        return self.by_krylov(self.method, ratio, KRYLOV.steps, error, self.G)[0]

    def plain_error(self, residual: Vector, allowed: Allowed, ratio: float) -> float:
        """The error in the method's own norm that stands for the residual allowed."""
        return min(allowed.dual, allowed.primal)

    def analyse(self, P: Sparse, A: Sparse) -> None:
        """Orders what `factor_blocks` will factor."""
        raise NotImplementedError

    def factor_blocks(self) -> None:
        raise NotImplementedError


class NormalCG(Krylov):
    """CG on M, preconditioned by its incomplete Cholesky factor."""

    method = Method.NORMAL_CG

    def describe(self) -> str:
        return "pcg on the normal equations, with an incomplete Cholesky factor"

    def analyse(self, P: Sparse, A: Sparse) -> None:
        self.gram = IncompleteGram(None, A.to_scipy(), self.fill)

    def factor_blocks(self) -> None:
        self.gram.factor(self.G, self.weights)
        self.is_damped = False

    def preconditioned_normal(self, rhs: Vector) -> Vector:
        return self.gram.solve(rhs)

    def improve(self) -> bool:
        """Where rows are dependent, CG divides M's rounding by G. So G rises to that level inside CG."""
        if self.is_damped:
            return False
        self.G = self.G + 1e-15 * (self.A.to_scipy().power(2) @ self.weights)
        self.is_damped = True
        return True


class ProjectedCG(Krylov):
    """The preconditioner is [[W⁻¹, Aᵀ], [A, −G]]."""

    method = Method.PROJECTED_CG

    def describe(self) -> str:
        return f"projected_cg, with a constraint preconditioner on the {self.constraints}"

    def analyse(self, P: Sparse, A: Sparse) -> None:
        flat = Sparse.zeros(self.n, self.n)
        self.constraints = KKTFactor(flat, A)

    def factor_blocks(self) -> None:
        self.constraints.refactor(np.concatenate((1 / self.weights, self.G)))

    def preconditioned(self, rhs: Vector) -> Vector:
        return self.constraints.solved(rhs)


class BlockMinres(Krylov):
    """MINRES on K, with a definite block-diagonal preconditioner."""

    method = Method.MINRES

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        raise NotImplementedError

    def preconditioned(self, rhs: Vector) -> Vector:
        return np.concatenate(self.solve_blocks(rhs[: self.n], rhs[self.n :]))

    def plain_error(self, residual: Vector, allowed: Allowed, ratio: float) -> float:
        """The preconditioner's norm hides a residual beside a large diagonal entry, so that norm must fall too."""
        present = sqrt(max(float(residual @ self.preconditioned(residual)), 0.0))
        return min(super().plain_error(residual, allowed, ratio), present / max(ratio, 1.0))


class SchurMinres(BlockMinres):
    """The blocks are H and M."""

    tightening = (sqrt(5) - 1) / 2 * KRYLOV.minres_margin

    def describe(self) -> str:
        return "minres_schur, with an incomplete Cholesky factor of the Schur complement"

    def analyse(self, P: Sparse, A: Sparse) -> None:
        self.normal = IncompleteGram(None, A.to_scipy(), self.fill)
        self.hessian = None
        if P.coupled_columns().any():
            self.hessian = IncompleteGram(P.to_scipy(), np.zeros((self.n, 0)), self.fill)

    def factor_blocks(self) -> None:
        self.normal.factor(self.G, self.weights)
        if self.hessian:
            self.hessian.factor(self.h, np.zeros(0))

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        return self.hessian.solve(top) if self.hessian else top * self.weights, self.normal.solve(bottom)


class AugmentedMinres(BlockMinres):
    """The blocks are H + Aᵀ V⁻¹ A and V, a diagonal that is small beside M's."""

    tightening = sqrt(1 - 1 / sqrt(2)) * KRYLOV.minres_margin

    def describe(self) -> str:
        return "minres_augmented, with an incomplete Cholesky factor of the augmented Lagrangian"

    def analyse(self, P: Sparse, A: Sparse) -> None:
        self.squares = A.to_scipy().power(2)
        self.lagrangian = IncompleteGram(P.to_scipy(), A.to_scipy().T, self.fill)

    def factor_blocks(self) -> None:
        self.V = self.G + 1e-3 * (self.squares @ np.minimum(self.weights, 1e4))
        self.lagrangian.factor(self.h, 1 / self.V)

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        return self.lagrangian.solve(top), bottom / self.V


METHODS: dict[str, type[Krylov]] = {
    "pcg": NormalCG,
    "projected_cg": ProjectedCG,
    "minres_schur": SchurMinres,
    "minres_augmented": AugmentedMinres,
}


def build_krylov(P: Sparse, A: Sparse, factorization: None, settings: Settings) -> Krylov:
    method = settings.krylov_method
    if method == "auto":
        method = "projected_cg" if P.coupled_columns().any() else "pcg"
    return METHODS[method](P, A, settings)
