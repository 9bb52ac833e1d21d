"""Find the rows of a sparse matrix that equal an earlier row or its negative."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Indices = NDArray[np.intp]


def match_rows(matrix: csr_array, rows: Indices) -> tuple[Indices, NDArray[np.float64]]:
    """Return `leader` and `sign` = ±1 such that row `rows[k]` is exactly `sign[k]` times row `leader[k]`.

    `rows` ascends and the matrix has sorted indices. A row that matches no earlier one leads itself.
    """
    leader, sign = rows.copy(), np.ones(rows.size)
    if rows.size < 2:
        return leader, sign
    # Negating a row negates its product with any vector exactly, so matching rows sort together.
    fingerprint = (matrix @ generic_vector(matrix.shape[1]))[rows]
    magnitude = np.abs(fingerprint)
    order = np.argsort(magnitude)
    ranked = magnitude[order]
    opens_group = np.concatenate(([True], (ranked[1:] != ranked[:-1]) | (ranked[1:] == 0)))
    if opens_group.all():
        return leader, sign
    earliest = np.empty_like(order)
    earliest[order] = np.minimum.reduceat(order, np.flatnonzero(opens_group))[np.cumsum(opens_group) - 1]

    length = np.diff(matrix.indptr)[rows]
    later = np.flatnonzero((earliest != np.arange(rows.size)) & (length == length[earliest]))
    first = earliest[later]
    factor = np.where(fingerprint[later] == fingerprint[first], 1.0, -1.0)
    equal = _are_equal(matrix, rows[later], rows[first], factor)
    leader[later[equal]], sign[later[equal]] = rows[first[equal]], factor[equal]
    return leader, sign


def generic_vector(size: int) -> NDArray[np.float64]:
    """Entries in [1, 2] with no simple linear relation, so that different rows rarely collide."""
    roots = 1e3 * np.sqrt(np.arange(2.0, size + 2)) * np.e
    return 1 + roots - np.floor(roots)


def _are_equal(matrix: csr_array, rows: Indices, others: Indices, factor: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each row is `factor` times the other, entry by entry. The two have the same length."""
    here, there = matrix[rows], matrix[others]
    differs = here.indices != there.indices
    differs |= here.data != np.repeat(factor, np.diff(here.indptr)) * there.data
    equal = np.ones(rows.size, dtype=bool)
    equal[np.searchsorted(here.indptr, np.flatnonzero(differs), side="right") - 1] = False
    return equal
