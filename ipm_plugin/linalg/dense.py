"""Dense matrices, and the dense factorization of K = [[P + diag(h), Aᵀ], [A, −diag(g)]] on LAPACK."""

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import blas, get_blas_funcs, get_lapack_funcs

from .sparse import Sparse
from .types import Array, Operator, Vector


class Dense:
    """Products through the same BLAS as the factorizations, so that only one thread pool is busy."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def matvec(self, x: Vector, out: Vector | None = None) -> Vector:
        return blas.dgemv(1.0, self.array, x, y=out, overwrite_y=1)

    def rmatvec(self, y: Vector, out: Vector | None = None) -> Vector:
        return blas.dgemv(1.0, self.array, y, y=out, overwrite_y=1, trans=1)


def fastest_operator(matrix: Sparse) -> Operator:
    is_dense = matrix.nnz > max(0.3 * matrix.rows * matrix.columns, 5000)
    return Dense(matrix.to_dense()) if is_dense else matrix


class Cholesky:
    """Factors a matrix scaled to unit diagonal, shifted by as little as it takes."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self.least_shift = float(np.finfo(self.dtype).eps)
        self.potrf = get_lapack_funcs("potrf", dtype=self.dtype)
        self.trsv, self.trsm = get_blas_funcs(("trsv", "trsm"), dtype=self.dtype)

    def factor(self, matrix: Array) -> None:
        """Reads the lower triangle of a matrix with unit diagonal."""
        shift, info = 2 * self.least_shift, 1
        while info and shift < 1e3:
            self.lower = matrix.astype(self.dtype, order="F")
            self.lower.flat[:: len(matrix) + 1] += shift
            info = self.potrf(self.lower, lower=1, overwrite_a=1, clean=0)[1] if len(matrix) else 0
            shift *= 10

    def solve(self, b: Vector) -> Vector:
        if not b.size:
            return b
        size = np.abs(b).max() + 1e-300  # brings b into float32's range
        half = self.trsv(self.lower, (b / size).astype(self.dtype), lower=1, overwrite_x=1)
        return self.trsv(self.lower, half, lower=1, trans=1, overwrite_x=1).astype(float) * size


def elimination_flops(P: Sparse, A: Sparse) -> tuple[float, float]:
    """Of eliminating x first, and of eliminating the rows first."""
    m, n = map(float, A.shape)
    hessian = n**3 / 3 + n * n * m if P.coupled_columns().any() else 0.0
    return hessian + m * m * n + m**3 / 3, n * n * m + n**3 / 3


class DenseSaddleFactor:
    """Block elimination: Cholesky factors of one diagonal block and of its Schur complement.

    Writing K as ±[[B, Cᵀ], [C, −D]] with the block to eliminate first, the complement is D + C B⁻¹ Cᵀ.
    """

    def __init__(self, P: Sparse, A: Sparse, products: Operator, dtype: DTypeLike = np.float64) -> None:
        columns_first, rows_first = elimination_flops(P, A)
        self.rows_first = 2 * rows_first < columns_first
        self.n, self.products, self.dtype = A.columns, products, np.dtype(dtype)
        self.curvature = np.maximum(P.diagonal(), 0)
        self.P = P.to_dense() if P.coupled_columns().any() else None
        array = products.array if isinstance(products, Dense) else A.to_dense()
        self.C = np.asfortranarray(array.T) if self.rows_first else array
        self.squares = np.square(self.C, dtype=float)
        self.first, self.complement = Cholesky(dtype), Cholesky(dtype)
        self.syrk = get_blas_funcs("syrk", dtype=self.dtype)

    def factor(self, diagonal: Vector) -> None:
        h, g = diagonal[: self.n] + self.curvature, diagonal[self.n :]
        b, d = (g, h) if self.rows_first else (h, g)
        self.first_scale = 1 / np.sqrt(b)
        self.scale = 1 / np.sqrt(d + self.squares @ (1 / b))
        W = self.C * self.first_scale
        W *= self.scale[:, None]
        W = W.astype(self.dtype, copy=False)
        if self.P is not None and not self.rows_first:
            self.first.factor(unit_diagonal(self.P, self.first_scale, 1.0))
            if W.size:
                W = self.first.trsm(1.0, self.first.lower, W, side=1, lower=1, trans_a=1, overwrite_b=1)
        M = self.syrk(1.0, W, lower=1) if W.size else np.zeros((d.size, d.size), order="F")
        if self.P is not None and self.rows_first:
            M += unit_diagonal(self.P, self.scale, 0.0)
        M.flat[:: d.size + 1] += d * self.scale**2
        self.complement.factor(M)

    def solve_first(self, r: Vector) -> Vector:
        if self.P is None or self.rows_first:
            return r * self.first_scale**2
        return self.first_scale * self.first.solve(self.first_scale * r)

    def solve(self, rhs: Vector, out: Vector) -> None:
        n, A = self.n, self.products
        if self.rows_first:
            out[:n] = self.scale * self.complement.solve(
                self.scale * (rhs[:n] + A.rmatvec(self.solve_first(rhs[n:])))
            )
            out[n:] = self.solve_first(A.matvec(out[:n]) - rhs[n:])
        else:
            out[n:] = self.scale * self.complement.solve(
                self.scale * (A.matvec(self.solve_first(rhs[:n])) - rhs[n:])
            )
            out[:n] = self.solve_first(rhs[:n] - A.rmatvec(out[n:]))


def unit_diagonal(P: Array, scale: Vector, diagonal: float) -> Array:
    scaled = P * scale
    scaled *= scale[:, None]
    scaled.flat[:: scale.size + 1] = diagonal
    return scaled
