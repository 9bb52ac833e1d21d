"""The layout of a semidefinite cone's entries, for code in Python. linalg/hermitian.pyx describes it."""

from math import isqrt

import numpy as np

from ..linalg.types import Array, Vector


def order_of(size: int, is_complex: bool = False) -> int:
    return isqrt(size) if is_complex else isqrt(2 * size)


def packed_entries(order: int) -> tuple[Array, Array, Vector]:
    """The row and the column of each entry of a real matrix, and the factor that it is packed with."""
    column, row = np.tril_indices(order)
    return row, column, np.where(row == column, 1.0, np.sqrt(2))


def entry_at(row: Array, column: Array) -> Array:
    """In either triangle."""
    later = np.maximum(row, column)
    return np.asarray(later * (later + 1) // 2 + np.minimum(row, column))


def by_lower_columns(order: int) -> Array:
    """The place of each entry in the other usual layout, which lists the lower triangle by columns."""
    row, column, _ = packed_entries(order)
    return np.asarray(row * order - row * (row + 1) // 2 + column)


def indices_of(order: int, is_complex: bool) -> tuple[Array, Array]:
    """The row and the column of each entry. The imaginary parts come last."""
    row, column, _ = packed_entries(order)
    is_imaginary = (row < column) & is_complex
    return np.r_[row, row[is_imaginary]], np.r_[column, column[is_imaginary]]


def entries_within(members: Array, order: int, is_complex: bool) -> Array:
    """The entries of the principal part with these rising indices, in the order in which that part is packed."""
    row, column, _ = packed_entries(members.size)
    real = entry_at(members[row], members[column])
    if not is_complex:
        return real
    return np.r_[real, (order * (order + 1) // 2 + real - members[column])[row < column]]


def unpacked(v: Vector, is_complex: bool = False) -> Array:
    order = order_of(v.size, is_complex)
    row, column, factor = packed_entries(order)
    upper = v[: row.size] / factor
    if is_complex:
        upper = upper.astype(complex)
        upper.imag[row < column] = v[row.size :] / np.sqrt(2)
    X = np.empty((order, order), upper.dtype)
    X[column, row] = upper.conj()
    X[row, column] = upper
    return X


def packed(X: Array) -> Vector:
    """Of the upper triangle."""
    row, column, factor = packed_entries(len(X))
    upper = X[row, column] * factor
    return np.r_[upper.real, upper.imag[row < column]] if np.iscomplexobj(X) else upper
