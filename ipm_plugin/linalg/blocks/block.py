"""One block, as a worker holds it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...parameters.tuning import REFINEMENT
from ...runtime.resources import Resources
from ...runtime.threads import blas_threads
from ..sparse import Sparse
from ..types import Array, Indices, Mask, Vector
from .partial import PartialLDL

Allowed = tuple[float, float, float]  # residuals: at positive nodes, at negative ones, and one not worth refining


def residual_ratio(residual: Vector, sign: Array, allowed: Allowed) -> float:
    ratio = np.max(np.abs(residual) / np.where(sign > 0, allowed[0], allowed[1]), initial=0.0)
    return float(ratio) if np.isfinite(ratio) else np.inf


class RemoteBlock:
    """A Dask actor."""

    def call(self, calls: list[tuple[Any, ...]], limits: tuple[float | None, float | None, int]) -> Any:
        """The answers of some methods, which run within the limits on time, memory and threads.

        An error is returned and not raised, so that whatever Dask raises means a lost worker.
        """
        try:
            with Resources(*limits), blas_threads(1):
                return [getattr(self, name)(*arguments) for name, *arguments in calls]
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
        self.whole = whole
        self.sign = np.array(sign[:inner])
        self.ldl = PartialLDL(kept_zeros(whole), pieces, np.array(sign), np.array(bare))
        self.ldl.load(whole.data)
        return self.ldl.costs

    def factor(self, diagonal: Vector, changed: Vector) -> Array:
        """`changed` replaces the last values. Returns the lower triangle of −BᵀK⁻¹B."""
        if changed.size:
            self.values[self.count - changed.size : self.count] = changed
            self.whole.data[:] = self.values[self.source]
            self.ldl.load(self.whole.data)
        self.diagonal = self.sign * diagonal
        return self.ldl.factor(diagonal)

    def forward(self, rhs: Vector) -> Vector:
        self.rhs = rhs
        return self.ldl.forward(rhs)

    def backward(self, linking: Vector, allowed: Allowed | None) -> tuple[Vector, float, Vector]:
        """x = K⁻¹(rhs − B linking). If a residual is `allowed`, x is refined, and comes with its ratio and Bᵀx."""
        x = self.ldl.backward(np.array(linking))
        if allowed is None:
            return x, 0.0, np.zeros_like(linking)
        residual, product = self.measured(x, linking)
        ratio = residual_ratio(residual, self.sign, allowed)
        if ratio > 1 and np.abs(residual).max() > allowed[2]:
            self.ldl.forward(residual)
            refined = x + self.ldl.backward(np.zeros_like(linking))
            residual, refined_product = self.measured(refined, linking)
            if (better := residual_ratio(residual, self.sign, allowed)) < REFINEMENT.fall * ratio:
                return refined, better, refined_product
        return x, ratio, product

    def measured(self, x: Vector, linking: Vector) -> tuple[Vector, Vector]:
        """rhs − Kx − B linking, and Bᵀx."""
        product = self.whole @ np.concatenate((x, linking))
        return self.rhs - product[: x.size] - self.diagonal * x, product[x.size :]


def kept_zeros(matrix: sp.csc_array) -> Sparse:
    return Sparse(matrix.shape[0], matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data)
