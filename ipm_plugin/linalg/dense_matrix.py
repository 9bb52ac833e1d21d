"""A dense matrix for the Krylov methods, whose time is that of reading it."""

import numpy as np
from scipy.linalg import get_blas_funcs

from .sparse import Sparse
from .types import Array, Operator, Vector, norm

BLOCK = 2**19  # bytes that stay in cache between two products, which halves the reads from memory


class Dense:
    """Products through the same BLAS as the factorizations, so that only one thread pool is busy."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self.gemv = get_blas_funcs("gemv", dtype=array.dtype)
        width = max(BLOCK // (max(len(array), 1) * array.itemsize), 4)
        self.blocks = [
            (part, array[:, part]) for k in range(0, array.shape[1], width) for part in [slice(k, k + width)]
        ]

    def matvec(self, x: Vector) -> Vector:
        return self.gemv(1.0, self.array, x)

    def rmatvec(self, y: Vector) -> Vector:
        return self.gemv(1.0, self.array, y, trans=1)

    def eliminate(self, weight: Vector, r: Vector, y: Vector, x: Vector) -> Vector:
        """Sets x = weight · (r − Aᵀy) and returns A x, in one pass."""
        Ax = np.zeros(y.size)
        for part, block in self.blocks:
            x[part] = weight[part] * (r[part] - self.gemv(1.0, block, y, trans=1))
            self.gemv(1.0, block, x[part], 1.0, Ax, overwrite_y=1)
        return Ax

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        dtype = self.array.dtype
        gemv = self.gemv
        sizes = norm(y) + 1e-300, norm(weight) + 1e-300  # bring both into float32's range
        y = (y / sizes[0]).astype(dtype)
        weight = np.maximum(weight / sizes[1], 1e-25).astype(dtype)
        out = np.zeros(y.size, dtype)
        for part, block in self.blocks:
            gemv(1.0, block, weight[part] * gemv(1.0, block, y, trans=1), 1.0, out, overwrite_y=1)
        return out.astype(float) * (sizes[0] * sizes[1])


def fastest_operator(matrix: Sparse) -> Operator:
    is_dense = matrix.nnz > max(0.3 * matrix.rows * matrix.columns, 5000)
    return Dense(matrix.to_dense()) if is_dense else matrix
