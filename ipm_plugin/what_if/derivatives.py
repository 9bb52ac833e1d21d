"""Derivatives of the solution, by differentiating the optimality conditions on the active set.

    P dx + Aᵀdy + dz = −(dq + dP x + dAᵀy)        and on each binding line        d(x, Ax) = d(side) − (0, dA x)

The other multipliers stay zero. The system is symmetric, so a backward pass solves the same one. The cones' rows
count as further rows of A, with h as their upper side; faces.py has the unknowns that they add.
"""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg.sparse import Sparse
from ..linalg.types import Array, Vector
from ..problem import Problem
from .active_kkt import ActiveKKT
from .faces import Faces
from .optimum import Optimum
from .prices import Prices


@dataclass(frozen=True, eq=False)
class Change:
    """The rates at which x, y, z, w and the objective change, as `Sensitivity.forward` returns them."""

    x: Vector
    y: Vector
    z: Vector
    objective: float
    w: Vector = field(default_factory=lambda: np.zeros(0))


class Gradient:
    """The gradient of one number with respect to `q`, `P`, `A`, `l`, `u`, `lb`, `ub`, `offset`, `G` and `h`.

    The matrices are sparse, on the problem's own patterns, and `P` is symmetric. An equality's gradient stands at
    the side that its multiplier points to, so `l + u` is the gradient when both move together.
    """

    def __init__(
        self, problem: Problem, at: Optimum, adjoint_x: Vector, adjoint_dual: Vector, objective: float, sense: float
    ) -> None:
        self._problem = problem
        self._at = at
        self._adjoint_y = adjoint_dual[at.n :]
        self.offset = sense * objective
        n = at.n
        self._by_cost = objective * at.x - adjoint_x  # of the costs that were minimized
        self.q = sense * self._by_cost
        self._half = sense * (self._by_cost - objective * at.x / 2) / 2  # ∂/∂P = half xᵀ + x halfᵀ
        sides = adjoint_dual - objective * at.users_dual
        upper = np.where(at.is_upper, sides, 0.0)
        lower = sides - upper
        self.lb = lower[:n]
        self.l = lower[n : at.form.linear]
        self.ub = upper[:n]
        self.u = upper[n : at.form.linear]
        self.h = upper[at.form.linear :]

    def hessian_entries(self, rows: Array, columns: Array) -> Vector:
        """The gradient at any places of P, also outside its pattern."""
        return self._half[rows] * self._at.x[columns] + self._at.x[rows] * self._half[columns]

    def matrix_entries(self, rows: Array, columns: Array) -> Vector:
        """The gradient at any places of A, and of G, whose rows are numbered on from those of A."""
        y = self._at.users_dual[self._at.n :]
        return y[rows] * self._by_cost[columns] - self._adjoint_y[rows] * self._at.x[columns]

    @cached_property
    def P(self) -> Any:
        return on_pattern(self._at.P, self.hessian_entries)

    @cached_property
    def A(self) -> Any:
        return on_pattern(self._problem.A, self.matrix_entries)

    @cached_property
    def G(self) -> Any:
        return on_pattern(self._problem.G, lambda rows, columns: self.matrix_entries(self._problem.m + rows, columns))


def on_pattern(pattern: Any, entries: Any) -> Any:
    columns = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
    values = entries(pattern.indices.astype(np.intp), columns)
    return sp.csc_array((values, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape)


def with_tangents(P: Sparse, A: Sparse, faces: Faces) -> tuple[Sparse, Sparse]:
    """Adds the cones' unknowns. Each is scaled to a curvature of at most 1, so an infinite one loses its column."""
    tangents = faces.tangents
    softness = 1 / np.maximum(tangents.curvature, 1)
    stiffness = np.minimum(tangents.curvature, 1)
    B = faces.below(tangents.B @ sp.diags_array(np.sqrt(softness)), faces.is_binding, A.rows)
    hessian = sp.block_diag((P.to_scipy(), sp.diags_array(stiffness)), "csc")
    return Sparse.from_scipy(hessian), Sparse.from_scipy(sp.hstack((A.to_scipy(), B), "csc"))


class Derivatives:
    """Forward and backward passes at one optimum. The factorization is made when a pass first needs it."""

    def __init__(self, problem: Problem, at: Optimum, prices: Prices) -> None:
        self.problem = problem
        self.at = at
        self.prices = prices
        self.free = ~at.is_binding[: at.n]
        self.rows = at.is_binding[at.n :]

    @cached_property
    def kkt(self) -> ActiveKKT:
        P = self.at.scaled_hessian(self.free)
        A = self.at.scaled_rows(self.rows, self.free)
        if self.at.faces:
            P, A = with_tangents(P, A, self.at.faces)
        return ActiveKKT(P, A)

    def forward(self, q: Vector, P: Any, A: Any, lower: Vector, upper: Vector, offset: float) -> Change:
        """P and A are SciPy sparse matrices, or None for no change. A has G below it, and `upper` ends with h."""
        at = self.at
        n = self.at.n
        curvature = np.zeros(n) if P is None else (P @ at.x + P.T @ at.x) / 2
        gradient = q + curvature
        sides = np.where(at.is_upper, upper, lower)
        if A is not None:
            gradient += A.T @ at.users_dual[n:]
            sides[n:] -= A @ at.x
        x, dual = self.solved(-gradient, sides, True)
        objective = float((q + curvature / 2) @ at.x - at.users_dual @ sides + offset)
        return Change(x, dual[n : at.form.linear], dual[:n], objective, dual[at.form.linear :])

    def backward(self, x: Vector, dual: Vector, objective: float, sense: float = 1.0) -> Gradient:
        """The gradient is by `sense` times the objective's data."""
        if x.any() or dual.any():
            return Gradient(self.problem, self.at, *self.solved(x, dual, False), objective, sense)
        self.warn_if(bool(objective) and not self.prices.are_unique.all())
        return Gradient(self.problem, self.at, x, dual, objective, sense)

    def solved(self, gradient: Vector, sides: Vector, is_forward: bool) -> tuple[Vector, Vector]:
        """(x, (z, y, w)) with Px + Aᵀy + z + Gᵀw = gradient, whose binding lines take these values."""
        at = self.at
        n = self.at.n
        free = self.free
        rows = self.rows
        column = at.factor[:n][free]
        row = at.factor[n:][rows]
        sides = at.from_users_sides(sides)
        x = np.where(free, 0.0, sides[:n])
        y = np.zeros(rows.size)
        top = gradient - at.P.rmatvec(x)
        bottom = sides[n:] - at.A.matvec(x)
        tangents = np.zeros(self.kkt.n - column.size)
        v, is_solved = self.kkt.solved(np.concatenate((top[free] * at.cost / column, tangents, bottom[rows] * row)))
        x[free] = v[: column.size] / column
        y[rows] = v[self.kkt.n :] * row / at.cost
        self.warn_if(self.has_weak_side or not is_solved or self.kkt.has_free_y or (is_forward and self.kkt.has_free_x))
        z = np.where(free, 0.0, gradient - at.P.rmatvec(x) - at.A.rmatvec(y))
        return x, at.to_users_dual(np.concatenate((z, y)))

    @cached_property
    def has_weak_side(self) -> bool:
        """Whether a side is touched, but has no multiplier; or a cone is about to change its face."""
        faces = self.at.faces
        if faces and (faces.has_weak_apex or faces.tangents.has_kink):
            return True
        return bool((self.at.is_touching != self.at.is_binding).any())

    def warn_if(self, is_degenerate: bool) -> None:
        if is_degenerate:
            warnings.warn(
                "The solution is degenerate, so it may have no derivative: a side is touched with a zero multiplier, "
                "or the solution or its multipliers are not unique. This is a least-squares answer.",
                stacklevel=5,
            )
