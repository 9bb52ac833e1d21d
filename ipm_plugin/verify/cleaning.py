"""Moves a vector that nearly lies in a cone into it, by small relative changes of its entries.

A curved cone is replaced by planes that support it near the vector, anew in each round. That is Newton's method.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..cones.kinds import normals, pushed_inside
from ..data.cone_list import ConeList
from ..data.standard_form import StandardForm
from ..kkt.assembly import KKTFactor
from ..linalg.implicit import Matrix
from ..linalg.iterative.krylov import pcg, small_residual
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..runtime.limits import FactorTooLarge

ROUNDS = 8
TIGHT = 1e-7  # a product under this share of its terms is held at zero
APEX = 1e-4  # a cone's slack under this share of its terms is zero
COLLAPSED = 1e-6  # an entry that a projection shrinks by this factor was noise
SHIFT = 1e-13  # keeps the factor of dependent rows definite
FACTORED_STEPS = 12  # of CG with a factor
PLAIN_STEPS = 2000  # and without one

Supports = Callable[[Vector], Any]  # gives rows N for a vector, the same number each time, that ask for N v ≥ 0


def into_cone(
    M: Matrix, v: Vector, lower: Vector, upper: Vector, allowed: float, curved: Supports | None = None
) -> Vector:
    """A vector near v with lower ≤ (v, Mv) ≤ upper, each product to `allowed` times its own terms.

    The sides are zero or infinite. Zeros of v stay zero. If the cone holds nothing near v, the result is
    zero or lies outside the cone, so the caller must check it.
    """
    n = v.size
    if curved:
        assert isinstance(M, Sparse)
        flat = M.to_scipy()
        planes = curved(v).shape[0]
        lower = np.append(lower, np.zeros(planes))
        upper = np.append(upper, np.full(planes, np.inf))
    held = np.zeros(lower.size - n, bool)
    is_limited = np.isfinite(lower[n:]) | np.isfinite(upper[n:])
    for _ in range(ROUNDS):
        v = np.clip(v, lower[:n], upper[:n])
        if curved:
            M = Sparse.from_scipy(sp.vstack([flat, curved(v)]))
        product = M.matvec(v)
        terms = M.abs_matvec(v)
        outside = np.maximum(lower[n:] - product, product - upper[n:])
        if not (outside > allowed * terms).any():
            break
        held = (held | (outside > -TIGHT * terms)) & is_limited & (terms > 0)
        share = null_projection(M, np.divide(1, terms, out=np.zeros(terms.size), where=held), v, held)
        v = np.where(np.abs(share) > COLLAPSED, share * v, 0.0)
    return v


def planes_of(cones: ConeList, v: Vector, is_dual: bool) -> Any:
    """A row for each cone: its normal near v."""
    normal = normals(cones, pushed_inside(cones, v, is_dual), is_dual)
    return sp.csr_array((normal, np.arange(cones.rows), cones.starts), (len(cones), cones.rows))


def dual_supports(cones: ConeList, y: Vector) -> Any:
    """For multipliers that end with those of the cones' rows."""
    planes = planes_of(cones, y[-cones.rows :], True)
    return sp.hstack([sp.csr_array((len(cones), y.size - cones.rows)), planes])


def slack_supports(form: StandardForm, d: Vector) -> Any:
    """For a direction, along which the slacks change by −Gd. A row that cancels to nearly zero is held at zero."""
    assert form.cones and isinstance(form.A, Sparse)
    G = form.A.to_scipy().tocsr()[-form.cones.rows :]
    s = -(G @ d)
    terms = abs(G) @ np.abs(d)
    starts = form.cones.starts
    is_apex = np.maximum.reduceat(np.abs(s), starts[:-1]) <= APEX * np.maximum.reduceat(terms, starts[:-1])
    zeros = sp.diags_array(np.repeat(is_apex, np.diff(starts)).astype(float)) @ G
    return sp.vstack([-sp.diags_array(1.0 - is_apex) @ planes_of(form.cones, s, False) @ G, zeros, -zeros])


def null_projection(M: Matrix, weight: Vector, v: Vector, held: Mask) -> Vector:
    """The u nearest to all ones with B u = 0, where B = diag(weight) M diag(v)."""
    B = M.scaled(weight, v)
    factor = None
    if isinstance(B, Sparse):
        B = Sparse.from_scipy(B.to_scipy()[held])
        factor = gram_factor(B)

    precondition = factor.solved_normal if factor else np.copy
    u = np.ones(v.size)
    for _ in range(2):
        steps = FACTORED_STEPS if factor else PLAIN_STEPS
        y, _ = pcg(
            lambda y: B.matvec(B.rmatvec(y)) + 1e-3 * SHIFT * y,
            precondition,
            B.matvec(u),
            small_residual(1e-15),
            steps,
        )
        u -= B.rmatvec(y)
    return u


def gram_factor(B: Sparse) -> KKTFactor | None:
    """A factor of [[I, Bᵀ], [B, −SHIFT·I]], or None if it does not fit in memory."""
    flat = Sparse.zeros(B.columns, B.columns)
    try:
        factor = KKTFactor(flat, B, factorizations=1)
    except FactorTooLarge:
        return None
    factor.refactor(np.concatenate((np.ones(B.columns), np.full(B.rows, SHIFT))))
    return factor
