"""The stable linearization of Gonzalez-Lima, Wei and Wolkowicz, for LPs.

Steps of the activities are Δv = G Δx with G = [I; A], and steps of their multipliers Δζ = D Δy − (r, 0) with
D = [−Aᵀ; I], r being the dual residual. That leaves one equation per constraint, X Δζ − Z Δv = f, in which nothing
is divided by a slack or a multiplier. A basis of the equalities is split off, so that Δx = N Δu plus a
particular solution, and the square matrix J = [−Z G N, X D] has a row for each other constraint. Without a basis,
J is the bordered form of the same system.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from ...kkt.assembly import KKTFactor
from ...linalg.direct.square import SquareLU
from ...linalg.iterative.incomplete_gram import IncompleteGram
from ...linalg.iterative.krylov import Map, lsqr, spectral_norm
from ...linalg.sparse import Sparse
from ...linalg.types import Mask, Vector, norm
from ...parameters.tuning import REFINEMENT, STABLE
from ...settings import Settings
from .basis import split_basis

StepCounter = Callable[[int], None]  # takes the Krylov steps of a solve


def factored(matrix: Any) -> SquareLU:
    lu = SquareLU(Sparse.from_scipy(matrix), 0)
    if not lu.is_regular:
        raise ArithmeticError("the matrix is singular")
    return lu


class ByLU:
    """Solves with J by a sparse LU factor of its scaled rows."""

    refinements = 3

    def __init__(self, J: Any, weight: Vector) -> None:
        self.weight = weight
        self.lu = factored(sp.diags_array(weight) @ J)

    def solve(self, b: Vector, mu: float) -> Vector:
        return self.lu.solved(self.weight * b)

    def inverse_square(self, v: Vector) -> Vector:
        return self.solve(self.weight * self.lu.solved_adjoint(v), 0.0)


class ByLSQR:
    """Solves with J by preconditioned LSQR, to the tolerances of the paper."""

    refinements = 0

    def __init__(self, J: Any, precondition: Map, count: StepCounter) -> None:
        self.J = J
        self.transposed = J.T.tocsr()
        self.precondition = precondition
        self.count = count

    def solve(self, b: Vector, mu: float) -> Vector:
        tolerances = max(1e-13, 1e-10 * mu), max(1e-10, 1e-10 * mu)
        x, taken = lsqr(self.J.dot, self.transposed.dot, self.precondition, b, *tolerances, STABLE.lsqr_steps)
        self.count(taken)
        return x

    def inverse_square(self, v: Vector) -> Vector:
        square = LinearOperator((v.size, v.size), lambda u: self.transposed @ (self.J @ u), dtype=float)
        inverse = LinearOperator(square.shape, self.precondition, dtype=float)
        x: Vector = cg(square, v, rtol=1e-2, maxiter=STABLE.lsqr_steps, M=inverse, callback=lambda _: self.count(1))[0]
        return x


def squared_norm(C: Any) -> float:
    return spectral_norm(lambda v: C.T @ (C @ v), C.shape[1])


def block_preconditioner(C: Any, kind: str) -> Callable[[Vector], Map]:
    """From a weight to a map near the inverse of Cᵀ diag(weight) C, which is one diagonal block of JᵀJ."""
    rows, columns = C.shape
    C = sp.csr_array(C).sorted_indices()
    transposed = Sparse(columns, C.indptr.astype(np.intc), C.indices.astype(np.intc), C.data)
    flat = Sparse.zeros(rows, rows)
    squares = C.power(2).T
    complete = KKTFactor(flat, transposed) if kind == "cholesky" else None
    incomplete = IncompleteGram(None, transposed.to_scipy(), 3.0) if kind == "incomplete" else None

    def prepared(weight: Vector) -> Map:
        weight = weight + 1e-30
        diagonal = squares @ weight + 1e-300
        if complete:
            complete.refactor(np.concatenate((1 / weight, STABLE.shift * diagonal)))
            return complete.solved_normal
        if incomplete:
            incomplete.factor(STABLE.shift * diagonal, weight)
            return incomplete.solve
        return lambda r: r / diagonal

    return prepared


class NullSpace:
    """The system J, for one pattern. `fixed` marks the equalities that the basis may be taken from."""

    def __init__(self, A: Sparse, fixed: Mask, settings: Settings, count: StepCounter) -> None:
        m, n = A.shape
        matrix = A.to_scipy()
        self.count = count
        self.n = n
        self.G = sp.csr_array(sp.vstack([sp.eye(n), matrix]))
        self.D = sp.csr_array(sp.vstack([-matrix.T, sp.eye(m)]))
        self.split = split = split_basis(self.G, fixed)
        self.basis_rows = self.G[split.rows]
        self.basis = factored(self.basis_rows[:, split.basic]) if split.rows.size else None
        # J's rows, ordered so that its diagonal is mostly nonzero: a basis row's place goes to its variable.
        constraints = np.arange(n + m)
        constraints[split.rows] = split.basic
        self.constraints = np.r_[split.nonbasic, np.arange(n, n + m)]
        while np.isin(self.constraints, split.rows).any():
            self.constraints = constraints[self.constraints]
        self.blocks = split.spanned[self.constraints], self.D[self.constraints]
        self.preconditioners = None
        if settings.stable_method == "lsqr":
            self.preconditioners = [block_preconditioner(C, settings.stable_preconditioner) for C in self.blocks]
        sizes = map(squared_norm, self.blocks)
        self.lipschitz = sqrt(2 * np.prod(list(sizes)))  # γ = √2 ‖N‖ ‖A‖ bounds how fast J changes

    def __str__(self) -> str:
        form = f"a basis of {self.split.rows.size} rows" if self.basis else "the bordered form"
        return f"{'LSQR' if self.preconditioners else 'sparse LU'} on {form}, with {self.constraints.size} unknowns"

    def factor(self, X: Vector, Z: Vector, pinned: Mask) -> None:
        """`pinned` marks variables whose X is zero. The nonbasic ones leave J, which is purification."""
        self.X = X.copy()
        self.Z = Z
        nonbasic = self.split.nonbasic
        self.X[self.split.rows] = 0.0
        self.kept = kept = np.r_[~pinned[nonbasic], np.ones(self.D.shape[1], bool)]
        x = X[self.constraints]
        z = Z[self.constraints]
        J = sp.hstack([sp.diags_array(-z) @ self.blocks[0], sp.diags_array(x) @ self.blocks[1]], "csr")
        self.J = J = J if kept.all() else J[kept][:, kept]
        self.solver: ByLU | ByLSQR
        if not self.preconditioners:
            self.solver = ByLU(J, 1 / (np.abs(x) + np.abs(z))[kept])
            return
        first, second = (
            prepared(scale**2 * kept) for prepared, scale in zip(self.preconditioners, (z, x), strict=True)
        )

        def precondition(r: Vector) -> Vector:
            whole = self.with_pinned(r)
            return np.concatenate((first(whole[: nonbasic.size]), second(whole[nonbasic.size :])))[kept]

        self.solver = ByLSQR(J, precondition, self.count)

    def with_pinned(self, v: Vector) -> Vector:
        whole = np.zeros(self.kept.size)
        whole[self.kept] = v
        return whole

    def solve(self, f: Vector, dual_residual: Vector, mu: float) -> tuple[Vector, Vector]:
        """(Δv, Δζ), refined against the equations as they stand before any elimination."""
        weight = 1 / (np.abs(self.X) + np.abs(self.Z))
        step = np.zeros(f.size), -np.pad(dual_residual, (0, f.size - self.n))
        residual = f - self.X * step[1]
        least = np.inf
        for _ in range(1 + self.solver.refinements):
            dx, dy = self.correction(residual, mu)
            trial = step[0] + self.G @ dx, step[1] + self.D @ dy
            residual = f - self.X * trial[1] + self.Z * trial[0]
            size = norm(weight * residual)
            if size <= least:
                step = trial
            if not 0 < size < REFINEMENT.fall * least:
                break
            least = size
        return step

    def correction(self, f: Vector, mu: float) -> tuple[Vector, Vector]:
        nonbasic = self.split.nonbasic
        dx = np.zeros(self.n)
        pinned = nonbasic[~self.kept[: nonbasic.size]]
        dx[pinned] = -f[pinned] / self.Z[pinned]
        self.complete(dx, f)
        step = self.with_pinned(self.solver.solve((f + self.Z * (self.G @ dx))[self.constraints][self.kept], mu))
        dx[nonbasic] += step[: nonbasic.size]
        self.complete(dx, f)
        return dx, step[nonbasic.size :]

    def complete(self, dx: Vector, f: Vector) -> None:
        """Sets the basic entries so that the basis rows' equations, −Δv = f, hold."""
        if self.basis:
            dx[self.split.basic] -= self.basis.solved(f[self.split.rows] + self.basis_rows @ dx)

    def passes_kantorovich(self, newton_length: float) -> bool:
        """γβη < ½, with β = 1 / σ_min(J): from here Newton's method converges quadratically."""
        needed = 2 * self.lipschitz * newton_length
        if not needed**2 < self.J.power(2).sum(axis=0).min(initial=np.inf):  # σ_min is at most a column's length
            return False
        return needed**2 * spectral_norm(self.solver.inverse_square, self.J.shape[1]) < 1
