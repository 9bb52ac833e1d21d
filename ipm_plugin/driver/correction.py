"""Iterative refinement of a whole program (Gleixner, Steffy and Wolter).

The program is shifted to the present answer, and the errors that are left are magnified to size 1. Its solution,
shrunk again, corrects the answer. Each row with a multiplier gets a slack variable, whose cost carries that
multiplier, so the correction's own multipliers are small.
"""

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..data.verify import INFLATED, Errors, Floors
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..linalg.vectors import norm, on_finite_sides
from ..preprocess.scaling import Scaling
from .auxiliary import with_unit_columns, with_zero_border

ROUNDING = 1e-15  # of an entry's terms: a residual that is not magnified
DRIFT_ROUNDS = 10  # of following an excursion from row to row
REACH = 1e4  # magnified sides and costs are clipped here


class Correction:
    """`program` is solved for (Δx / primal, Δy / dual), where `primal` and `dual` are the errors' sizes."""

    def __init__(self, whole: StandardForm, point: Point, primal: float, dual: float) -> None:
        self.whole, self.point, self.primal, self.dual = whole, point, primal, dual
        n, x, y, A, P = whole.n, point.x, point.dual[whole.n :], whole.A, whole.P
        activity, terms = np.concatenate((x, A.matvec(x))), np.concatenate((np.abs(x), A.abs_matvec(x)))
        lower, upper = (magnified(side - activity, terms, primal) for side in (whole.lower, whole.upper))
        lower, upper = np.where(lower < -REACH, -REACH, lower), np.where(upper > REACH, REACH, upper)
        terms = P.abs_matvec(x) + np.abs(whole.q) + A.abs_rmatvec(y)
        q = magnified(P.matvec(x) + whole.q + A.rmatvec(y), terms, dual)

        self.slacked = rows = np.flatnonzero((y != 0) & (whole.lower[n:] < whole.upper[n:]))
        lower, upper = (np.concatenate((side[:n], side[n + rows], side[n:])) for side in (lower, upper))
        lower[n + rows.size + rows] = upper[n + rows.size + rows] = 0.0
        curvature = P.scaled(np.full(n, primal / dual), np.ones(n))
        self.program = StandardForm(
            with_zero_border(curvature, rows.size) if P.nnz else Sparse.zeros(n + rows.size, n + rows.size),
            np.clip(np.concatenate((q, -y[rows] / dual)), -REACH, REACH),
            with_unit_columns(A, rows, -np.ones(rows.size)),
            lower,
            upper,
        )

    def corrected(self, step: Point) -> Point:
        """z is whatever balances the dual equation, where a bound that is near can carry it."""
        whole, n = self.whole, self.whole.n
        x = self.point.x + self.primal * step.x[:n]
        dual = np.concatenate((np.zeros(n), self.point.dual[n:] + self.dual * step.dual[step.x.size :]))
        dual[n + self.slacked[step.dual[n : step.x.size] == 0]] = 0.0
        dual = on_finite_sides(dual, whole.lower, whole.upper)
        dual[:n] = -(whole.P.matvec(x) + whole.q + whole.A.rmatvec(dual[n:])) * (step.dual[:n] != 0)
        return Point(x, on_finite_sides(dual, whole.lower, whole.upper))


def correction_for(scaling: Scaling, floors: Floors, point: Point, errors: Errors, tol: float) -> Correction:
    """The correction of the scaled program, magnified by the largest errors among the entries that fail."""
    n, dual_factors, pairs = point.x.size, scaling.cost / scaling.sides, errors.pairs > tol
    primal = np.maximum(errors.violation * (errors.rows > 0.1 * tol), errors.slack * pairs) * scaling.sides
    dual = np.abs(point.dual) * pairs
    dual[:n] = np.maximum(dual[:n], errors.residual * (errors.columns > 0.1 * tol))
    sizes = norm(primal), norm(dual * dual_factors)
    return Correction(scaling.program, scaling.apply(point), *(size or 1.0 for size in sizes))


def without_drift(program: StandardForm, floors: Floors, x: Vector, rows: Mask) -> Vector | None:
    """x without its excursion along a ray of no cost, whose huge terms hide what these rows miss.

    None if the huge entries are needed, as in a chain of growth.
    """
    n, A, size = program.n, program.A, INFLATED * floors.primal
    home, is_far = np.clip(0.0, program.lower[:n], program.upper[:n]), np.abs(x) > size[:n]
    near = x
    for _ in range(DRIFT_ROUNDS):
        near = np.where(is_far & (A.abs_rmatvec(1.0 * rows) > 0), home, near)
        activity = A.matvec(near)
        rows = np.maximum(program.lower[n:] - activity, activity - program.upper[n:]) > 1e2 * size[n:]
        if not rows.any():
            slope = program.q + program.P.matvec(x + near) / 2
            is_free = abs(slope @ (x - near)) <= 1e-6 * (np.abs(slope) @ np.abs(x - near))
            return near if is_free and norm(x - near) > 0 else None
    return None


def magnified(residual: Vector, terms: Vector, size: float) -> Vector:
    return np.where(np.abs(residual) > ROUNDING * terms, residual / size, 0.0)
