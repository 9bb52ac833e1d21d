"""Dense matrices, and the dense factorization of K = [[P + diag(h), Aᵀ], [A, −diag(g)]] on LAPACK."""

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import blas, get_blas_funcs

from .gram import cholesky, scale_lower, weighted_gram
from .limits import checkpoint, reserve
from .sparse import Sparse
from .types import Array, Operator, Vector
from .vectors import norm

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

    def matvec(self, x: Vector, out: Vector | None = None) -> Vector:
        return blas.dgemv(1.0, self.array, x, y=out, overwrite_y=1)

    def rmatvec(self, y: Vector, out: Vector | None = None) -> Vector:
        return blas.dgemv(1.0, self.array, y, y=out, overwrite_y=1, trans=1)

    def both_products(self, x: Vector, y: Vector, Ax: Vector, Aty: Vector) -> None:
        Ax[:] = 0.0
        for part, block in self.blocks:
            Aty[part] = blas.dgemv(1.0, block, y, trans=1)
            blas.dgemv(1.0, block, x[part], 1.0, Ax, overwrite_y=1)

    def eliminate(self, weight: Vector, r: Vector, y: Vector, x: Vector) -> Vector:
        """Sets x = weight · (r − Aᵀy) and returns A x, in one pass."""
        Ax = np.zeros(y.size)
        for part, block in self.blocks:
            x[part] = weight[part] * (r[part] - blas.dgemv(1.0, block, y, trans=1))
            blas.dgemv(1.0, block, x[part], 1.0, Ax, overwrite_y=1)
        return Ax

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        dtype, gemv = self.array.dtype, self.gemv
        sizes = norm(y) + 1e-300, norm(weight) + 1e-300  # bring both into float32's range
        y, weight = (y / sizes[0]).astype(dtype), np.maximum(weight / sizes[1], 1e-25).astype(dtype)
        out = np.zeros(y.size, dtype)
        for part, block in self.blocks:
            gemv(1.0, block, weight[part] * gemv(1.0, block, y, trans=1), 1.0, out, overwrite_y=1)
        return out.astype(float) * (sizes[0] * sizes[1])


def fastest_operator(matrix: Sparse) -> Operator:
    is_dense = matrix.nnz > max(0.3 * matrix.rows * matrix.columns, 5000)
    return Dense(matrix.to_dense()) if is_dense else matrix


class Cholesky:
    """Factors a matrix scaled to unit diagonal, shifted by as little as it takes."""

    def __init__(self, size: int, dtype: DTypeLike) -> None:
        self.lower = np.zeros((size, size), dtype, order="F")
        self.trsv, self.trsm = get_blas_funcs(("trsv", "trsm"), dtype=dtype)

    def factor(
        self, diagonal: Vector, extra: Array | None, gram: Array | None = None, weight: float = 0.0
    ) -> None:
        """The matrix has this diagonal, and extra + weight · gram under it."""
        self.scale = 1 / np.sqrt(diagonal)
        shift, info = 2 * float(np.finfo(self.lower.dtype).eps), diagonal.size
        while info and shift < 1e3:
            scale_lower(
                extra, gram if gram is not None else self.lower, weight, self.scale, 1 + shift, self.lower
            )
            info = cholesky(self.lower)
            shift *= 10

    def divided(self, C: Array, scale: Vector) -> Array:
        """C diag(scale) L⁻ᵀ, a few rows at a time."""
        out, rows = np.empty_like(C), max(10**10 // (self.lower.size + 1), 32)
        for first in range(0, len(C) if C.size else 0, rows):
            checkpoint()
            part = (C[first : first + rows] * scale).astype(self.lower.dtype, copy=False)
            out[first : first + rows] = self.trsm(
                1.0, self.lower, part, side=1, lower=1, trans_a=1, overwrite_b=1
            )
        return out

    def solve(self, b: Vector) -> Vector:
        if not b.size:
            return b
        b = b * self.scale
        size = norm(b) + 1e-300  # brings b into float32's range
        half = self.trsv(self.lower, (b / size).astype(self.lower.dtype), lower=1, overwrite_x=1)
        return self.trsv(self.lower, half, lower=1, trans=1, overwrite_x=1) * (size * self.scale)


def elimination_flops(P: Sparse, A: Sparse) -> tuple[float, float]:
    """Of eliminating x first; and of eliminating the rows first, doubled because that is the less stable."""
    m, n = map(float, A.shape)
    hessian = n**3 / 3 + n * n * m if P.nnz and P.coupled_columns().any() else 0.0
    return hessian + m * m * n + m**3 / 3, 2 * (n * n * m + n**3 / 3)


def dense_costs(P: Sparse, A: Sparse) -> tuple[float, float]:
    """The counted work of a factorization and of a solve, in the units of a sparse plan's."""
    curved = float(P.columns) ** 2 if P.nnz > P.columns else 0.0
    factor = 0.022 * min(elimination_flops(P, A)) + 1.5 * (float(A.rows) * A.columns + curved) + 5e4
    return factor, A.nnz + 0.3 * P.nnz + 0.5 * (min(A.shape) ** 2 + curved) + 15.0 * sum(A.shape) + 5e4


class DenseKKTFactor:
    """Block elimination: Cholesky factors of one diagonal block and of its Schur complement.

    Writing K as ±[[B, Cᵀ], [C, −D]] with the block to eliminate first, the complement is D + C B⁻¹ Cᵀ.
    """

    def __init__(self, P: Sparse, A: Sparse, products: Operator, dtype: DTypeLike = np.float64) -> None:
        columns_first, rows_first = elimination_flops(P, A)
        self.rows_first = rows_first < columns_first
        self.n, self.products, self.flops = A.columns, products, min(columns_first, rows_first)
        self.curvature = np.maximum(P.diagonal(), 0)
        is_coupled, item = P.coupled_columns().any(), np.dtype(dtype).itemsize
        copies = (not isinstance(products, Dense)) + (self.rows_first or item == 4) + is_coupled
        size = 2.0 * item * (self.n if self.rows_first else A.rows) ** 2 + 8.0 * copies * A.rows * self.n
        reserve(size + is_coupled * (8.0 + item * (not self.rows_first)) * self.n**2, "the dense factor")
        self.P = P.to_dense() if is_coupled else None
        self.is_normal = self.P is None and not self.rows_first
        array = products.array if isinstance(products, Dense) else A.to_dense()
        self.C = np.asfortranarray(array.T if self.rows_first else array, dtype)
        self.is_full, self.rank = A.nnz > 0.9 * self.C.size, min(A.shape)
        self.squares = np.einsum("ij,ij->j", self.C, self.C)
        self.first = Cholesky(self.n, dtype) if self.P is not None and not self.rows_first else None
        self.complement = Cholesky(len(self.C), dtype)
        self.gram = np.zeros_like(self.complement.lower)

    def __str__(self) -> str:
        return f"dense Cholesky factors, {'rows' if self.rows_first else 'variables'} eliminated first"

    def factor(self, diagonal: Vector) -> None:
        h, g = diagonal[: self.n] + self.curvature, diagonal[self.n :]
        self.b, d = (g, h) if self.rows_first else (h, g)
        weight = 1 / self.b.min(initial=np.inf) or 1.0  # keeps the Gram matrix within float32's range
        C, scale = self.C, 1 / np.sqrt(weight * self.b)
        if self.first:
            self.first.factor(self.b, self.P)
            C, scale = self.first.divided(C, scale), np.ones(self.n)
        weighted_gram(C, scale, self.significant(scale), self.gram)
        total = d + weight * self.gram.diagonal().astype(float)
        self.complement.factor(total, self.P if self.rows_first else None, self.gram, weight)

    def significant(self, scale: Vector) -> Array:
        """The columns of C that would not vanish in the rounding of the Gram matrix.

        Only in a full C does every row hold a share of the heavy columns.
        """
        if self.first or not self.is_full:
            return np.arange(scale.size)
        shares = np.square(scale) * self.squares
        heavy = np.partition(shares, -self.rank)[-self.rank :]  # fewer than this many cannot span the rows
        return np.flatnonzero(
            shares >= min(np.finfo(self.gram.dtype).eps * shares.mean(), 1e-5 * heavy.min())
        )

    def solve_first(self, r: Vector) -> Vector:
        return self.first.solve(r) if self.first else r / self.b

    def solve(self, rhs: Vector, out: Vector) -> None:
        n, A = self.n, self.products
        if self.rows_first:
            out[:n] = self.complement.solve(rhs[:n] + A.rmatvec(self.solve_first(rhs[n:])))
            out[n:] = self.solve_first(A.matvec(out[:n]) - rhs[n:])
        else:
            out[n:] = self.complement.solve(A.matvec(self.solve_first(rhs[:n])) - rhs[n:])
            out[:n] = self.solve_first(rhs[:n] - A.rmatvec(out[n:]))
