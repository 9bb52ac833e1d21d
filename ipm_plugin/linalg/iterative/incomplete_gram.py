"""An incomplete Cholesky factor of S + diag(d) + B diag(weight) Bᵀ, in minimum-degree order."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...runtime.resources import reserve
from ..ordering.minimum_degree import minimum_degree
from ..types import Mask, Vector
from .incomplete import IncompleteCholesky


def affordable(counts: Vector, rows: int) -> Mask:
    """Leaves out the columns that would fill the product. Each costs a Krylov method a step or so instead."""
    threshold = counts.max(initial=0)
    while min(np.square(counts[counts <= threshold]).sum(), rows**2) > 10 * counts.sum() + 1e5:
        threshold /= 2
    return counts <= threshold


class IncompleteGram:
    def __init__(self, S: Any, B: Any, fill: float) -> None:
        size = B.shape[0]
        B = sp.csc_array(B)
        counts = np.diff(B.indptr).astype(float)
        self.formed = affordable(counts, size)
        self.fill = fill
        self.left_out = B[:, ~self.formed].power(2)
        B = B[:, self.formed]
        S = sp.csr_array((size, size) if S is None else S)
        entries = min(np.square(counts[self.formed]).sum() + S.nnz, size**2)
        reserve(entries * (24 + 6 * fill), "the incomplete factor")
        graph = sp.triu(abs(S) + abs(B) @ abs(B).T, 1)
        graph = sp.csr_array(graph + graph.T)
        self.order = minimum_degree(graph.indptr.astype(np.intc), graph.indices.astype(np.intc))
        self.S = S[self.order][:, self.order]
        self.B = sp.csr_array(B)[self.order]
        self.Bt = sp.csr_array(self.B.T)

    def factor(self, d: Vector, weight: Vector) -> None:
        weighted = self.B.copy()
        weighted.data *= weight[self.formed][weighted.indices]
        d = d + 1e-8 * (self.left_out @ weight[~self.formed])  # keeps the rest of the matrix definite
        M = self.S + sp.diags_array(d[self.order], format="csr") + weighted @ self.Bt if d.size else self.S
        self.cholesky = IncompleteCholesky(M, self.fill)

    def solve(self, b: Vector) -> Vector:
        return self.cholesky.solve(b, self.order)
