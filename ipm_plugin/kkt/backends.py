"""Builds the back ends that are written in Python. They are imported only when one is wanted."""

from ..linalg.factorization import Factorization
from ..linalg.implicit import Matrix
from ..linalg.sparse import Sparse
from ..settings import Settings
from .bridge import PythonSolver
from .krylov import build_krylov
from .matrix_free import MatrixFree
from .mixed import Mixed
from .reuse import Reuse


def build(name: str, P: Matrix, A: Matrix, factorization: Factorization | None, settings: Settings) -> PythonSolver:
    """`factorization` has been analysed, for the back ends that use one."""
    if name == "matrix_free" or not (isinstance(P, Sparse) and isinstance(A, Sparse)):
        return MatrixFree(P, A, settings.rank)
    if factorization is None:
        return build_krylov(P, A, settings)
    return Reuse(P, A, factorization) if name == "reuse" else Mixed(P, A, factorization, settings.mixed_method)
