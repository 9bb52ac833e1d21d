"""The symmetric matrices of a file, as rows of semidefinite cones."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import LARGEST_ORDER, SemidefiniteCone
from ..data.packed import entry_at, packed_entries
from ..problem import Problem
from .source import Array
from .words import Words, repeated

# A file lists only the entries that are not zero, so its size limits those of its matrices only loosely.
FREE_ENTRIES = 2**22
ENTRIES_PER_BYTE = 256


class Matrices:
    """Their packed entries stand one after the other. A matrix that `is_diagonal` has only its diagonal."""

    def __init__(self, reader: Words, words: Array, orders: Array, is_diagonal: Array, base: int) -> None:
        """`words` give the orders, and the file counts from `base`."""
        self.reader = reader
        self.orders = orders
        self.is_diagonal = is_diagonal
        self.base = base
        wrong = (orders < 1) | (~is_diagonal & (orders > LARGEST_ORDER))
        reader.forbid(wrong, words, f"the order of a matrix must be from 1 to {LARGEST_ORDER}, but found {{}}")
        self.sizes = np.where(is_diagonal, orders, orders * (orders + 1) // 2)
        ends = np.cumsum(self.sizes)
        self.starts = ends - self.sizes
        self.size = int(self.sizes.sum())
        limit = min(FREE_ENTRIES + ENTRIES_PER_BYTE * len(reader.source.text), 2**29)
        cause = f"with the order {{}}, the matrices have over {limit:,} entries, the limit for a file of this size"
        reader.forbid(ends > limit, words, cause)

    def cones(self) -> list[SemidefiniteCone]:
        return [SemidefiniteCone(order) for order in self.orders[~self.is_diagonal].tolist()]

    def read(self, matrix_words: Array, row_words: Array, owner: Array) -> tuple[Array, Array]:
        """The packed entry that each line names, and its factor. The word after a row gives the column.

        `owner` tells apart the lines that may name the same entry.
        """
        reader = self.reader
        matrix = reader.indices(matrix_words, self.orders.size, "matrix", self.base)
        row, column = (reader.whole_numbers(row_words + k) - self.base for k in (0, 1))
        for k, index in enumerate((row, column)):
            cause = f"the index {{}} lies outside its matrix, whose rows are counted from {self.base}"
            reader.forbid((index < 0) | (index >= self.orders[matrix]), row_words + k, cause)
        is_diagonal = self.is_diagonal[matrix]
        reader.forbid(is_diagonal & (row != column), row_words, "row {} of a diagonal matrix has an entry beside it")
        entry = self.starts[matrix] + np.where(is_diagonal, row, entry_at(row, column))
        cause = "an entry in row {} has two values; give each in one triangle only"
        reader.forbid(repeated(owner * self.size + entry), row_words, cause)
        return entry, np.where(row == column, 1.0, np.sqrt(2))


def listed_entries(problem: Problem) -> list[tuple[int, int, int, int, float]]:
    """The nonzeros of the semidefinite cones: the variable or −1 for h, the matrix, the row, the column, the value.

    The row is the smaller index, and the matrices are D + Σ xⱼHⱼ.
    """
    is_matrix = [isinstance(cone, SemidefiniteCone) for cone in problem.cones]
    parts = [packed_entries(cone.order) for cone in problem.cones if isinstance(cone, SemidefiniteCone)]
    if not parts:
        return []
    row, column, factor = map(np.concatenate, zip(*parts, strict=True))
    matrix = np.repeat(np.arange(len(parts)), [part[0].size for part in parts])
    chosen = np.repeat(is_matrix, [cone.size for cone in problem.cones])
    both: Any = sp.hstack([sp.csr_array(problem.h[chosen, None]), -sp.csr_array(problem.G)[chosen]], "csc").tocoo()
    at = both.row
    columns = both.col - 1, matrix[at], row[at], column[at], both.data / factor[at]
    return list(zip(*(values.tolist() for values in columns), strict=True))
