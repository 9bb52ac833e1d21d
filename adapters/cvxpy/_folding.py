"""Fold CVXPY's rows, Ax = b and Fx ≤ g, into bounds and ranges. This part depends on A and F alone.

Every row is a multiple of a *target*: a variable if the row has one entry, or else a row that is
kept. With the variables first, target t of T has two *slots*: t limits it from above, and T + t
limits its negative from above. A *claim* says "weight · slot ≤ sign · right-hand side", weight > 0.
An inequality makes one claim and an equality two.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ._parallel_rows import Indices, match_rows

Vector = NDArray[np.float64]

# Dividing by less would turn rounding noise in a right-hand side into a firm bound.
SMALLEST_DIVISOR = 1e-9


@dataclass(frozen=True)
class Folding:
    """The kept rows, and four arrays with one entry for each claim."""

    matrix: csr_array
    source: Indices  # the claim's row in [A; F]
    sign: Vector
    slot: Indices
    weight: Vector


def fold(equalities: Any, inequalities: Any) -> Folding:
    stacked = _stack(equalities, inequalities)
    if not stacked.data.all():  # CVXPY stores an entry wherever a Parameter could put one
        stacked.eliminate_zeros()
    rows, variables = stacked.shape
    target, coefficient = np.empty(rows, dtype=np.intp), np.empty(rows)

    is_bound = _is_bound(stacked)
    entry = stacked.indptr[:-1][is_bound]
    target[is_bound], coefficient[is_bound] = stacked.indices[entry], stacked.data[entry]

    general = np.flatnonzero(~is_bound)
    leader, coefficient[general] = match_rows(stacked, general)
    kept = general[leader == general]
    target[kept] = variables + np.arange(kept.size)
    target[general] = target[leader]

    # Equalities claim last, so that they win ties and take multipliers of either sign.
    equality = np.arange(equalities.shape[0])
    source = np.concatenate((np.arange(equality.size, rows), equality, equality))
    sign = np.concatenate((np.ones(rows), -np.ones(equality.size)))
    signed = sign * coefficient[source]
    slot = target[source] + (variables + kept.size) * (signed < 0)
    return Folding(stacked if kept.size == rows else stacked[kept], source, sign, slot, np.abs(signed))


def _stack(top: Any, bottom: Any) -> csr_array:
    """As `scipy.sparse.vstack`, whose fixed cost would show on small models."""
    if not (top.shape[0] and bottom.shape[0]):
        return (top if top.shape[0] else bottom).tocsr(copy=True).astype(np.float64, copy=False)
    top, bottom = top.tocsr(), bottom.tocsr()
    data = np.concatenate((top.data, bottom.data), dtype=np.float64)
    indices = np.concatenate((top.indices, bottom.indices))
    indptr = np.concatenate((top.indptr, bottom.indptr[1:] + top.indptr[-1]))
    return csr_array((data, indices, indptr), shape=(indptr.size - 1, top.shape[1]))


def _is_bound(matrix: csr_array) -> NDArray[np.bool_]:
    is_bound: NDArray[np.bool_] = np.diff(matrix.indptr) == 1
    size = np.abs(matrix.data[matrix.indptr[:-1][is_bound]])
    is_bound[is_bound] = (size >= SMALLEST_DIVISOR) & (size < np.inf)
    return is_bound
