"""Matrices known only by their products, and what can be estimated from those."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..runtime.resources import checkpoint
from .sparse import Sparse
from .types import Array, Mask, Vector

PROBES = 16  # random vectors behind an estimate
NOISE = (2 / PROBES) ** 0.5  # at most this deviation is left in the logarithm of a mean of so many squares


def probes(size: int, count: int = PROBES) -> Iterator[Vector]:
    """Entries of mean 0 and variance 1. Plain signs would cancel exactly in some short rows."""
    rng = np.random.default_rng(size)
    for _ in range(count):
        checkpoint()
        yield rng.uniform(-(3**0.5), 3**0.5, size)


def with_signs(v: Vector) -> list[Vector]:
    return [np.abs(v), *(np.copysign(v, z) for z in probes(v.size, 2))]


def denoised(squares: Vector) -> Vector:
    """Pulls estimates together as far as noise explains their spread (James and Stein; Efron and Morris).

    A noisy diagonal would spoil a matrix that was well scaled to begin with.
    """
    known = squares > 0
    if not known.any():
        return squares
    deviation = np.log(squares[known])
    deviation -= np.median(deviation)
    share = min(1.2 * NOISE**2 / max(float(np.minimum(deviation**2, 4).mean()), 1e-30), 1.0)
    squares[known] *= np.exp(-np.clip(share * deviation, -4 * NOISE, 4 * NOISE))
    return squares


class Implicit(ABC):
    """Stands in for `Sparse` wherever entries are not needed. Subclasses override what they know exactly."""

    is_exact = False  # whether `row_squares` is more than an estimate
    is_remote = False  # whether each call is a round trip, so that few large ones are cheapest
    given: Any = None  # the user's object

    def __init__(self, rows: int, columns: int) -> None:
        self.shape = self.rows, self.columns = rows, columns
        self.nnz = rows * columns  # as far as is known

    @abstractmethod
    def matvec(self, x: Vector) -> Vector:
        """A x, in a new array."""

    @abstractmethod
    def rmatvec(self, y: Vector) -> Vector:
        """Aᵀ y, in a new array."""

    def both_products(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self.matvec(x), self.rmatvec(y)

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        """A diag(weight) Aᵀ y."""
        v = self.rmatvec(y)
        v *= weight
        return self.matvec(v)

    def gram_columns(self, weight: Vector, chosen: Array) -> Array:
        """Some columns of A diag(weight) Aᵀ, as the rows of the result."""
        return np.array([self.gram_matvec(weight, 1.0 * (np.arange(self.rows) == i)) for i in chosen])

    def sketch(self, weight: Vector) -> Array:
        """Samples, as rows, whose squares sum to about the diagonal of A diag(weight) Aᵀ."""
        root = np.sqrt(weight / PROBES)
        return np.array([self.matvec(root * z) for z in probes(self.columns)])

    def row_squares(self, weight: Vector) -> Vector:
        """Σⱼ Aᵢⱼ² weightⱼ: the diagonal of A diag(weight) Aᵀ."""
        root = np.sqrt(weight / PROBES)
        total = np.zeros(self.rows)
        return denoised(sum((self.matvec(root * z) ** 2 for z in probes(self.columns)), total))

    def column_squares(self, weight: Vector) -> Vector:
        root = np.sqrt(weight / PROBES)
        total = np.zeros(self.columns)
        return denoised(sum((self.rmatvec(root * z) ** 2 for z in probes(self.rows)), total))

    def abs_matvec(self, x: Vector) -> Vector:
        """At most |A| |x|, so that an error measured against it is never understated."""
        return np.abs([self.matvec(v) for v in with_signs(x)]).max(0)

    def abs_rmatvec(self, y: Vector) -> Vector:
        return np.abs([self.rmatvec(v) for v in with_signs(y)]).max(0)

    def scaled(self, left: Vector, right: Vector) -> "Implicit":
        return Scaled(self, left, right)

    def transposed(self) -> "Implicit":
        return Transposed(self)

    def diagonal(self) -> Vector:
        """Of a semidefinite matrix. Exact if the matrix is diagonal."""
        return self.estimated_diagonal

    def coupled_columns(self) -> Mask:
        return np.full(self.columns, not self.is_diagonal)

    @cached_property
    def is_diagonal(self) -> bool:
        v = np.random.default_rng(0).uniform(1, 2, self.columns)
        return np.allclose(self.matvec(v), v * self.matvec(np.ones(self.columns)), rtol=1e-12, atol=0)

    @cached_property
    def estimated_diagonal(self) -> Vector:
        """Scales the rows to unit length, then takes the scaled diagonal to be constant, at its mean."""
        if self.is_diagonal:
            return np.maximum(self.matvec(np.ones(self.columns)), 0)
        weight = np.ones(self.columns)
        used = np.ones(self.columns, bool)
        for _ in range(8):
            lengths = np.sqrt(weight * self.row_squares(weight))
            used = lengths > 0
            weight[used] /= lengths[used]
            if lengths.max() < 3 * lengths[used].min():
                break
        samples = (np.sqrt(weight) * z for z in probes(self.columns, 4))
        return used * max(float(np.mean([v @ self.matvec(v) for v in samples])) / used.sum(), 1e-3) / weight


Matrix: TypeAlias = Sparse | Implicit


class Transposed(Implicit):
    """Aᵀ."""

    def __init__(self, inner: Implicit) -> None:
        super().__init__(inner.columns, inner.rows)
        self.inner = inner

    def matvec(self, x: Vector) -> Vector:
        return self.inner.rmatvec(x)

    def rmatvec(self, y: Vector) -> Vector:
        return self.inner.matvec(y)

    def abs_matvec(self, x: Vector) -> Vector:
        return self.inner.abs_rmatvec(x)


class Scaled(Implicit):
    """diag(left) A diag(right)."""

    def __init__(self, inner: Implicit, left: Vector, right: Vector) -> None:
        super().__init__(*inner.shape)
        self.inner = inner
        self.left = left
        self.right = right
        self.is_exact = inner.is_exact
        self.is_remote = inner.is_remote
        self.weights = right, right  # the last weight, and the same for the inner matrix

    def inner_weight(self, weight: Vector) -> Vector:
        """Kept, because a Krylov method passes the same array in every step."""
        if weight is not self.weights[0]:
            self.weights = weight, weight * self.right**2
        return self.weights[1]

    def matvec(self, x: Vector) -> Vector:
        return self.left * self.inner.matvec(self.right * x)

    def rmatvec(self, y: Vector) -> Vector:
        return self.right * self.inner.rmatvec(self.left * y)

    def both_products(
        self,
        x: Vector,
        y: Vector,
    ) -> tuple[Vector, Vector]:
        Ax, Aty = self.inner.both_products(self.right * x, self.left * y)
        return self.left * Ax, self.right * Aty

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        return self.left * self.inner.gram_matvec(self.inner_weight(weight), self.left * y)

    def gram_columns(self, weight: Vector, chosen: Array) -> Array:
        return self.inner.gram_columns(self.inner_weight(weight), chosen) * self.left * self.left[chosen, None]

    def row_squares(self, weight: Vector) -> Vector:
        if not self.is_exact:  # noise is told from spread only after scaling
            return super().row_squares(weight)
        return self.left**2 * self.inner.row_squares(weight * self.right**2)

    def abs_matvec(self, x: Vector) -> Vector:
        return np.abs(self.left) * self.inner.abs_matvec(self.right * x)

    def abs_rmatvec(self, y: Vector) -> Vector:
        return np.abs(self.right) * self.inner.abs_rmatvec(self.left * y)

    def diagonal(self) -> Vector:
        return self.left * self.inner.diagonal() * self.right

    def coupled_columns(self) -> Mask:
        return self.inner.coupled_columns()


class Stored(Implicit):
    """An ordinary matrix behind the same interface."""

    is_exact = True

    def __init__(self, matrix: Sparse) -> None:
        super().__init__(*matrix.shape)
        self.matrix = matrix
        self.nnz = matrix.nnz

    @cached_property
    def squares(self) -> Sparse:
        return Sparse(self.rows, self.matrix.indptr, self.matrix.indices, self.matrix.data**2)

    def matvec(self, x: Vector) -> Vector:
        return self.matrix.matvec(x)

    def rmatvec(self, y: Vector) -> Vector:
        return self.matrix.rmatvec(y)

    @cached_property
    def array(self) -> Array:
        return np.asarray(self.matrix.to_scipy().toarray())

    def gram_columns(self, weight: Vector, chosen: Array) -> Array:
        if 4 * self.nnz < self.rows * self.columns:
            return super().gram_columns(weight, chosen)
        return np.asarray((self.array[chosen] * weight) @ self.array.T)

    def row_squares(self, weight: Vector) -> Vector:
        return self.squares.matvec(weight)

    def column_squares(self, weight: Vector) -> Vector:
        return self.squares.rmatvec(weight)

    def diagonal(self) -> Vector:
        return self.matrix.diagonal()

    def coupled_columns(self) -> Mask:
        return self.matrix.coupled_columns()


def as_implicit(matrix: Matrix) -> Implicit:
    return matrix if isinstance(matrix, Implicit) else Stored(matrix)
