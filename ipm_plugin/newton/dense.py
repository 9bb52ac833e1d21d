"""The `dense` back end: block elimination with LAPACK's Cholesky factorization."""

from ..linalg.dense import DenseSaddleFactor, elimination_flops
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from .backend import Backend, corrector_budget


def dense_cost(P: Sparse, A: Sparse) -> float:
    """The counted work of one factorization, in the units of a sparse plan's."""
    columns_first, rows_first = elimination_flops(P, A)
    stored = float(A.rows) * A.columns + (float(P.columns) ** 2 if P.nnz > P.columns else 0)
    return 0.022 * min(columns_first, 2 * rows_first) + 5 * stored + 1e5


class DenseBackend(Backend):
    name = "dense"

    def __init__(self, P: Sparse, A: Sparse) -> None:
        super().__init__(P, A)
        self.blocks = DenseSaddleFactor(P, A, self.A)
        self.correctors = corrector_budget(dense_cost(P, A), 1.5 * (A.nnz + P.nnz) + 0.5 * min(A.shape) ** 2 + 5e4)

    def describe(self) -> str:
        return f"Cholesky factors, {'rows' if self.blocks.rows_first else 'variables'} eliminated first"

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.blocks = DenseSaddleFactor(P, A, self.A)

    def refactor(self) -> None:
        self.blocks.factor(self.diagonal)

    def precondition(self, rhs: Vector, out: Vector) -> None:
        self.blocks.solve(rhs, out)
