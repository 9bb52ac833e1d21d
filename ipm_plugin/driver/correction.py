"""Two ways to solve again from an answer that is not good enough: a magnified correction, and new units."""

import numpy as np

from ..data.answer import Point
from ..data.standard_form import StandardForm
from ..linalg.sparse import Sparse
from ..linalg.types import Vector, norm
from ..parameters.promises import VERIFY
from ..parameters.tuning import RECOVERY, SCALING
from ..preprocess.scaling import Scaling
from ..verify.verifier import Verifier
from .auxiliary import with_unit_columns, with_zero_border
from .certificates import on_finite_sides


class Correction:
    """Iterative refinement of a whole problem (Gleixner, Steffy and Wolter).

    The scaled problem is shifted to a point, and the errors of the entries that miss `tol` are magnified to size 1.
    That gives `form`. Each row with a multiplier gets a slack variable whose cost carries that multiplier, so the
    correction's own multipliers are small.
    """

    def __init__(self, scaling: Scaling, verifier: Verifier, point: Point, tol: float) -> None:
        self.scaling = scaling
        self.whole = scaling.scaled
        self.point = scaling.to_scaled(point)
        self.primal, self.dual = error_sizes(scaling, verifier, point, tol)
        whole = self.whole
        n = self.whole.n
        reach = RECOVERY.reach
        x = self.point.x
        y = self.point.dual[n:]
        A = whole.A
        P = whole.P
        activity = np.concatenate((x, A.matvec(x)))
        terms = np.concatenate((np.abs(x), A.abs_matvec(x)))
        lower = np.maximum(magnified(whole.lower - activity, terms, self.primal), -reach)
        upper = np.minimum(magnified(whole.upper - activity, terms, self.primal), reach)
        terms = P.abs_matvec(x) + np.abs(whole.q) + A.abs_rmatvec(y)
        q = magnified(P.matvec(x) + whole.q + A.rmatvec(y), terms, self.dual)

        rows = np.flatnonzero((y != 0) & (whole.lower[n:] < whole.upper[n:]))
        lower, upper = (np.concatenate((side[:n], side[n + rows], side[n:])) for side in (lower, upper))
        lower[n + rows.size + rows] = upper[n + rows.size + rows] = 0.0
        curvature = P.scaled(np.full(n, self.primal / self.dual), np.ones(n))
        self.form = StandardForm(
            with_zero_border(curvature, rows.size) if P.nnz else Sparse.zeros(n + rows.size, n + rows.size),
            np.clip(np.concatenate((q, -y[rows] / self.dual)), -reach, reach),
            with_unit_columns(A, rows, -np.ones(rows.size)),
            lower,
            upper,
        )

    def corrected(self, step: Point) -> Point:
        """The point after a solution of `form`, in the user's units. z is whatever balances the dual equation."""
        whole = self.whole
        n = self.whole.n
        x = self.point.x + self.primal * step.x[:n]
        dual = np.concatenate((np.zeros(n), self.point.dual[n:] + self.dual * step.dual[step.x.size :]))
        dual = on_finite_sides(dual, whole.lower, whole.upper)
        dual[:n] = -(whole.P.matvec(x) + whole.q + whole.A.rmatvec(dual[n:]))
        return self.scaling.to_original(Point(x, on_finite_sides(dual, whole.lower, whole.upper)))


def error_sizes(scaling: Scaling, verifier: Verifier, point: Point, tol: float) -> tuple[float, float]:
    """The largest primal and dual errors among the entries that fail, in the scaled problem. Without any, 1."""
    errors = verifier.entry_errors(point)
    n = point.x.size
    pairs = errors.pair > tol
    level = RECOVERY.failing_share * tol
    primal = np.maximum(errors.violation * (errors.row > level), errors.slack * pairs)
    dual = np.abs(point.dual) * pairs
    dual[:n] = np.maximum(dual[:n], errors.residual * (errors.column > level))
    return norm(primal * scaling.sides) or 1.0, norm(dual * scaling.cost / scaling.sides) or 1.0


def magnified(residual: Vector, terms: Vector, size: float) -> Vector:
    """What is only rounding of its terms is not magnified."""
    return np.where(np.abs(residual) > RECOVERY.rounding * terms, residual / size, 0.0)


def without_drift(verifier: Verifier, point: Point) -> Point | None:
    """The point without its excursion along a ray of no cost, whose huge terms hide what some rows miss.

    None if the huge entries are needed, as in a chain of growth.
    """
    form = verifier.original
    x = point.x
    size = VERIFY.inflation * verifier.primal_floors
    n = form.n
    near = point.x
    home = np.clip(0.0, form.lower[:n], form.upper[:n])
    is_far = np.abs(x) > size[:n]
    rows = verifier.entry_errors(point).violation[n:] > VERIFY.doubt * size[n:]
    for _ in range(RECOVERY.drift_rounds):
        near = np.where(is_far & (form.A.abs_rmatvec(rows.astype(float)) > 0), home, near)
        activity = form.A.matvec(near)
        rows = np.maximum(form.lower[n:] - activity, activity - form.upper[n:]) > RECOVERY.drift_left * size[n:]
        if not rows.any():
            slope = form.q + form.P.matvec(x + near) / 2
            move = x - near
            is_free = abs(slope @ move) <= RECOVERY.nearby * (np.abs(slope) @ np.abs(move))
            return Point(near, point.dual) if is_free and move.any() else None
    return None


def scaling_around(verifier: Verifier, point: Point) -> Scaling:
    """The scaling in which variables and multipliers of this point's sizes are alike.

    With T = |A||x| and D = |A|ᵀ|y| + |P||x| + |q|, a column gets the factor √(x/D) and a row √(y/T). No coefficient
    is then above 1, and the largest variable and multiplier are about 1.
    """
    form = verifier.original
    n = verifier.original.n
    x = np.abs(point.x) + verifier.primal_floors[:n]
    y = np.abs(point.dual[n:]) + verifier.dual_floors[n:]
    primal = np.concatenate((x, form.A.abs_matvec(x)))
    dual = np.concatenate((form.A.abs_rmatvec(y) + form.P.abs_matvec(x) + np.abs(form.q), y))
    largest = (primal * dual).max(initial=0.0) or 1.0
    factors = np.where(primal * dual > 0, np.sqrt(dual / primal / largest), 1 / np.where(primal > 0, primal, 1))
    powers = np.ldexp(1.0, np.frexp(np.append(factors, 1 / largest))[1].clip(-500, 500))
    return Scaling.given(form, powers[:-1], powers[-1], SCALING.remote)


def typical_units(scaling: Scaling, point: Point) -> tuple[Vector, float]:
    """The scaling's factors, shifted so that this point's small variables and large multipliers are near 1.

    Loose bounds, such as 1000 on every flux, suggest a unit that is far too large.
    """
    x, dual = (np.abs(v[v != 0]) for v in scaling.to_scaled(point))
    sizes = np.quantile(x, 1 / 3) if x.size else 1.0, np.quantile(dual, 3 / 4) if dual.size else 1.0
    x_bits, dual_bits = np.frexp(sizes)[1].clip(-40, 40)
    return np.ldexp(scaling.sides, -x_bits), float(np.ldexp(scaling.cost, -x_bits - dual_bits))
