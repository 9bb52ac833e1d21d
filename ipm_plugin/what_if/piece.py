"""A piece on which the solution is smooth. Its derivatives are those of the optimality conditions on an active set.

    P dx + Aᵀdy + dz = −(dq + dP x + dAᵀy)        and on each binding constraint        d(x, Ax) = d(side) − (0, dA x)

The other multipliers stay zero. The system is symmetric, so a backward pass solves the same one. The cones' rows
count as further rows of A, with h as their upper side; faces.py has the unknowns that they add.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..linalg.sparse import Sparse
from ..linalg.types import Array, Mask, Vector
from ..parameters.tuning import SENSITIVITY
from ..problem import Problem
from .active_kkt import ActiveKKT
from .faces import Faces
from .optimum import Activities, Optimum


class Step(NamedTuple):
    """The rates of x and of the multipliers (z, y, w)."""

    x: Vector
    dual: Vector


class Rates(NamedTuple):
    """A change of the data. P and A are SciPy sparse matrices or None. A has G below it, and `upper` ends with h."""

    q: Vector
    P: Any
    A: Any
    lower: Vector
    upper: Vector
    offset: float = 0.0

    @property
    def has_matrices(self) -> bool:
        return self.P is not None or self.A is not None

    def magnitudes(self) -> "Rates":
        return self._replace(P=None if self.P is None else abs(self.P), A=None if self.A is None else abs(self.A))

    def times(self, point: Step) -> tuple[Vector, Vector]:
        """What the matrices' rates add, at this point, to the gradient and to the sides."""
        n = point.x.size
        gradient = np.zeros(n) if self.P is None else (self.P @ point.x + self.P.T @ point.x) / 2
        sides = np.zeros(point.dual.size)
        if self.A is not None:
            gradient += self.A.T @ point.dual[n:]
            sides[n:] -= self.A @ point.x
        return gradient, sides

    def residuals(self, at: Optimum) -> tuple[Vector, Vector, Vector]:
        """The rates of the Lagrangian's gradient and of both sides, were the optimum to stand still."""
        gradient, sides = self.times(Step(at.x, at.users_dual))
        return self.q + gradient, self.lower + sides, self.upper + sides


class Gradient:
    """The gradient of one number with respect to `q`, `P`, `A`, `l`, `u`, `lb`, `ub`, `offset`, `G` and `h`.

    The matrices are sparse, on the problem's own patterns, and `P` is symmetric. An equality's gradient stands at
    the side that its multiplier points to, so `l + u` is the gradient when both move together.
    """

    def __init__(self, problem: Problem, piece: "Piece", adjoint: Step, objective: float, sense: float) -> None:
        at = piece.at
        adjoint_x, adjoint_dual = adjoint
        self._problem = problem
        self._at = at
        self._adjoint_y = adjoint_dual[at.n :]
        self.offset = sense * objective
        n = at.n
        self._by_cost = objective * at.x - adjoint_x  # of the costs that were minimized
        self.q = sense * self._by_cost
        self._half = sense * (self._by_cost - objective * at.x / 2) / 2  # ∂/∂P = half xᵀ + x halfᵀ
        sides = adjoint_dual - objective * at.users_dual
        upper = np.where(piece.active.is_upper, sides, 0.0)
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
        return on_pattern(self._problem.P, self.hessian_entries)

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


class Piece:
    """The derivatives at an optimum, while this active set stays."""

    def __init__(self, at: Optimum, active: Activities) -> None:
        self.at = at
        self.active = active
        self.is_touching = active.at_lower | active.at_upper
        self.is_binding = active.has_pull | (at.is_equality & active.at_lower & active.at_upper)

    @cached_property
    def system(self) -> tuple[Mask, ActiveKKT]:
        """The held constraints, and their KKT matrix. A side without a multiplier is held only if x needs it."""
        kkt = self.kkt_of(self.is_binding)
        is_held = self.is_touching.copy()
        is_held[self.at.form.linear :] = self.is_binding[self.at.form.linear :]
        if kkt.is_free[: kkt.n].any() and (is_held != self.is_binding).any():
            return is_held, self.kkt_of(is_held)
        return self.is_binding, kkt

    def kkt_of(self, is_held: Mask) -> ActiveKKT:
        at = self.at
        P = at.scaled_hessian(~is_held[: at.n])
        A = at.scaled_rows(is_held[at.n :], ~is_held[: at.n])
        if at.faces:
            return ActiveKKT(*with_tangents(P, A, at.faces), SENSITIVITY.same)
        return ActiveKKT(P, A, SENSITIVITY.dependent)

    @cached_property
    def has_weak_side(self) -> bool:
        """Whether a side is touched, but has no multiplier; or a cone is about to change its face."""
        faces = self.at.faces
        if faces and (faces.has_weak_apex or faces.tangents.has_kink):
            return True
        return bool((self.is_touching != self.is_binding).any())

    @property
    def is_regular(self) -> bool:
        """Whether no other piece adjoins."""
        return not (self.has_weak_side or self.system[1].is_free.any())

    @cached_property
    def is_x_free(self) -> Mask:
        """Marks the variables that the constraints with a multiplier leave room to differ between optima."""
        is_free = ~self.is_binding[: self.at.n]
        is_free[is_free] = self.kkt_of(self.is_binding).is_free[: is_free.sum()]
        return is_free

    def sure_step(self, rates: Rates) -> Step | None:
        """The derivative along a change, if linear algebra shows that the change stays on this piece."""
        is_opened = self.at.is_equality & (rates.lower != rates.upper)
        if self.has_weak_side or (is_opened & (~self.active.has_pull | (rates.lower > rates.upper))).any():
            return None
        step, is_solved = self.step(rates)
        if not is_solved or self.has_free_curvature:
            return None
        if rates.has_matrices and not self.is_regular:  # what ties at first order may be decided at the second
            gradient, sides = rates.times(step)
            is_solved = self.solved(-gradient, sides)[1]
        return step if is_solved else None

    @cached_property
    def has_free_curvature(self) -> bool:
        """Whether another optimum has a cone's slack or multiplier elsewhere on its boundary."""
        faces = self.at.faces
        if not faces:
            return False
        is_held, kkt = self.system
        is_smooth = faces.is_smooth[faces.owner][faces.is_binding[faces.owner]]
        tangents = kkt.is_free[(~is_held[: self.at.n]).sum() : kkt.n]
        return bool(tangents.any() or kkt.is_free[kkt.is_free.size - is_smooth.size :][is_smooth].any())

    def step(self, rates: Rates) -> tuple[Step, bool]:
        gradient, lower, upper = rates.residuals(self.at)
        return self.solved(-gradient, np.where(self.active.is_upper, upper, lower))

    def objective_rate(self, rates: Rates) -> float:
        """That of the Lagrangian."""
        at = self.at
        _, lower, upper = rates.residuals(at)
        curvature = 0.0 if rates.P is None else at.x @ (rates.P @ at.x) / 2
        sides = np.where(self.active.is_upper, upper, lower)
        return float(rates.q @ at.x + curvature - at.users_dual @ sides + rates.offset)

    def backward(self, problem: Problem, x: Vector, dual: Vector, objective: float, sense: float = 1.0) -> Gradient:
        """The gradient is by `sense` times the objective's data."""
        adjoint = self.solved(x, dual)[0] if x.any() or dual.any() else Step(x, dual)
        return Gradient(problem, self, adjoint, objective, sense)

    def solved(self, gradient: Vector, sides: Vector) -> tuple[Step, bool]:
        """(x, (z, y, w)) with Px + Aᵀy + z + Gᵀw = gradient, and these held activities; and whether it exists."""
        at = self.at
        n = self.at.n
        is_held, kkt = self.system
        free = ~is_held[:n]
        rows = is_held[n:]
        column = at.factor[:n][free]
        row = at.factor[n:][rows]
        sides = at.from_users_sides(sides)
        x = np.where(free, 0.0, sides[:n])
        y = np.zeros(rows.size)
        top = gradient - at.P.rmatvec(x)
        bottom = sides[n:] - at.A.matvec(x)
        tangents = np.zeros(kkt.n - column.size)
        v, is_solved = kkt.solved(np.concatenate((top[free] * at.cost / column, tangents, bottom[rows] * row)))
        x[free] = v[: column.size] / column
        y[rows] = v[kkt.n :] * row / at.cost
        z = np.where(free, 0.0, gradient - at.P.rmatvec(x) - at.A.rmatvec(y))
        return Step(x, at.to_users_dual(np.concatenate((z, y)))), is_solved
