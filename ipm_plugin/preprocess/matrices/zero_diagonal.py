"""Takes out each row and column of a matrix whose diagonal entry is the constant zero.

Its other entries must be zero too, so they become equations. The cone that is left has an interior again.
"""

import numpy as np

from ...data.answer import Point
from ...data.packed import order_of, packed_entries, unpacked
from ...data.standard_form import StandardForm
from ...linalg.types import Mask, Vector
from .step import Rewriting, matrices_of, old_multipliers, selection, slack_and_terms, with_cone_rows


def without_zero_diagonals(form: StandardForm) -> Rewriting | None:
    _, terms = slack_and_terms(form)
    is_moved = np.zeros(form.m, bool)
    closed = []
    parts = {}
    for c, rows, _ in matrices_of(form):
        row, column, _ = packed_entries(order_of(rows.stop - rows.start))
        is_zero = terms[rows][row == column] == 0
        if is_zero.any():
            is_moved[rows] = is_zero[row] | is_zero[column]
            parts[c] = [] if is_zero.all() else [(np.count_nonzero(~is_moved[rows]), False)]
            closed.append((rows, is_zero))
    if not parts:
        return None
    linear = form.linear - form.n
    T = selection(np.r_[np.flatnonzero(is_moved & (terms > 0)), linear + np.flatnonzero(~is_moved[linear:])], form.m)

    def restored(point: Point, is_ray: bool) -> Point:
        dual = old_multipliers(form, T, point.dual)
        for rows, is_zero in closed:
            complete_diagonal(dual[form.n :][rows], is_zero)
        return Point(point.x, dual)

    return Rewriting(
        with_cone_rows(form, T, form.cones.replaced(parts)),
        restored,
        lambda point: Point(point.x, np.r_[point.dual[: form.linear], T @ point.dual[form.n :]]),
    )


def complete_diagonal(w: Vector, is_zero: Mask) -> None:
    """The multipliers of those zeros cost nothing, so they rise until the Schur complement is diagonally dominant."""
    W = unpacked(w)
    if not np.isfinite(W).all():
        return
    inner = W[np.ix_(~is_zero, ~is_zero)]
    across = W[np.ix_(~is_zero, is_zero)]
    values, vectors = np.linalg.eigh(inner)
    turned = vectors.T @ across / np.sqrt(np.maximum(values, 1e-16 * values.max(initial=1e-100)))[:, None]
    row, column, _ = packed_entries(is_zero.size)
    w[(row == column) & is_zero[row]] = 2 * np.abs(turned.T @ turned - W[np.ix_(is_zero, is_zero)]).sum(axis=1)
