"""Splits a basis off some rows of a sparse matrix, and spans what those rows leave free."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...linalg.types import Array, Mask
from ...runtime.resources import checkpoint

THRESHOLD = 0.2  # a pivot is at least this share of its row's largest entry
SINGLETON = 1e-3  # or this share if it is alone in its column, since it then changes no other wanted row
DEPENDENT = 1e-6  # a row that elimination shrank by this factor gives no pivot
FILL = 3  # the null-space basis may make the matrix this many times fuller
WORK = 4e7  # entries passed over, in all rounds


@dataclass
class Split:
    """B = G[rows, basic] is nonsingular. With N = [−B⁻¹E; I] in G's own column order, `spanned` is G N."""

    rows: Array
    basic: Array
    nonbasic: Array
    spanned: Any


def split_basis(G: Any, wanted: Mask) -> Split:
    """Gauss–Jordan elimination of the wanted rows, in rounds of pivots that do not disturb each other.

    Column singletons go first, since they cause no fill, and then the least Markowitz counts. Rows that are
    dependent, or whose elimination would fill the matrix, are left out.
    """
    G = sp.csr_array(G)
    wanted = wanted.copy()
    nonbasic = np.arange(G.shape[1])
    rows, basic = np.zeros((2, 0), int)
    most = FILL * G.nnz + 50_000
    work = 0.0
    sizes = row_peaks(G)
    while work < WORK and (candidates := np.flatnonzero(wanted & (row_peaks(G) > DEPENDENT * sizes))).size:
        checkpoint()
        block = G[candidates]
        chosen, columns = independent_pivots(block, np.bincount(G.indices, minlength=G.shape[1]), most - G.nnz)
        if not chosen.size:
            break
        rest = np.setdiff1d(np.arange(G.shape[1]), columns)
        pivot_rows = block[chosen]
        solved = sp.diags_array(1 / pivot_rows[:, columns].diagonal()) @ pivot_rows[:, rest]
        G = sp.csr_array(G[:, rest] - G[:, columns] @ solved)
        G.data[np.abs(G.data) < 1e-15] = 0.0
        G.eliminate_zeros()
        rows = np.r_[rows, candidates[chosen]]
        basic = np.r_[basic, nonbasic[columns]]
        nonbasic = nonbasic[rest]
        wanted[rows] = False
        work = work + G.nnz + 20 * block.shape[0]
    return Split(rows, basic, nonbasic, G)


def row_peaks(G: Any) -> Array:
    peaks = np.zeros(G.shape[0])
    np.maximum.at(peaks, np.repeat(np.arange(peaks.size), np.diff(G.indptr)), np.abs(G.data))
    return peaks


def independent_pivots(block: Any, column_counts: Array, room: float) -> tuple[Array, Array]:
    """Rows and columns of cheap pivots that form a diagonal submatrix, and fill at most `room` entries."""
    lengths = np.diff(block.indptr)
    row_of = np.repeat(np.arange(lengths.size), lengths)
    among = np.bincount(block.indices, minlength=column_counts.size)[block.indices]
    fill = (lengths[row_of] - 1.0) * (column_counts[block.indices] - 1)
    fill[np.abs(block.data) < np.where(among > 1, THRESHOLD, SINGLETON) * row_peaks(block)[row_of]] = np.inf
    best = np.lexsort((fill, (among > 1) | np.isinf(fill), row_of))[block.indptr[:-1]]
    best = best[np.lexsort((fill[best], among[best] > 1))]
    rows = []
    columns = []
    touched = set()
    pivoted = set[int]()
    for entry in best[fill[best] <= max(4 * fill[best].min(), np.median(fill[best]))].tolist():
        row = row_of[entry]
        column = int(block.indices[entry])
        reach = block.indices[block.indptr[row] : block.indptr[row + 1]].tolist()
        if column not in touched and fill[entry] <= room and pivoted.isdisjoint(reach):
            rows.append(row)
            columns.append(column)
            pivoted.add(column)
            touched.update(reach)
            room -= fill[entry]
    return np.array(rows, int), np.array(columns, int)
