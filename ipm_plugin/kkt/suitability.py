"""Which back ends, and which endings, suit which problems."""

from ..errors import InputError
from ..linalg.implicit import Implicit, Matrix
from ..settings import Settings


def require_suitable(P: Matrix, A: Matrix, settings: Settings) -> None:
    backend = settings.backend
    if settings.crossover and (isinstance(P, Implicit) or P.nnz):
        raise InputError(
            "crossover=True takes only LPs: the optimum of a quadratic objective need not be a vertex, so it has no "
            "basis. For exact zeros, use polish=True"
        )
    if settings.crossover and isinstance(A, Implicit):
        raise InputError("crossover=True needs the entries of A, which is given by its products")
    if backend not in ("auto", "matrix_free") and (isinstance(P, Implicit) or isinstance(A, Implicit)):
        raise InputError(
            f"backend={backend!r} needs the entries of {'A' if isinstance(A, Implicit) else 'P'}, "
            "which is given by its products; use 'matrix_free' or 'auto'"
        )
    if backend == "stable" and P.nnz:
        raise InputError("backend='stable' takes only LPs, and this objective is quadratic; use 'auto'")
    others = {"krylov": "'projected_cg', 'minres_schur', 'minres_augmented'", "mixed": "'gmres'"}
    if backend in others and getattr(settings, f"{backend}_method") == "pcg" and P.coupled_columns().any():
        raise InputError(
            f"{backend}_method='pcg' needs a diagonal P, but column {P.coupled_columns().argmax()} has an entry "
            f"off the diagonal; use {others[backend]} or the default"
        )
