"""Checks that P is symmetric and positive semidefinite, up to rounding."""

import numpy as np

from ..errors import InputError
from ..linalg.implicit import Implicit, Matrix
from ..linalg.krylov import least_ritz_value, spectral_norm
from ..linalg.limits import OutOfTime
from ..linalg.sparse import Sparse
from ..parameters.values import INPUT
from . import inputs
from .checks import failing_pivot

INDEFINITE = "P is indefinite, so the problem is not convex"


def convex_hessian(P: Matrix) -> Matrix:
    """P made exactly symmetric, or an InputError."""
    if P.rows != P.columns:
        raise InputError(f"P has shape {P.shape}, but q has {P.columns} entries")
    if isinstance(P, Implicit):
        probe_curvature(P)
        return P
    P = symmetric(P)
    try:
        if not is_diagonally_dominant(P):
            require_semidefinite(P)
    except MemoryError:
        probe_curvature(P)
    except OutOfTime:  # the solve that follows has no time left either
        pass
    return P


def is_diagonally_dominant(P: Sparse) -> bool:
    return bool((P.abs_rmatvec(np.ones(P.rows)) / 2 <= P.diagonal()).all())


def probe_curvature(P: Matrix) -> None:
    """Without a factor there is no proof, but a few Lanczos steps find all but slight negative curvature."""
    least, largest = least_ritz_value(P.matvec, P.columns)
    if least < -INPUT.indefiniteness * largest:
        raise InputError(f"{INDEFINITE}: it has an eigenvalue of at most {least:.3g}")


def symmetric(P: Sparse) -> Sparse:
    mirror = P.transposed()
    if all(np.array_equal(getattr(P, part), getattr(mirror, part)) for part in ("indptr", "indices", "data")):
        return P
    given, mirrored = P.to_scipy(), mirror.to_scipy()
    difference = (given - mirrored).tocoo()
    root = np.sqrt(np.abs(P.diagonal()))
    allowed = INPUT.asymmetry * root[difference.row] * root[difference.col] + 1e-15 * np.abs(P.data).max()
    excess = np.abs(difference.data) / allowed
    if excess.max(initial=0) > 1:
        i, j = sorted((difference.row[excess.argmax()], difference.col[excess.argmax()]))
        hint = " Pass both triangles." if given[i, j] == 0 or given[j, i] == 0 else ""
        raise InputError(
            f"P is not symmetric: P[{i}, {j}] is {given[i, j]:.9g} but P[{j}, {i}] is {given[j, i]:.9g}.{hint}"
        )
    return inputs.matrix("P", given / 2 + mirrored / 2, P.columns)


def require_semidefinite(P: Sparse) -> None:
    """P + εI has a Cholesky factor exactly when no eigenvalue of P is under −ε."""
    diagonal, largest = P.diagonal(), np.abs(P.data).max()
    unit = Sparse(P.rows, P.indptr, P.indices, P.data / largest)
    shift = INPUT.indefiniteness * 1.05 * max(spectral_norm(unit.matvec, P.columns), 1.0)
    if diagonal.min() / largest < -shift:
        at = diagonal.argmin()
        raise InputError(f"{INDEFINITE}: P[{at}, {at}] is {diagonal[at]:.6g}")
    if (j := failing_pivot(unit, shift)) is not None:
        raise InputError(
            f"{INDEFINITE}: it has an eigenvalue under {-shift * largest:.3g}, found on reaching P[{j}, {j}]"
        )
