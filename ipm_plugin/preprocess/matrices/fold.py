"""Finds Hermitian matrices X + iY, which modelling layers write as the real [[X, −Y], [Y, X]].

In that form each variable stands in two entries, so none is owned, and the arithmetic takes twice as long.
"""

import numpy as np
import scipy.sparse as sp

from ...data.answer import Point
from ...data.packed import entry_at, order_of, packed_entries
from ...data.standard_form import StandardForm
from ...linalg.types import Array
from .step import Rewriting, matrices_of, old_multipliers, slack_and_terms, with_cone_rows

TWINS = 1e-13  # of their terms, by which the two copies of an entry may differ


def folded(form: StandardForm) -> Rewriting | None:
    """Each new row is the mean of an entry's two copies."""
    slack, terms = slack_and_terms(form)
    first, second, signs = [], [], []
    parts = {}
    done = form.linear - form.n
    for c, rows, _ in matrices_of(form):
        order = order_of(rows.stop - rows.start)
        if order % 2 or order < 4:
            continue
        own, twin, sign = twins_of(order // 2)
        own += rows.start
        twin += rows.start
        zeros = rows.start + entry_at(np.arange(order // 2), np.arange(order // 2, order))
        differ = np.abs(slack[own] - sign * slack[twin]) > TWINS * terms[own]
        if not (differ.any() or terms[zeros].any()):
            before = np.arange(done, rows.start)
            first += [before, own]
            second += [before, twin]
            signs += [np.ones(before.size), sign]
            parts[c] = [(own.size, True)]
            done = rows.stop
    if not parts:
        return None
    rest = np.arange(done, form.m)
    columns = np.c_[np.concatenate([*first, rest]), np.concatenate([*second, rest])]
    values = 0.5 * np.c_[np.ones(len(columns)), np.concatenate([*signs, np.ones(rest.size)])]
    T = sp.csr_array((values.ravel(), columns.ravel(), 2 * np.arange(len(columns) + 1)), (len(columns), form.m))
    copies = 1 + (columns[:, 0] != columns[:, 1])
    return Rewriting(
        with_cone_rows(form, T, form.cones.replaced(parts)),
        lambda point, _: Point(point.x, old_multipliers(form, T, point.dual)),
        lambda point: Point(point.x, np.r_[point.dual[: form.linear], copies * (T @ point.dual[form.n :])]),
    )


def twins_of(order: int) -> tuple[Array, Array, Array]:
    """For each entry of a packed Hermitian matrix: its two places in the real one, and the sign of the second."""
    row, column, _ = packed_entries(order)
    i = row[row < column]
    j = column[row < column]
    own = np.r_[entry_at(row, column), entry_at(i + order, j)]
    twin = np.r_[entry_at(row + order, column + order), entry_at(j + order, i)]
    return own, twin, np.repeat([1.0, -1.0], [row.size, i.size])
