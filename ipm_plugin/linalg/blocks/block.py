"""One block, as a worker holds it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...runtime.resources import Resources
from ...runtime.threads import blas_threads
from ..sparse import Sparse
from ..types import Array, Indices, Mask, Vector
from .partial import PartialLDL


class Block:
    """A Dask actor."""

    def call(self, name: str, limits: tuple[float | None, float | None], *arguments: Any) -> Any:
        """Runs a method within the limits on time and memory.

        An error is returned and not raised, so that whatever Dask raises means a lost worker.
        """
        try:
            with Resources(*limits, 1), blas_threads(1):
                return getattr(self, name)(*arguments)
        except Exception as error:
            return error

    def analyse(self, rows: Indices, columns: Indices, sign: Array, bare: Mask, values: Vector) -> tuple[float, ...]:
        """Each entry is given once. The positive nodes come first, then the negative ones, and then the border."""
        inner = bare.size
        positive = np.count_nonzero(sign[:inner] > 0)
        others = np.arange(inner + 1, sign.size, dtype=np.intc)  # zeros that make the border one dense supernode
        rows = np.concatenate((rows, others))
        columns = np.concatenate((columns, np.full_like(others, inner)))
        self.values = np.pad(values, (0, others.size))
        self.count = values.size
        numbers = np.tile(np.arange(rows.size, dtype=np.intc), 2)
        whole = sp.csc_array((numbers, (np.r_[rows, columns], np.r_[columns, rows])), (sign.size, sign.size))
        self.source = whole.data
        whole.data = self.values[self.source]
        ranges = slice(0, positive), slice(positive, inner)
        pieces = tuple(kept_zeros(whole[ranges[i], ranges[j]]) for i, j in ((0, 0), (1, 0), (1, 1)))
        self.ldl = PartialLDL(kept_zeros(whole), pieces, np.array(sign), np.array(bare))
        self.ldl.load(whole.data)
        return self.ldl.costs

    def factor(self, diagonal: Vector, changed: Vector) -> tuple[int, Array]:
        """`changed` replaces the last values."""
        if changed.size:
            self.values[self.count - changed.size : self.count] = changed
            self.ldl.load(self.values[self.source])
        return self.ldl.factor(diagonal)

    def forward(self, rhs: Vector) -> Vector:
        return self.ldl.forward(rhs)

    def backward(self, linking: Vector) -> Vector:
        return self.ldl.backward(np.array(linking))


def kept_zeros(matrix: sp.csc_array) -> Sparse:
    return Sparse(matrix.shape[0], matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data)
