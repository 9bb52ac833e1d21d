"""Equilibration from the lengths of rows and columns, which products alone can estimate."""

import numpy as np

from ..linalg.implicit import Matrix, as_implicit
from ..linalg.types import Mask, Vector

ROUNDS = 10


def equilibrate_by_products(P: Matrix, A: Matrix) -> tuple[Vector, Mask]:
    """Powers of two for the columns and then the rows, and which of them the matrices had a say in.

    Columns get length 1, and rows a common length, by Sinkhorn's iteration on the squared factors.
    """
    m, n = A.shape
    products = as_implicit(A)
    curvatures = np.maximum(P.diagonal(), 0)
    columns = np.ones(n)
    rows = np.ones(m)
    for _ in range(ROUNDS):
        row_squares = products.row_squares(columns) if m else rows
        rows = 1 / np.where(row_squares > 0, row_squares * m / max(n, m, 1), 1.0)
        squares = products.column_squares(rows) if m else np.zeros(n)
        if curvatures.any():  # P counts as much as A, whatever the unit of the objective
            squares = squares + curvatures / np.median((curvatures * columns)[curvatures > 0])
        previous = columns
        columns = 1 / np.where(squares > 0, squares, 1.0)
        change = (columns / previous)[squares > 0]
        if not change.size or change.max() < 4 * change.min():
            break
    return np.r_[powers_of_two(columns), powers_of_two(rows)], np.r_[squares > 0, row_squares > 0]


def powers_of_two(squares: Vector) -> Vector:
    """Near the roots. Rounding around the median gives nearly equal rows and columns the same factor."""
    bits = 0.5 * np.log2(squares)
    middle = np.median(bits) if bits.size else 0.0
    return 2.0 ** (np.round(middle) + np.trunc(bits - middle))
