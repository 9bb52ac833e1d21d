"""The `dense` back end: block elimination with LAPACK's Cholesky factorization."""

from ..linalg.dense import DenseKKTFactor, dense_costs
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from .interface import PatternSolver, corrector_budget


class DenseSolver(PatternSolver):
    name = "dense"
    keeps_factor = True

    def __init__(self, P: Sparse, A: Sparse) -> None:
        super().__init__(P, A)
        self.blocks = DenseKKTFactor(P, A, self.A)
        self.block_flops = self.blocks.flops
        self.correctors = corrector_budget(*dense_costs(P, A))

    def describe(self) -> str:
        return str(self.blocks)

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.blocks = DenseKKTFactor(P, A, self.A)

    def refactor(self) -> None:
        self.blocks.factor(self.diagonal)

    def precondition(self, rhs: Vector, out: Vector) -> None:
        self.blocks.solve(rhs, out)

    estimate = precondition
