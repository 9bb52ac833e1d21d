"""Builds the back end that the settings name, or the one that is predicted cheapest."""

from ..linalg.ldl import plan_for
from ..linalg.sparse import Sparse
from ..settings import Settings
from .backend import Backend
from .dense import DenseBackend, dense_cost
from .direct import Direct


def build_backend(P: Sparse, A: Sparse, settings: Settings) -> Backend:
    if settings.backend == "dense":
        return DenseBackend(P, A)
    if settings.backend == "direct":
        return Direct(P, A, plan_for(P, A))
    dense = dense_cost(P, A)
    stored = float(A.rows) * A.columns + (float(P.columns) ** 2 if P.nnz > P.columns else 0)
    if A.nnz + P.nnz > max(0.6 * stored, 5000):  # no ordering could gain much
        return DenseBackend(P, A)
    plan = plan_for(P, A)
    return DenseBackend(P, A) if dense < 0.7 * plan.factor_cost else Direct(P, A, plan)
