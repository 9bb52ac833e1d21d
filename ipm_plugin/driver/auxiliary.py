"""LPs that always have an optimum, whose solutions are the rays of another problem."""

import numpy as np
import scipy.sparse as sp

from ..data.standard_form import StandardForm
from ..linalg.implicit import Implicit, Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Array, Vector
from ..parameters.tuning import RECOVERY


def least_violation(form: StandardForm) -> StandardForm:
    """min Σ|e| subject to l ≤ Ax + e ≤ u and the bounds. At a positive optimum, y proves infeasibility."""
    n = form.n
    m = form.m
    return StandardForm(
        Sparse.zeros(n + 2 * m, n + 2 * m),
        np.r_[np.zeros(n), np.ones(2 * m)],
        with_unit_columns(form.A, np.tile(np.arange(m), 2), np.repeat([1.0, -1.0], m)),
        np.r_[form.lower[:n], np.zeros(2 * m), form.lower[n:]],
        np.r_[form.upper[:n], np.full(2 * m, np.inf), form.upper[n:]],
        cones=form.cones,
    )


def steepest_ray(form: StandardForm) -> StandardForm:
    """min qᵀd over the directions with |d| ≤ 1 and Pd = 0 that keep every side."""
    n = form.n
    (A, lower, upper) = recession_cone(form)
    lower[:n] = lower[:n].clip(-1)
    upper[:n] = upper[:n].clip(None, 1)
    return StandardForm(Sparse.zeros(n, n), form.q, A, lower, upper, cones=form.cones)


def recession_sides(form: StandardForm) -> tuple[Vector, Vector]:
    """The sides that a direction must keep to."""
    return np.where(np.isfinite(form.lower), 0.0, form.lower), np.where(np.isfinite(form.upper), 0.0, form.upper)


def recession_cone(form: StandardForm) -> tuple[Matrix, Vector, Vector]:
    """M and the sides of (d, Md) for the directions with Pd = 0 that keep every side. P's rows come first."""
    lower, upper = recession_sides(form)
    A: Matrix = Stacked(form.P, form.A) if form.P.nnz else form.A
    if stored := form.stored:
        curved = stored[0].to_scipy()[:, form.P.diagonal() > 0].T
        A = Sparse.from_scipy(sp.vstack([curved, stored[1].to_scipy()]))
    flat = np.zeros(A.rows - form.m)
    return A, np.insert(lower, form.n, flat), np.insert(upper, form.n, flat)


def demands_of(form: StandardForm, is_descent: bool) -> Matrix:
    """By products: the columns of P and then of Aᵀ for a direction, and those of −A for multipliers."""
    if is_descent:
        return Stacked(form.P, form.A).transposed()
    return form.A.scaled(np.ones(form.m), np.full(form.n, -1.0))


def with_unit_columns(A: Matrix, rows: Array, signs: Vector) -> Matrix:
    """A, followed by a column for each of `rows` that holds its sign there."""
    units = sp.csc_array((signs, rows, np.arange(rows.size + 1)), (A.rows, rows.size))
    if isinstance(A, Sparse):
        return Sparse.from_scipy(sp.hstack([A.to_scipy(), units]))
    return Stacked(A.transposed(), Sparse.from_scipy(units.T)).transposed()


class Stacked(Implicit):
    """A above B, unless B is zero."""

    def __init__(self, A: Matrix, B: Matrix) -> None:
        self.A = A
        self.B = B if B.nnz else Sparse.zeros(0, A.columns)
        super().__init__(A.rows + self.B.rows, A.columns)

    def product(self, x: Vector) -> Vector:
        return np.concatenate((self.A.matvec(x), self.B.matvec(x)))

    def adjoint(self, y: Vector) -> Vector:
        return self.A.rmatvec(y[: self.A.rows]) + self.B.rmatvec(y[self.A.rows :])


def tilted(form: StandardForm, cost_units: Vector) -> StandardForm:
    """With a small cost that pulls each variable towards its bound nearest to zero.

    An interior method fills every cycle of no cost half way to its far bounds, and beside those flows a factor loses
    the small ones. The costs differ at random, so that the optimum is nearly a vertex.
    """
    lower = np.abs(form.lower[: form.n])
    upper = np.abs(form.upper[: form.n])
    pull = ((lower < upper) * 1.0 - (upper < lower)) * np.random.default_rng(0).uniform(1, 2, form.n)
    q = form.q + RECOVERY.tilt * pull * cost_units
    return StandardForm(form.P, q, form.A, form.lower, form.upper, form.offset)
