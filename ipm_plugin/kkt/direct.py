"""The `direct` back end: a fresh sparse LDLᵀ in every iteration."""

from ..linalg.ldl import Plan, SparseKKTFactor
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from .interface import PatternSolver, corrector_budget


def solve_cost(P: Sparse, A: Sparse, plan: Plan) -> float:
    """The counted work of one checked solve, with the engine's vector work around it."""
    return plan.analysis.solve_cost + 4.0 * A.nnz + P.nnz + 15.0 * (A.rows + A.columns) + 1e4


class Direct(PatternSolver):
    name = "direct"
    keeps_factor = True

    def __init__(self, P: Sparse, A: Sparse, plan: Plan) -> None:
        super().__init__(P, A)
        self.ldl = SparseKKTFactor(plan, P, A)
        self.correctors = corrector_budget(plan.factor_cost, solve_cost(P, A, plan))

    def describe(self) -> str:
        return str(self.ldl.plan)

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.ldl.load(P, A)

    def refactor(self) -> None:
        self.ldl.factor(self.diagonal)

    def precondition(self, rhs: Vector, out: Vector) -> None:
        self.ldl.solve(rhs, out)

    estimate = precondition
