"""Cones that the linear constraints close, as x ≤ 0 closes the cone of xᵃ ≥ t.

Such a cone has no interior, and may have no multiplier. It is replaced by the flat face that is left of it. An answer
then takes a large multiple of the proof of closure as its multiplier, and meets the usual test.
"""

import numpy as np
import scipy.sparse as sp

from ..cones.geometry import flat_sides, signed
from ..data.answer import Point
from ..data.standard_form import StandardForm
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from ..verify.cones import in_dual_cones
from ..verify.verifier import Verifier

SPARE = 1e-9  # of `tol`: the tiny multiplier, which must pass as noise in its column and beside its slack


def most_room(form: StandardForm, entries: Mask, units: Vector) -> StandardForm:
    """An LP in which each cone keeps only the signs of its entries. Its proofs hold for the cones too.

    It maximizes Σ t, where each of the marked entries is at least t of its units, and t ≤ 1.
    """
    assert form.cones and isinstance(form.A, Sparse)
    rows = form.linear - form.n + np.flatnonzero(entries)
    room = sp.csc_array((units[form.n + rows], rows, np.arange(rows.size + 1)), (form.m, rows.size))
    count = form.n + rows.size
    upper = form.upper.copy()
    upper[form.linear :][~signed(form.cones)] = np.inf
    return StandardForm(
        Sparse.zeros(count, count),
        np.r_[np.zeros(form.n), -np.ones(rows.size)],
        Sparse.from_scipy(sp.hstack([form.A.to_scipy(), room])),
        np.insert(form.lower, form.n, np.zeros(rows.size)),
        np.insert(upper, form.n, np.ones(rows.size)),
    )


class Flattened:
    """`form` is the problem with each closed cone as linear rows. `proof` has the multipliers that close them."""

    def __init__(self, whole: StandardForm, is_zero: Mask, proof: Vector) -> None:
        cones = whole.cones
        assert cones and isinstance(whole.A, Sparse)
        self.whole = whole
        self.cones = cones
        self.proof = proof
        self.closed_entry = whole.linear + int(is_zero.argmax())
        is_closed = np.logical_or.reduceat(is_zero, cones.starts[:-1])
        self.is_flat = np.repeat(is_closed, np.diff(cones.starts))
        self.spare_rows = whole.linear + np.flatnonzero((signed(cones) & ~is_zero)[self.is_flat])  # in `form`
        least, most = flat_sides(cones, is_zero)
        h = whole.upper[whole.linear :]
        lower = np.r_[whole.lower[: whole.linear], np.where(self.is_flat, h - most, -np.inf)]
        upper = np.r_[whole.upper[: whole.linear], np.where(self.is_flat, h - least, h)]
        self.order = np.r_[np.arange(whole.linear), whole.linear + np.argsort(~self.is_flat, kind="stable")]
        A = Sparse.from_scipy(whole.A.to_scipy()[self.order[whole.n :] - whole.n])
        self.form = StandardForm(
            whole.P, whole.q, A, lower[self.order], upper[self.order], whole.offset, cones.chosen(~is_closed)
        )

    def restored(self, point: Point) -> Point:
        """With multipliers in the dual cones."""
        dual = point.dual[np.argsort(self.order)]
        rows = slice(self.whole.linear, None)
        for multiple in 2.0 ** np.arange(-100, 1000, 4):
            found = dual + multiple * self.proof
            w = found[rows]
            if (in_dual_cones(self.cones, w) == w)[self.is_flat].all():
                break
        return Point(point.x, found)


def restored(levels: list[Flattened], point: Point, tol: float) -> Point:
    """An answer to the last level's form, as one to the whole problem.

    A tiny multiplier on a cone's other factor lets the closed one be finite. The faces' equations take up what they can
    of the residual that this leaves.
    """
    from scipy.sparse.linalg import lsqr

    form = levels[-1].form
    assert isinstance(form.A, Sparse)
    spare = np.concatenate([level.spare_rows for level in levels])
    sizes = Verifier(form).details(point).dual_size[spare]
    least = SPARE * tol * np.where(sizes > 0, np.minimum(sizes, 1), 1)
    added = np.zeros(point.dual.size)
    added[spare] = np.maximum(least - point.dual[spare], 0)
    flat = np.arange(levels[0].whole.linear, form.linear)
    equations = flat[form.lower[flat] == form.upper[flat]]
    A = form.A.to_scipy()
    added[equations] = lsqr(A[equations - form.n].T, -A.T @ added[form.n :], atol=0, btol=0)[0]
    # Those multipliers will be huge, so a variable that is alone in such an equation must meet it exactly.
    rows = sp.csr_array(A[equations - form.n])
    (alone,) = np.nonzero(np.diff(rows.indptr) == 1)
    x = point.x.copy()
    x[rows.indices[rows.indptr[alone]]] = form.upper[equations[alone]] / rows.data[rows.indptr[alone]] + 0.0
    point = Point(x, point.dual + added)
    for level in reversed(levels):
        point = level.restored(point)
    return point
