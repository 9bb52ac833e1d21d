"""The seam between the engine and its linear algebra.

Every back end solves K (Δx, Δy) = rhs with K = [[P + diag(h), Aᵀ], [A, −diag(g)]] and h, g > 0. The residual
is measured here, in float64, so whatever a back end has factored is only a preconditioner.
"""

from abc import ABC, abstractmethod
from math import log2
from typing import ClassVar, NamedTuple

import numpy as np

from ..linalg.dense import fastest_operator
from ..linalg.implicit import Matrix
from ..linalg.krylov import gmres
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Operator, Vector
from ..linalg.vectors import norm, saddle_residual
from ..result import Stats

STEPS, RESTARTS = 6, 3  # of GMRES after a fresh factorization
THREADED = 1e9  # flops in a factorization from which BLAS threads pay
TRUSTED = 1e-3  # a factor whose first solve is this far within its allowance is not checked again


class Accuracy(NamedTuple):
    """The largest residual that the engine allows in the first block of equations, and in the second.

    The other fields describe the iterate, for stopping rules in a method's own norm. Without sides μ is 0.
    """

    dual: float
    primal: float
    mu: float = 0.0
    x_sum: float = 1.0  # ‖x‖₁
    w_sum: float = 1.0  # of the multipliers


def corrector_budget(factor_cost: float, solve_cost: float) -> int:
    return min(round(1 + log2(1 + factor_cost / solve_cost / 2)), 6)


class KKTSolver(ABC):
    """`factor` gives it each iteration's diagonals, and `solve` the right-hand sides."""

    name: ClassVar[str]
    reason = ""  # why `auto` chose it
    correctors = 1  # how many centrality correctors are worth a solve each
    polish_rounds = 2  # factorizations that polishing may take unasked
    fallback: str | None = None  # the back end to turn to if the engine stalls with this one
    block_flops = 0.0  # of one dense factorization; a sparse one runs its own threads
    inexact = False  # whether its solves stop at the accuracy asked, which calls for guarded steps
    last: Vector | None = None  # the last solution with the present matrix, if one is kept
    last_product: Vector  # K times it
    keeps_factor = False  # whether a factor is exact, and outlives a run
    held: bytes | None = None  # the active set that the factor belongs to, if it does to one
    P: Operator
    A: Operator

    def __init__(self, P: Matrix, A: Matrix) -> None:
        self.n, self.m = A.columns, A.rows
        self.stats = Stats()
        self.residual, self.curvature = np.empty(self.n + self.m), np.empty(self.n)
        self.residual_parts = self.residual[: self.n], self.residual[self.n :]
        self.is_quadratic = P.nnz > 0

    def adopt(self, P: Matrix, A: Matrix) -> bool:
        """Takes new matrices, if its analysis holds for them."""
        return False

    def useful_threads(self, allowed: int) -> int | None:
        """For BLAS, whose threads only pay on large blocks. None where it would use none anyway."""
        if self.n + self.m < 100:
            return None
        return allowed if self.block_flops > THREADED else 1

    def restart(self, free: Mask) -> None:  # noqa: B027
        """Called before each run of the engine, so that nothing learnt in one run changes the next.

        `free` marks the variables without sides, whose h is only ρ.
        """

    def factor(self, diagonal: Vector) -> None:
        """Takes diagonal = (h, g), which stays unchanged until the next call."""
        self.diagonal, self.is_trusted, self.held = diagonal, False, None
        self.stats.factorizations += 1
        self.refactor()

    def factor_active_set(self, diagonal: Vector, active: bytes) -> None:
        """A re-solve often begins with the active set on which the last solve ended."""
        if not (self.keeps_factor and self.held == active):
            self.factor(diagonal)
            self.held = active

    @abstractmethod
    def describe(self) -> str:
        """A phrase for the log."""

    @abstractmethod
    def refactor(self) -> None: ...

    def precondition(self, rhs: Vector, out: Vector) -> None:
        """out ≈ K⁻¹ rhs. Only a back end that has its own `solve` and `correction` can do without."""
        raise NotImplementedError

    def preconditioned(self, rhs: Vector) -> Vector:
        out = np.empty_like(rhs)
        self.precondition(rhs, out)
        return out

    def allowances(self, accuracy: Accuracy) -> Vector:
        allowed = np.empty(self.n + self.m)
        allowed[: self.n], allowed[self.n :] = accuracy.dual, accuracy.primal
        return allowed

    def try_harder(self) -> bool:
        """After a poor solve: becomes more accurate for the same diagonals, or says that it cannot."""
        return False

    def solve(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        """Returns the residual as a multiple of what is allowed."""
        self.precondition(rhs, out)
        if self.is_trusted:
            return 0.0
        excess = self.measure(rhs, out, accuracy)
        self.is_trusted = excess < TRUSTED and accuracy.mu > 0
        return self.refine(rhs, out, accuracy, excess, RESTARTS)

    def estimate(self, rhs: Vector, out: Vector) -> None:
        """A few digits of the solution, for a caller that refines."""
        allowed = 1e-5 * norm(rhs)
        self.solve(rhs, out, Accuracy(allowed, allowed))

    def solve_from_last(self, rhs: Vector, out: Vector, accuracy: Accuracy, restarts: int) -> float:
        """For rough preconditioners: a corrector is nearer to its predictor than to zero."""
        if self.last is None:
            out[:], self.residual[:] = 0.0, rhs
        else:
            out[:], self.residual[:] = self.last, rhs - self.last_product
        top, bottom = self.residual_parts
        excess = max(norm(top) / accuracy.dual, norm(bottom) / accuracy.primal)
        if 1 < excess < np.inf:  # taken whatever it gives: CG does not lower the residual steadily
            out += self.correction(accuracy, excess)
            excess = self.refine(rhs, out, accuracy, self.measure(rhs, out, accuracy), restarts - 1)
        # Within the allowance, `residual` is that of `out`.
        self.last, self.last_product = out.copy() if excess <= 1 else None, rhs - self.residual
        return excess

    def refine(self, rhs: Vector, out: Vector, accuracy: Accuracy, excess: float, restarts: int) -> float:
        """Corrects `out` from its true residual for as long as that pays."""
        for _ in range(restarts):
            if not 1 < excess < np.inf:
                break
            trial = out + self.correction(accuracy, excess)
            before, excess = excess, self.measure(rhs, trial, accuracy)
            if excess < before:
                out[:] = trial
            if not excess < 0.3 * before:
                return min(before, excess)
        return excess

    def measure(self, rhs: Vector, solution: Vector, accuracy: Accuracy) -> float:
        """Leaves rhs − K·solution in `residual`."""
        self.couple(solution, *self.residual_parts)
        dual, primal = saddle_residual(rhs, solution, self.diagonal, self.residual, self.n)
        return max(dual / accuracy.dual, primal / accuracy.primal)

    def couple(self, v: Vector, top: Vector, bottom: Vector) -> None:
        """(top, bottom) = [[P, Aᵀ], [A, 0]] v."""
        x = v[: self.n]
        self.A.both_products(x, v[self.n :], bottom, top)
        if self.is_quadratic:
            top += self.P.matvec(x, self.curvature)

    def multiply(self, v: Vector) -> Vector:
        """K v. It overwrites `residual`."""
        product = self.diagonal * v
        self.couple(v, *self.residual_parts)
        product[self.n :] *= -1
        product += self.residual
        return product

    def correction(self, accuracy: Accuracy, excess: float) -> Vector:
        """An approximate solution for the last residual."""
        return self.gmres_correction(accuracy, excess, STEPS)

    def gmres_correction(self, accuracy: Accuracy, excess: float, steps: int) -> Vector:
        """GMRES on the last residual, with each equation divided by what it is allowed."""
        allowed = self.allowances(accuracy)

        def multiply(v: Vector) -> Vector:
            product = self.multiply(v)
            product /= allowed
            return product

        def precondition(v: Vector) -> Vector:
            return self.preconditioned(v * allowed)

        step, taken = gmres(multiply, precondition, self.residual / allowed, 0.3 / excess, steps)
        self.stats.krylov_iterations += taken
        return step


class PatternSolver(KKTSolver):
    """A back end that reads the entries of P and A. It is built once per sparsity pattern."""

    def __init__(self, P: Sparse, A: Sparse) -> None:
        super().__init__(P, A)
        PatternSolver.load(self, P, A)

    def adopt(self, P: Matrix, A: Matrix) -> bool:
        if not (isinstance(P, Sparse) and isinstance(A, Sparse)):
            return False
        own_P, own_A = self.matrices
        fits = P.same_pattern(own_P) and A.same_pattern(own_A)
        if fits and not (np.array_equal(P.data, own_P.data) and np.array_equal(A.data, own_A.data)):
            self.held = None
            self.load(P, A)
        return fits

    def load(self, P: Sparse, A: Sparse) -> None:
        """Takes new values on the same pattern."""
        self.matrices = P, A
        self.P, self.A = fastest_operator(P), fastest_operator(A)
