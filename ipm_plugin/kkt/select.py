"""Builds the back end that the settings name, or the one that is predicted cheapest.

Costs are counted work, in about nanoseconds, for one iteration.
"""

from numpy.typing import DTypeLike

from ..errors import InputError
from ..linalg.dense import DenseKKTFactor, dense_costs
from ..linalg.implicit import Implicit, Matrix
from ..linalg.ldl import Plan, SparseKKTFactor, plan_for
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Operator
from ..settings import Settings
from .dense import DenseSolver
from .direct import Direct, solve_cost
from .interface import KKTSolver, corrector_budget
from .krylov import build_krylov
from .matrix_free import MatrixFree
from .mixed import Mixed
from .reuse import Reuse

# Ratios of a factorization's cost to a solve's, above which a method wins
MIXED_WINS = 15.0
REUSE_WINS = 400.0
LEAST_STEPS = 10  # extra Krylov steps that `mixed` always allows a float32 factor


def require_suitable(P: Matrix, A: Matrix, settings: Settings) -> None:
    if settings.backend not in ("auto", "matrix_free") and (
        isinstance(P, Implicit) or isinstance(A, Implicit)
    ):
        raise InputError(
            f"backend={settings.backend!r} needs the entries of {'A' if isinstance(A, Implicit) else 'P'}, "
            "which is given by its products; use 'matrix_free' or 'auto'"
        )
    if settings.backend == "stable" and P.nnz:
        raise InputError("backend='stable' takes only LPs, and this objective is quadratic; use 'auto'")
    if settings.backend == "krylov" and settings.krylov_method == "pcg" and P.coupled_columns().any():
        raise InputError(
            f"krylov_method='pcg' needs a diagonal P, but column {P.coupled_columns().argmax()} has an entry "
            "off the diagonal; use 'projected_cg', 'minres_schur', 'minres_augmented' or the default"
        )


def build_backend(P: Matrix, A: Matrix, settings: Settings, free: Mask | None = None) -> KKTSolver:
    name = settings.backend
    if name == "matrix_free" or isinstance(P, Implicit) or isinstance(A, Implicit):
        backend: KKTSolver = MatrixFree(P, A, settings.rank)
        backend.reason = "a matrix is given by its products" if name == "auto" else ""
        return backend
    if name == "dense":
        return DenseSolver(P, A)
    if name == "direct":
        return Direct(P, A, plan_for(P, A, free))
    if name == "krylov":
        return build_krylov(P, A, settings)
    if name == "reuse":
        return Reuse(P, A, plan_for(P, A, free))
    plan = sparse_plan(P, A, free)
    if name == "mixed":
        return mixed(P, A, plan)
    factor, solve = costs(P, A, plan)
    if plan and factor > REUSE_WINS * solve:
        backend = Reuse(P, A, plan)
    elif factor > MIXED_WINS * solve and (plan is None or plan.is_normal):
        backend = mixed(P, A, plan)
    else:
        backend = Direct(P, A, plan) if plan else DenseSolver(P, A)
    backend.reason = (
        f"a {'sparse' if plan else 'dense'} factorization costs about {factor / solve:.1f} solves"
    )
    return backend


def sparse_plan(P: Sparse, A: Sparse, free: Mask | None) -> Plan | None:
    """None where dense factors are cheaper."""
    stored = float(A.rows) * A.columns + (float(P.columns) ** 2 if P.nnz > P.columns else 0)
    if A.nnz + P.nnz > max(0.6 * stored, 5000):  # no ordering could gain much
        return None
    plan = plan_for(P, A, free)
    return None if plan.factor_cost > 1e5 and dense_costs(P, A)[0] < 0.7 * plan.factor_cost else plan


def costs(P: Sparse, A: Sparse, plan: Plan | None) -> tuple[float, float]:
    return (plan.factor_cost, solve_cost(P, A, plan)) if plan else dense_costs(P, A)


def mixed(P: Sparse, A: Sparse, plan: Plan | None) -> Mixed:
    factor, solve = costs(P, A, plan)
    plan = plan and plan.with_supernodes()

    def build(P: Sparse, A: Sparse, products: Operator, dtype: DTypeLike) -> SparseKKTFactor | DenseKKTFactor:
        return SparseKKTFactor(plan, P, A, dtype) if plan else DenseKKTFactor(P, A, products, dtype)

    return Mixed(P, A, build, corrector_budget(factor / 4, solve), max(0.5 * factor / solve, LEAST_STEPS))
