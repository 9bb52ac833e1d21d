"""New units for a problem, from a point that has shown its sizes."""

import numpy as np

from ..data.answer import Point
from ..linalg.types import Vector
from ..parameters.tuning import SCALING
from ..preprocess.scaling import Scaling
from ..verify.verifier import Verifier


def scaling_around(last: Scaling, verifier: Verifier, point: Point) -> Scaling:
    """The scaling in which variables and multipliers of this point's sizes are alike.

    With T = |A||x| and D = |A|ᵀ|y| + |P||x| + |q|, a column gets the factor √(x/D) and a row √(y/T). No coefficient
    is then above 1, and the largest variable and multiplier are about 1. A value without a size keeps its last unit.
    """
    form = verifier.original
    n = verifier.original.n
    sizes = verifier.details(point)
    x = np.where(sizes.primal_size > 0, sizes.primal_size, 1 / last.sides)[:n]
    y = np.where(sizes.dual_size > 0, sizes.dual_size, last.sides / last.cost)[n:]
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
