"""The `krylov` back end: four iterative solvers, each stopped by Rees's rule in its own natural norm.

The error allowed is √μ / (√2 ‖w‖₁ + σ_max(A) ‖x‖₁), under which the exact method's rate of convergence holds.
H is P + diag(h), D its diagonal, G is diag(g), and M = A D⁻¹ Aᵀ + G.
"""

from abc import abstractmethod
from math import sqrt

import numpy as np

from ..linalg.incomplete_gram import IncompleteGram
from ..linalg.krylov import minres, pcg, small_error, spectral_norm
from ..linalg.ldl import SparseKKTFactor, plan_for
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..settings import Settings
from .interface import Accuracy, PatternSolver
from .normal import normal_correction

STEPS, RUNS = 1000, 3  # of one run, and runs from the true residual


class Krylov(PatternSolver):
    name = "krylov"
    fallback = "direct"
    polish_rounds = 1
    tightening = 1.0  # of the rule, where the method's norm is only equivalent to the natural one

    def __init__(self, P: Sparse, A: Sparse, settings: Settings) -> None:
        super().__init__(P, A)
        self.fill, self.tolerance = settings.krylov_fill, settings.krylov_tolerance
        self.load(P, A)

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.separable_part = np.maximum(P.diagonal(), 0)
        self.largest_singular_value = sqrt(spectral_norm(lambda x: A.rmatvec(A.matvec(x)), self.n))
        self.prepare(P, A)

    def factor(self, diagonal: Vector) -> None:
        self.last, self.D, self.G = None, diagonal[: self.n] + self.separable_part, diagonal[self.n :]
        super().factor(diagonal)

    def solve(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        if accuracy.mu:
            sizes = sqrt(2) * accuracy.w_sum + self.largest_singular_value * accuracy.x_sum
            allowed = self.tolerance * self.tightening * sqrt(accuracy.mu) / max(sizes, 1.0)
        else:  # without a barrier the rule says nothing, so the residual decides
            allowed = 1e-3 * min(accuracy.dual, accuracy.primal)
        out[:] = 0.0 if self.last is None else self.last
        excess = self.measure(rhs, out, accuracy)
        for run in range(RUNS):
            trial = out + self.run(allowed)
            before, excess = excess, self.measure(rhs, trial, accuracy)
            if run and not excess < before:
                excess = before
                break
            out[:] = trial
            if not 1 < excess < np.inf or (run and excess > 0.3 * before):
                break
            allowed /= 1 if accuracy.mu else 100
        self.last = out.copy() if excess < np.inf else None
        return excess

    @abstractmethod
    def prepare(self, P: Sparse, A: Sparse) -> None:
        """Orders what `refactor` will factor."""

    @abstractmethod
    def run(self, allowed: float) -> Vector:
        """The correction for `residual`, to within this error."""


class NormalCG(Krylov):
    def describe(self) -> str:
        return "pcg on the normal equations, with an incomplete Cholesky factor"

    def prepare(self, P: Sparse, A: Sparse) -> None:
        self.normal = IncompleteGram(None, A.to_scipy(), self.fill)

    def refactor(self) -> None:
        self.normal.factor(self.G, 1 / self.D)
        self.damped = self.G

    def try_harder(self) -> bool:
        """Where rows are dependent, CG divides M's rounding by G. So G rises to that level inside CG."""
        if self.damped is not self.G:
            return False
        self.damped, self.last = self.G + 1e-15 * (self.matrices[1].to_scipy().power(2) @ (1 / self.D)), None
        return True

    def run(self, allowed: float) -> Vector:
        return normal_correction(
            self, 1 / self.D, self.damped, self.normal.solve, small_error(allowed), STEPS
        )


class ProjectedCG(Krylov):
    """The preconditioner [[D, Aᵀ], [A, −G]] keeps the second block exact, and there K is definite."""

    def describe(self) -> str:
        return f"projected_cg, with a constraint preconditioner on the {self.constraints}"

    def prepare(self, P: Sparse, A: Sparse) -> None:
        flat = Sparse.zeros(self.n, self.n)
        self.constraints = SparseKKTFactor(plan_for(flat, A), flat, A)

    def refactor(self) -> None:
        self.constraints.factor(np.concatenate((self.D, self.G)))

    def project(self, r: Vector) -> Vector:
        out = np.empty(r.size)
        self.constraints.solve(r, out)
        return out

    def first_block(self, v: Vector) -> Vector:
        product = self.multiply(v)
        product[self.n :] = 0.0
        return product

    def run(self, allowed: float) -> Vector:
        rhs, start = self.residual.copy(), self.project(self.residual)
        rhs[self.n :] = 0.0
        rhs -= self.first_block(start)
        step, taken = pcg(self.first_block, self.project, rhs, small_error(allowed), STEPS)
        self.stats.krylov_iterations += taken
        # CG hardly sees a residual in the range of Aᵀ, which only Δy can remove.
        step[self.n :] += self.project(rhs - self.first_block(step))[self.n :]
        return start + step


class BlockMinres(Krylov):
    """MINRES on K, with a definite block-diagonal preconditioner."""

    @abstractmethod
    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]: ...

    def run(self, allowed: float) -> Vector:
        def precondition(r: Vector) -> Vector:
            return np.concatenate(self.solve_blocks(r[: self.n], r[self.n :]))

        step, taken = minres(self.multiply, precondition, self.residual.copy(), allowed, STEPS)
        self.stats.krylov_iterations += taken
        return step


class SchurMinres(BlockMinres):
    """The blocks are H and M."""

    tightening = (sqrt(5) - 1) / 2 * 1e-2  # takes the preconditioned M's least eigenvalue to be 1e-4

    def describe(self) -> str:
        return "minres_schur, with an incomplete Cholesky factor of the Schur complement"

    def prepare(self, P: Sparse, A: Sparse) -> None:
        self.normal, self.hessian = IncompleteGram(None, A.to_scipy(), self.fill), None
        if P.coupled_columns().any():
            self.hessian = IncompleteGram(P.to_scipy(), np.zeros((self.n, 0)), self.fill)

    def refactor(self) -> None:
        self.normal.factor(self.G, 1 / self.D)
        if self.hessian:
            self.hessian.factor(self.diagonal[: self.n], np.zeros(0))

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        return self.hessian.solve(top) if self.hessian else top / self.D, self.normal.solve(bottom)


class AugmentedMinres(BlockMinres):
    """The blocks are H + Aᵀ W⁻¹ A and W, a diagonal that is small beside M's."""

    tightening = (
        sqrt(1 - 1 / sqrt(2)) * 1e-2
    )  # the best case, with the same margin as for the Schur complement

    def describe(self) -> str:
        return "minres_augmented, with an incomplete Cholesky factor of the augmented Lagrangian"

    def prepare(self, P: Sparse, A: Sparse) -> None:
        self.squares = A.to_scipy().power(2)
        self.lagrangian = IncompleteGram(P.to_scipy(), A.to_scipy().T, self.fill)

    def refactor(self) -> None:
        self.W = self.G + 1e-3 * (self.squares @ (1 / np.maximum(self.D, 1e-4)))
        self.lagrangian.factor(self.diagonal[: self.n], 1 / self.W)

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        return self.lagrangian.solve(top), bottom / self.W


METHODS: dict[str, type[Krylov]] = {
    "pcg": NormalCG,
    "projected_cg": ProjectedCG,
    "minres_schur": SchurMinres,
    "minres_augmented": AugmentedMinres,
}


def build_krylov(P: Sparse, A: Sparse, settings: Settings) -> Krylov:
    method = settings.krylov_method
    if method == "auto":
        method = "projected_cg" if P.coupled_columns().any() else "pcg"
    return METHODS[method](P, A, settings)
