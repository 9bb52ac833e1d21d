"""Derivatives of the solution, by differentiating the optimality conditions on the active set.

    P dx + Aᵀdy + dz = −(dq + dP x + dAᵀy)        and on each binding line        d(x, Ax) = d(side) − (0, dA x)

The other multipliers stay zero. The system is symmetric, so a backward pass solves the same one.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg.sparse import Sparse
from ..linalg.types import Array, Vector
from .active_kkt import ActiveKKT
from .optimum import Optimum
from .prices import Prices


@dataclass(frozen=True, eq=False)
class Change:
    """The rates at which x, y, z and the objective change, as `Sensitivity.forward` returns them."""

    x: Vector
    y: Vector
    z: Vector
    objective: float


class Gradient:
    """The gradient of one number with respect to `q`, `P`, `A`, `l`, `u`, `lb`, `ub` and `offset`.

    `P` and `A` are sparse, on the problem's own patterns, and `P` is symmetric. An equality's gradient stands at
    the side that its multiplier points to, so `l + u` is the gradient when both move together.
    """

    def __init__(self, at: Optimum, adjoint_x: Vector, adjoint_dual: Vector, objective: float, sense: float) -> None:
        self._at = at
        self._adjoint_y = adjoint_dual[at.n :]
        self.offset = sense * objective
        n = at.n
        self._by_cost = objective * at.x - adjoint_x  # of the costs that were minimized
        self.q = sense * self._by_cost
        self._half = sense * (self._by_cost - objective * at.x / 2) / 2  # ∂/∂P = half xᵀ + x halfᵀ
        sides = adjoint_dual - objective * at.dual
        upper = np.where(at.dual > 0, sides, 0.0)
        lower = sides - upper
        self.lb = lower[:n]
        self.l = lower[n:]
        self.ub = upper[:n]
        self.u = upper[n:]

    def hessian_entries(self, rows: Array, columns: Array) -> Vector:
        """The gradient at any places of P, also outside its pattern."""
        return self._half[rows] * self._at.x[columns] + self._at.x[rows] * self._half[columns]

    def matrix_entries(self, rows: Array, columns: Array) -> Vector:
        """The gradient at any places of A."""
        return self._at.dual[self._at.n :][rows] * self._by_cost[columns] - self._adjoint_y[rows] * self._at.x[columns]

    @cached_property
    def P(self) -> Any:
        return on_pattern(self._at.P, self.hessian_entries)

    @cached_property
    def A(self) -> Any:
        return on_pattern(self._at.A, self.matrix_entries)


def on_pattern(pattern: Sparse, entries: Any) -> Any:
    columns = np.repeat(np.arange(pattern.columns), np.diff(pattern.indptr))
    values = entries(pattern.indices.astype(np.intp), columns)
    return sp.csc_array((values, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape)


class Derivatives:
    """Forward and backward passes at one optimum. The factorization is made when a pass first needs it."""

    def __init__(self, at: Optimum, prices: Prices) -> None:
        self.at = at
        self.prices = prices
        self.free = ~at.is_binding[: at.n]
        self.rows = at.is_binding[at.n :]

    @cached_property
    def kkt(self) -> ActiveKKT:
        return ActiveKKT(self.at.scaled_hessian(self.free), self.at.scaled_rows(self.rows, self.free))

    def forward(self, q: Vector, P: Any, A: Any, lower: Vector, upper: Vector, offset: float) -> Change:
        """P and A are SciPy sparse matrices, or None for no change."""
        at = self.at
        n = self.at.n
        curvature = np.zeros(n) if P is None else (P @ at.x + P.T @ at.x) / 2
        gradient = q + curvature
        sides = np.where(at.dual > 0, upper, lower)
        if A is not None:
            gradient += A.T @ at.dual[n:]
            sides[n:] -= A @ at.x
        x, dual = self.solved(-gradient, sides, True)
        return Change(x, dual[n:], dual[:n], float((q + curvature / 2) @ at.x - at.dual @ sides + offset))

    def backward(self, x: Vector, dual: Vector, objective: float, sense: float = 1.0) -> Gradient:
        """The gradient is by `sense` times the objective's data."""
        if x.any() or dual.any():
            return Gradient(self.at, *self.solved(x, dual, False), objective, sense)
        self.warn_if(bool(objective) and not self.prices.are_unique.all())
        return Gradient(self.at, x, dual, objective, sense)

    def solved(self, gradient: Vector, sides: Vector, is_forward: bool) -> tuple[Vector, Vector]:
        """(x, (z, y)) with Px + Aᵀy + z = gradient, whose binding lines take these values."""
        at = self.at
        n = self.at.n
        free = self.free
        rows = self.rows
        column = at.factor[:n][free]
        row = at.factor[n:][rows]
        x = np.where(free, 0.0, sides[:n])
        y = np.zeros(rows.size)
        top = gradient - at.P.rmatvec(x)
        bottom = sides[n:] - at.A.matvec(x)
        v, is_solved = self.kkt.solved(np.concatenate((top[free] * at.cost / column, bottom[rows] * row)))
        x[free] = v[: column.size] / column
        y[rows] = v[column.size :] * row / at.cost
        self.warn_if(self.has_weak_side or not is_solved or self.kkt.has_free_y or (is_forward and self.kkt.has_free_x))
        return x, np.concatenate((np.where(free, 0.0, gradient - at.P.rmatvec(x) - at.A.rmatvec(y)), y))

    @cached_property
    def has_weak_side(self) -> bool:
        """Whether a side is touched, but has no multiplier."""
        return bool((self.at.is_touching != self.at.is_binding).any())

    def warn_if(self, is_degenerate: bool) -> None:
        if is_degenerate:
            warnings.warn(
                "The solution is degenerate, so it may have no derivative: a side is touched with a zero multiplier, "
                "or the solution or its multipliers are not unique. This is a least-squares answer.",
                stacklevel=5,
            )
