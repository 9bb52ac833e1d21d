"""Fold CVXPY's rows, Ax = b and Fx ≤ g, into bounds and ranges. This part depends on A and F alone.

Every row is a multiple of a *target*: a variable if the row has one entry, or else a row that is
kept. With the variables first, target t of T has two *slots*: t limits it from above, and T + t
limits its negative from above. A *claim* says "weight · slot ≤ sign · right-hand side", weight > 0.
An inequality makes one claim and an equality two.

The *values* are the stored entries of A and then of F. A batch has one row of them for each item.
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
    """It serves for all values for which it `holds`. Entries are given by their places among the values."""

    pattern: Any  # of the kept rows
    kept_entries: Indices
    # For each claim
    source: Indices  # its row in [A; F]
    sign: Vector
    slot: Indices
    # For each claim on a variable
    bound_claims: Indices
    bound_entries: Indices
    bound_signs: Vector
    # For each entry of a row that repeats a kept one
    repeats: Indices
    originals: Indices
    factors: Vector
    zeros: Indices  # the entries that were left out

    def holds(self, values: Vector) -> Any:
        """Whether the zeros are still zero, the bounds have kept their signs, and the same rows repeat."""
        holds = ~values.take(self.zeros, -1).any(-1)
        if self.bound_entries.size:
            sizes = values.take(self.bound_entries, -1) * self.bound_signs
            holds &= ((sizes >= SMALLEST_DIVISOR) & (sizes < np.inf)).all(-1)
        if self.repeats.size:
            holds &= (values.take(self.repeats, -1) == self.factors * values.take(self.originals, -1)).all(-1)
        return holds

    def matrix(self, values: Vector) -> Any:
        """The kept rows."""
        return with_data(self.pattern, values[self.kept_entries])

    def weights(self, values: Vector) -> Vector:
        weights = np.ones((*values.shape[:-1], self.slot.size))
        weights[..., self.bound_claims] = np.abs(values.take(self.bound_entries, -1))
        return weights


def with_data(pattern: Any, data: Vector) -> Any:
    """A sparse matrix that shares the pattern's indices, without SciPy's checks of them."""
    matrix = object.__new__(type(pattern))
    vars(matrix).update(vars(pattern), data=data)
    return matrix


def values_of(equalities: Any, inequalities: Any) -> Vector:
    return np.concatenate((equalities.data, inequalities.data), dtype=np.float64)


def fold(equalities: Any, inequalities: Any, is_zero: NDArray[np.bool_]) -> Folding:
    """`is_zero` marks the entries to leave out. CVXPY stores one wherever a Parameter could put a value."""
    values = values_of(equalities, inequalities)
    numbers = np.where(is_zero, 0, np.arange(1, values.size + 1))
    first = equalities.data.size
    places = stack(with_data(equalities, numbers[:first]), with_data(inequalities, numbers[first:]))
    places.eliminate_zeros()
    places.data -= 1
    stacked = with_data(places, values[places.data])
    rows, variables = stacked.shape
    target = np.empty(rows, dtype=np.intp)
    coefficient = np.empty(rows)

    is_bound = _is_bound(stacked)
    entry = stacked.indptr[:-1][is_bound]
    target[is_bound] = stacked.indices[entry]
    coefficient[is_bound] = stacked.data[entry]

    general = np.flatnonzero(~is_bound)
    leader, coefficient[general] = match_rows(stacked, general)
    kept = general[leader == general]
    target[kept] = variables + np.arange(kept.size)
    target[general] = target[leader]
    later = general[leader != general]
    lengths = np.diff(places.indptr)[later]

    # Equalities claim last, so that they win ties and take multipliers of either sign.
    equality = np.arange(equalities.shape[0])
    source = np.concatenate((np.arange(equality.size, rows), equality, equality))
    sign = np.concatenate((np.ones(rows), -np.ones(equality.size)))
    bound_claims = np.flatnonzero(is_bound[source])
    pattern = (places if kept.size == rows else places[kept]).tocsc()
    return Folding(
        pattern=pattern,
        kept_entries=pattern.data,
        source=source,
        sign=sign,
        slot=target[source] + (variables + kept.size) * (sign * coefficient[source] < 0),
        bound_claims=bound_claims,
        bound_entries=places.data[places.indptr[source[bound_claims]]],
        bound_signs=np.sign(coefficient[source[bound_claims]]),
        repeats=_entries(places, later, lengths),
        originals=_entries(places, leader[leader != general], lengths),
        factors=np.repeat(coefficient[later], lengths),
        zeros=np.flatnonzero(is_zero),
    )


def _entries(places: csr_array, rows: Indices, lengths: Indices) -> Indices:
    """Of these rows, one after another."""
    firsts = np.cumsum(lengths) - lengths
    found: Indices = places.data[np.arange(lengths.sum()) + np.repeat(places.indptr[rows] - firsts, lengths)]
    return found


def stack(top: Any, bottom: Any) -> csr_array:
    """As `scipy.sparse.vstack`, whose fixed cost would show on small models."""
    if not (top.shape[0] and bottom.shape[0]):
        return (top if top.shape[0] else bottom).tocsr(copy=True)
    top, bottom = top.tocsr(), bottom.tocsr()
    data = np.concatenate((top.data, bottom.data))
    indices = np.concatenate((top.indices, bottom.indices))
    indptr = np.concatenate((top.indptr, bottom.indptr[1:] + top.indptr[-1]))
    return csr_array((data, indices, indptr), shape=(indptr.size - 1, top.shape[1]))


def _is_bound(matrix: csr_array) -> NDArray[np.bool_]:
    is_bound: NDArray[np.bool_] = np.diff(matrix.indptr) == 1
    size = np.abs(matrix.data[matrix.indptr[:-1][is_bound]])
    is_bound[is_bound] = (size >= SMALLEST_DIVISOR) & (size < np.inf)
    return is_bound
