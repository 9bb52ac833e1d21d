"""Moves a vector that nearly lies in a polyhedral cone into it, by small relative changes of its entries."""

import numpy as np

from ..kkt.assembly import KKTFactor
from ..linalg.implicit import Matrix
from ..linalg.iterative.krylov import pcg, small_residual
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..runtime.limits import FactorTooLarge

ROUNDS = 8
TIGHT = 1e-7  # a product under this share of its terms is held at zero
COLLAPSED = 1e-6  # an entry that a projection shrinks by this factor was noise
SHIFT = 1e-13  # keeps the factor of dependent rows definite
FACTORED_STEPS = 12  # of CG with a factor
PLAIN_STEPS = 2000  # and without one


def into_cone(M: Matrix, v: Vector, lower: Vector, upper: Vector, allowed: float) -> Vector:
    """A vector near v with lower ≤ (v, Mv) ≤ upper, each product to `allowed` times its own terms.

    The sides are zero or infinite. Zeros of v stay zero. If the cone holds nothing near v, the result is
    zero or lies outside the cone, so the caller must check it.
    """
    n = v.size
    held = np.zeros(M.rows, bool)
    is_limited = np.isfinite(lower[n:]) | np.isfinite(upper[n:])
    for _ in range(ROUNDS):
        v = np.clip(v, lower[:n], upper[:n])
        product = M.matvec(v)
        terms = M.abs_matvec(v)
        outside = np.maximum(lower[n:] - product, product - upper[n:])
        if not (outside > allowed * terms).any():
            break
        held = (held | (outside > -TIGHT * terms)) & is_limited & (terms > 0)
        share = null_projection(M, np.divide(1, terms, out=np.zeros(terms.size), where=held), v, held)
        v = np.where(np.abs(share) > COLLAPSED, share * v, 0.0)
    return v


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
