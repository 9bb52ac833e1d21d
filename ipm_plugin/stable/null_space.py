"""The stable linearization of Gonzalez-Lima, Wei and Wolkowicz, for LPs.

Steps of the levels are Δv = G Δx with G = [I; A], and steps of their multipliers Δζ = D Δy − (r, 0) with
D = [−Aᵀ; I], r being the dual residual. That leaves one equation per level, X Δζ − Z Δv = f, in which nothing
is divided by a slack or a multiplier. A basis of the equalities is split off, so that Δx = N Δu plus a
particular solution, and the square matrix J = [−Z G N, X D] has a row for each other level. Without a basis,
J is the bordered form of the same system.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..linalg.incomplete_gram import IncompleteGram
from ..linalg.krylov import Map, lsqr, pcg, small_residual, spectral_norm
from ..linalg.ldl import SparseKKTFactor, plan_for
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..linalg.vectors import norm
from ..result import Stats
from ..settings import Settings
from .basis import split_basis

LSQR_STEPS = 10_000
SHIFT = 1e-12  # of the diagonal of each block of JᵀJ


class Singular(ArithmeticError):
    """J has no factor."""


def lu_factor(matrix: Any, **options: Any) -> Any:
    try:
        return splu(sp.csc_matrix(matrix), **options)
    except RuntimeError as error:
        raise Singular from error


class ByLU:
    refinements = 3

    def __init__(self, J: Any, weight: Vector, ordering: str) -> None:
        self.weight = weight
        self.lu = lu_factor(sp.diags_array(weight) @ J, permc_spec=ordering, diag_pivot_thresh=0.01)

    def solve(self, b: Vector, mu: float) -> Vector:
        return np.asarray(self.lu.solve(self.weight * b))

    def inverse_square(self, v: Vector) -> Vector:
        return self.solve(self.weight * self.lu.solve(v, "T"), 0.0)


class ByLSQR:
    refinements = 0

    def __init__(self, J: Any, precondition: Map, stats: Stats) -> None:
        self.J, self.transposed, self.precondition, self.stats = J, J.T.tocsr(), precondition, stats

    def solve(self, b: Vector, mu: float) -> Vector:
        tolerances = max(1e-13, 1e-10 * mu), max(1e-10, 1e-10 * mu)
        x, taken = lsqr(self.J.dot, self.transposed.dot, self.precondition, b, *tolerances, LSQR_STEPS)
        self.stats.krylov_iterations += taken
        return x

    def inverse_square(self, v: Vector) -> Vector:
        stop = small_residual(1e-2 * norm(v))
        x, taken = pcg(lambda u: self.transposed @ (self.J @ u), self.precondition, v, stop, LSQR_STEPS)
        self.stats.krylov_iterations += taken
        return x


def squared_norm(C: Any) -> float:
    return spectral_norm(lambda v: C.T @ (C @ v), C.shape[1])


def block_preconditioner(C: Any, kind: str) -> Callable[[Vector], Map]:
    """From a weight to a map near the inverse of Cᵀ diag(weight) C, which is one diagonal block of JᵀJ."""
    rows, columns = C.shape
    C = sp.csr_array(C).sorted_indices()
    transposed, flat = (
        Sparse(columns, C.indptr.astype(np.intc), C.indices.astype(np.intc), C.data),
        Sparse.zeros(rows, rows),
    )
    squares = C.power(2).T
    complete = SparseKKTFactor(plan_for(flat, transposed), flat, transposed) if kind == "cholesky" else None
    incomplete = IncompleteGram(None, transposed.to_scipy(), 3.0) if kind == "incomplete" else None

    def by_complete(r: Vector) -> Vector:
        assert complete
        complete.solve(np.concatenate((np.zeros(rows), -r)), out := np.empty(rows + columns))
        return out[rows:]

    def prepared(weight: Vector) -> Map:
        weight = weight + 1e-30
        diagonal = squares @ weight + 1e-300
        if complete:
            complete.factor(np.concatenate((1 / weight, SHIFT * diagonal)))
            return by_complete
        if incomplete:
            incomplete.factor(SHIFT * diagonal, weight)
            return incomplete.solve
        return lambda r: r / diagonal

    return prepared


class NullSpace:
    """`fixed` marks the equalities that the basis may be taken from."""

    def __init__(self, A: Sparse, fixed: Mask, settings: Settings, stats: Stats) -> None:
        (m, n), matrix, self.stats = A.shape, A.to_scipy(), stats
        self.n = n
        self.G = sp.csr_array(sp.vstack([sp.eye(n), matrix]))
        self.D = sp.csr_array(sp.vstack([-matrix.T, sp.eye(m)]))
        self.split = split = split_basis(self.G, fixed)
        self.basis_rows = self.G[split.rows]
        self.basis = lu_factor(self.basis_rows[:, split.basic]) if split.rows.size else None
        # J's rows, ordered so that its diagonal is mostly nonzero: a basis row's place goes to its variable.
        levels = np.arange(n + m)
        levels[split.rows] = split.basic
        self.levels = np.r_[split.nonbasic, np.arange(n, n + m)]
        while np.isin(self.levels, split.rows).any():
            self.levels = levels[self.levels]
        self.blocks = split.spanned[self.levels], self.D[self.levels]
        self.preconditioners = None
        if settings.stable_method == "lsqr":
            self.preconditioners = [
                block_preconditioner(C, settings.stable_preconditioner) for C in self.blocks
            ]
        sizes = map(squared_norm, self.blocks)
        self.lipschitz = sqrt(2 * np.prod(list(sizes)))  # γ = √2 ‖N‖ ‖A‖ bounds how fast J changes

    def __str__(self) -> str:
        form = f"a basis of {self.split.rows.size} rows" if self.basis else "the bordered form"
        return (
            f"{'LSQR' if self.preconditioners else 'sparse LU'} on {form}, with {self.levels.size} unknowns"
        )

    def factor(self, X: Vector, Z: Vector, pinned: Mask) -> None:
        """`pinned` marks variables whose X is zero. The nonbasic ones leave J, which is purification."""
        self.X, self.Z, nonbasic = X.copy(), Z, self.split.nonbasic
        self.X[self.split.rows] = 0.0
        self.kept = kept = np.r_[~pinned[nonbasic], np.ones(self.D.shape[1], bool)]
        x, z = X[self.levels], Z[self.levels]
        J = sp.hstack([sp.diags_array(-z) @ self.blocks[0], sp.diags_array(x) @ self.blocks[1]], "csr")
        self.J = J = J if kept.all() else J[kept][:, kept]
        self.stats.factorizations += 1
        self.solver: ByLU | ByLSQR
        if not self.preconditioners:
            self.solver = ByLU(
                J, 1 / (np.abs(x) + np.abs(z))[kept], "COLAMD" if self.basis else "MMD_AT_PLUS_A"
            )
            return
        first, second = (
            prepared(scale**2 * kept) for prepared, scale in zip(self.preconditioners, (z, x), strict=True)
        )

        def precondition(r: Vector) -> Vector:
            whole = self.with_pinned(r)
            return np.concatenate((first(whole[: nonbasic.size]), second(whole[nonbasic.size :])))[kept]

        self.solver = ByLSQR(J, precondition, self.stats)

    def with_pinned(self, v: Vector) -> Vector:
        whole = np.zeros(self.kept.size)
        whole[self.kept] = v
        return whole

    def solve(self, f: Vector, dual_residual: Vector, mu: float) -> tuple[Vector, Vector]:
        """(Δv, Δζ), refined against the equations as they stand before any elimination."""
        dv, dzeta = np.zeros(f.size), np.r_[-dual_residual, np.zeros(f.size - self.n)]
        weight, best = 1 / (np.abs(self.X) + np.abs(self.Z)), np.inf
        residual = f - self.X * dzeta
        for _ in range(1 + self.solver.refinements):
            dx, dy = self.correction(residual, mu)
            trial = dv + self.G @ dx, dzeta + self.D @ dy
            residual = f - self.X * trial[1] + self.Z * trial[0]
            before, best = best, norm(weight * residual)
            if best < before:
                dv, dzeta = trial
            if not best < 0.2 * before:
                break
        return dv, dzeta

    def correction(self, f: Vector, mu: float) -> tuple[Vector, Vector]:
        nonbasic, dx = self.split.nonbasic, np.zeros(self.n)
        pinned = nonbasic[~self.kept[: nonbasic.size]]
        dx[pinned] = -f[pinned] / self.Z[pinned]
        self.complete(dx, f)
        step = self.with_pinned(self.solver.solve((f + self.Z * (self.G @ dx))[self.levels][self.kept], mu))
        dx[nonbasic] += step[: nonbasic.size]
        self.complete(dx, f)
        return dx, step[nonbasic.size :]

    def complete(self, dx: Vector, f: Vector) -> None:
        """Sets the basic entries so that the basis rows' equations, −Δv = f, hold."""
        if self.basis:
            dx[self.split.basic] -= self.basis.solve(f[self.split.rows] + self.basis_rows @ dx)

    def passes_kantorovich(self, newton_length: float) -> bool:
        """γβη < ½, with β = 1 / σ_min(J): from here Newton's method converges quadratically."""
        needed = 2 * self.lipschitz * newton_length
        if not needed**2 < self.J.power(2).sum(axis=0).min(
            initial=np.inf
        ):  # σ_min is at most a column's length
            return False
        return needed**2 * spectral_norm(self.solver.inverse_square, self.J.shape[1]) < 1
