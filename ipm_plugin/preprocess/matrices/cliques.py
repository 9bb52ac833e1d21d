"""Chordal decomposition: a large cone gives way to those of the cliques that cover its entries that matter.

Where most entries are *free*, as variables that stand nowhere else, the cliques are principal parts of the matrix, and
the answer's matrix is completed. Where most are *zero*, the matrix is a sum of parts on the cliques. New variables pass
each shared entry between a clique and its parent, and the multiplier is completed.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...data.answer import Point
from ...data.packed import entries_within, indices_of, order_of, packed, unpacked
from ...data.standard_form import StandardForm
from ...linalg.sparse import Sparse
from ...linalg.types import Array, Mask, Vector
from ...parameters.tuning import CHORDAL
from .chordal import Clique, cliques_of, complete
from .step import Rewriting, matrices_of, old_multipliers, rows_of, selection, with_cone_rows


class Split:
    """One cone with its cliques. `entries` are those of each clique, among the cone's."""

    def __init__(self, rows: slice, is_complex: bool, cliques: list[Clique], is_free: bool) -> None:
        self.rows = rows
        self.is_complex = is_complex
        self.cliques = cliques
        self.is_free = is_free
        order = order_of(rows.stop - rows.start, is_complex)
        self.entries = [entries_within(np.array(clique.members), order, is_complex) for clique in cliques]

    def completed(self, v: Vector) -> Vector:
        X = unpacked(v, self.is_complex)
        complete(X, self.cliques)
        return packed(X)

    def links(self) -> Array:
        """For each shared entry, its places in a clique and in the parent, among the entries of all cliques."""
        starts = np.cumsum([0, *(entries.size for entries in self.entries)])
        found = [np.zeros((0, 2), int)]
        for k, (_, parent) in enumerate(self.cliques):
            if parent >= 0:
                _, own, above = np.intersect1d(self.entries[k], self.entries[parent], True, return_indices=True)
                found.append(np.c_[starts[k] + own, starts[parent] + above])
        return np.vstack(found)


def split_into_cliques(form: StandardForm) -> Rewriting | None:
    A = rows_of(form)
    n = form.n
    is_idle = (np.diff(form.A.indptr) == 1) & (form.q == 0) & (np.diff(form.P.indptr) == 0)
    is_idle &= np.isinf(form.lower[:n]) & np.isinf(form.upper[:n])
    is_free = np.diff(A.indptr) == 1
    is_free[is_free] = is_idle[A.indices[A.indptr[:-1][is_free]]]
    is_zero = (np.diff(A.indptr) == 0) & (form.upper[n:] == 0)
    splits = {}
    for c, rows, is_complex in matrices_of(form):
        if split := split_of(rows, is_complex, is_free[rows], is_zero[rows]):
            splits[c] = split
    return Decomposition(form, A, splits).rewriting() if splits else None


def split_of(rows: slice, is_complex: bool, is_free: Mask, is_zero: Mask) -> Split | None:
    order = order_of(is_free.size, is_complex)
    by_free = np.count_nonzero(is_free) > np.count_nonzero(is_zero)
    is_spare = is_free if by_free else is_zero
    if order * (1 + is_complex) < CHORDAL.least_order or is_spare.mean() <= CHORDAL.least_spare:
        return None
    row, column = indices_of(order, is_complex)
    cliques = cliques_of(order, row[~is_spare], column[~is_spare], 1 + is_complex)
    return Split(rows, is_complex, cliques, bool(by_free)) if cliques else None


class Decomposition:
    """`source` is the old row of each new row of the cones. In a sum only an entry's first copy `holds` its data."""

    def __init__(self, form: StandardForm, A: Any, splits: dict[int, Split]) -> None:
        self.form = form
        self.A = A
        self.splits = splits
        source, holds, links = [], [], [np.zeros((0, 2), int)]
        is_outside = np.zeros(form.m, bool)
        done = form.linear - form.n
        for split in splits.values():
            source.append(np.arange(done, split.rows.start))
            holds.append(np.ones(split.rows.start - done, bool))
            entries = split.rows.start + np.concatenate(split.entries)
            holds.append(np.full(entries.size, split.is_free))
            holds[-1][np.unique(entries, return_index=True)[1]] = True
            is_outside[split.rows] = split.is_free
            is_outside[entries] = False
            if not split.is_free:
                links.append(split.links() + sum(map(len, source)))
            source.append(entries)
            done = split.rows.stop
        self.source = np.concatenate([*source, np.arange(done, form.m)])
        self.T = selection(self.source, form.m)
        self.T.data *= np.concatenate([*holds, np.ones(form.m - done)])
        self.T.eliminate_zeros()
        self.links = np.vstack(links)
        self.outside = np.flatnonzero(is_outside)
        self.dropped = A.indices[A.indptr[self.outside]]  # the variable of each of those rows
        self.kept = np.ones(form.n, bool)
        self.kept[self.dropped] = False

    def rewriting(self) -> Rewriting:
        form = self.form
        parts = {c: [(e.size, split.is_complex) for e in split.entries] for c, split in self.splits.items()}
        rows = with_cone_rows(form, self.T, form.cones.replaced(parts))
        count = len(self.links)
        places = form.linear - form.n + self.links.ravel()
        passing = sp.csc_array((np.tile([1.0, -1.0], count), places, 2 * np.arange(count + 1)), (rows.m, count))
        P = form.P.part(self.kept, self.kept).to_scipy()
        reduced = StandardForm(
            Sparse.from_scipy(sp.block_diag([P, sp.csc_array((count, count))])),
            np.r_[form.q[self.kept], np.zeros(count)],
            Sparse.from_scipy(sp.hstack([rows.A.to_scipy()[:, self.kept], passing], "csc")),
            np.r_[form.lower[: form.n][self.kept], np.full(count, -np.inf), rows.lower[form.n :]],
            np.r_[form.upper[: form.n][self.kept], np.full(count, np.inf), rows.upper[form.n :]],
            form.offset,
            rows.cones,
        )
        return Rewriting(reduced, self.restored, self.reduced)

    def restored(self, point: Point, is_ray: bool) -> Point:
        form = self.form
        x = np.zeros(form.n)
        z = np.zeros(form.n)
        count = form.n - self.dropped.size
        x[self.kept] = point.x[:count]
        z[self.kept] = point.dual[:count]
        dual = old_multipliers(form, self.T, np.r_[z, point.dual[point.x.size :]])
        slack = (0 if is_ray else form.upper[form.n :]) - self.A @ x
        missing = slack.copy()
        for split in self.splits.values():
            if split.is_free:
                missing[split.rows] -= split.completed(slack[split.rows])
            else:
                dual[form.n :][split.rows] = split.completed(dual[form.n :][split.rows])
        x[self.dropped] = missing[self.outside] / self.A.data[self.A.indptr[self.outside]]
        return Point(x, dual)

    def reduced(self, point: Point) -> Point:
        """The shares of the cliques are not known, so this start is rough."""
        form = self.form
        zeros = np.zeros(len(self.links))
        copies = np.bincount(self.T.indices, minlength=form.m)[self.source]
        w = point.dual[form.n + self.source] / copies
        z, y, _ = np.split(point.dual, [form.n, form.linear])
        return Point(np.r_[point.x[self.kept], zeros], np.r_[z[self.kept], zeros, y, w])
