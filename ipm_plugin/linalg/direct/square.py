"""Solves with a square matrix by its sparse LU factor, whose slots hold the columns in another order."""

from threading import Lock

import numpy as np

from ..sparse import Sparse
from ..types import Vector
from .lu import SparseLU


class SquareLU:
    """Its solves share work arrays, so threads take turns."""

    def __init__(self, B: Sparse, dependent: float | None = None) -> None:
        self.lu = SparseLU(B, dependent=dependent)
        self.column_of_slot = self.lu.chosen
        self.is_regular = self.lu.rank == B.rows
        self.turn = Lock()

    def solved(self, b: Vector) -> Vector:
        """Columns that depend on others get zero."""
        x = np.zeros(b.size + 1)  # slots without a column write to the last entry
        with self.turn:
            x[self.column_of_slot] = self.lu.solved(b)
        return x[:-1]

    def solved_adjoint(self, c: Vector) -> Vector:
        with self.turn:
            return self.lu.solved(c[self.column_of_slot], True)
