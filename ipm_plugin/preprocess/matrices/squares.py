"""Puts a sum of squares on the entries of a matrix. Modelling layers write ‖X − C‖² as ‖t‖² with t = X − C.

Once t is solved for, the curvature lies on X itself, and the variable form can take it.
"""

import numpy as np
import scipy.sparse as sp

from ...data.answer import Point
from ...data.standard_form import StandardForm
from ...linalg.sparse import Sparse
from .step import Rewriting, matrices_of, rows_of


def with_squares_on_entries(form: StandardForm) -> Rewriting | None:
    """A free variable t with only its own curvature, whose one row is a·t + b·x = side for an entry's x, leaves."""
    n = form.n
    A = rows_of(form)
    is_entry = np.zeros(n, bool)
    for _, rows, _ in matrices_of(form):
        is_entry[A.indices[A.indptr[rows.start] : A.indptr[rows.stop]]] = True
    curvature = form.P.diagonal()
    is_free = np.isinf(form.lower[:n]) & np.isinf(form.upper[:n])
    is_helper = is_free & (np.diff(form.A.indptr) == 1) & (curvature > 0) & ~form.P.coupled_columns()
    (pairs,) = np.nonzero((np.diff(A.indptr) == 2) & (form.lower[n:] == form.upper[n:]))
    own = A.indptr[pairs] + ~is_helper[A.indices[A.indptr[pairs]]]
    other = 2 * A.indptr[pairs] + 1 - own
    fits = is_helper[A.indices[own]] & is_entry[A.indices[other]] & (A.data[own] != 0)
    if not fits.any():
        return None
    solved = pairs[fits]
    t = A.indices[own[fits]]
    x = A.indices[other[fits]]
    pivot = A.data[own[fits]]
    slope = -A.data[other[fits]] / pivot  # t = level + slope · x
    level = form.upper[n + solved] / pivot
    stays = np.ones(n + form.m, bool)
    stays[t] = False
    stays[n + solved] = False
    P = form.P.to_scipy() + sp.diags_array(np.bincount(x, curvature[t] * slope**2, n))
    q = form.q + np.bincount(x, (form.q[t] + curvature[t] * level) * slope, n)
    columns = stays[:n]
    reduced = StandardForm(
        Sparse.from_scipy(P).part(columns, columns),
        q[columns],
        form.A.part(stays[n:], columns),
        form.lower[stays],
        form.upper[stays],
        form.offset + level @ (form.q[t] + curvature[t] * level / 2),
        form.cones,
    )

    def restored(point: Point, is_ray: bool) -> Point:
        whole = Point(np.zeros(n), np.zeros(stays.size))
        whole.x[columns] = point.x
        whole.dual[stays] = point.dual
        whole.x[t] = slope * whole.x[x] + (0 if is_ray else level)
        whole.dual[n + solved] = 0 if is_ray else -(curvature[t] * whole.x[t] + form.q[t]) / pivot
        return whole

    return Rewriting(reduced, restored, lambda point: Point(point.x[columns], point.dual[stays]))
