"""The sizes of an answer where a matrix is known only by its products, so that no path can be followed through it.

A value is sized by the equations with a constant that it is in, or else by the other values of its kind. An equation
without a constant borrows those sizes in full. |A||x| is estimated from below, which can only tighten the test.
"""

from collections.abc import Callable

import numpy as np

from ..data.standard_form import StandardForm
from ..linalg.types import Mask, Vector, norm
from ..parameters.promises import VERIFY


def clear_weightless(form: StandardForm, x: Vector, dual: Vector) -> None:
    """Without any side other than zero, an LP has no use for x. Without an objective there is none for multipliers."""
    sides = np.concatenate((form.lower, form.upper))
    if not (sides[np.isfinite(sides)].any() or (form.P.nnz and form.q.any())):
        x[np.isfinite(x)] = 0
    if not (form.q.any() or (form.P.nnz and x.any())):
        dual[np.isfinite(dual)] = 0


def sizes_by_products(
    form: StandardForm, x: Vector, dual: Vector, net: Vector, terms: Vector, slope: Vector
) -> tuple[Vector, Vector, float]:
    """Those of the equations, of the values and of the objective. The arrays are the fields of `Equations`."""
    n = form.n
    A = form.A
    lower = form.lower[n:]
    upper = form.upper[n:]
    side = np.nan_to_num(np.where(net[n:] - lower < upper - net[n:], lower, upper), posinf=0, neginf=0)
    constants = np.abs(np.concatenate((form.q, side)))
    net = np.maximum(constants, np.abs(np.concatenate((np.maximum(np.abs(net[:n]), np.abs(dual[:n])), net[n:]))))
    has_constant = constants > 0
    own = np.where(has_constant, np.minimum(terms, VERIFY.inflation * net + terms / VERIFY.heaviest), terms)

    bounds = np.abs([form.lower[:n], form.upper[:n]])
    least_bound = np.where(bounds > 0, bounds, np.inf).min(axis=0)
    x_reach = reach(A.abs_rmatvec, terms[n:], has_constant[n:], least_bound, x)
    y_reach = reach(A.abs_matvec, terms[:n], slope > 0, np.inf, dual[n:])
    curvature = form.P.abs_matvec(x_reach)
    lent = np.concatenate((np.maximum(A.abs_rmatvec(y_reach), curvature), A.abs_matvec(x_reach)))
    lent[has_constant] *= VERIFY.lent
    worth = (slope + VERIFY.lent * curvature) * x_reach
    least_worth = float(worth[worth > 0].min()) if worth.any() else 0.0
    return (
        own + np.minimum(lent, VERIFY.most_added),
        np.abs(np.concatenate((x, dual[n:]))) + np.minimum(np.concatenate((x_reach, y_reach)), VERIFY.most_added),
        float(slope @ np.abs(x)) + min(least_worth, VERIFY.most_added),
    )


def reach(
    largest_terms: Callable[[Vector], Vector], terms: Vector, lends: Mask, limit: Vector | float, values: Vector
) -> Vector:
    """The least change of each value that matters in full to an equation that lends, or else the largest of all."""
    with np.errstate(all="ignore"):
        inverse = np.where(lends & (terms > 1e-300), 1 / terms, 0.0)
        found = np.minimum(1 / largest_terms(inverse), limit)
    is_known = np.isfinite(found)
    return np.where(is_known, found, max(norm(values), norm(found[is_known])))
