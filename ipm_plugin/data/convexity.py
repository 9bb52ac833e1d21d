"""Checks that P is symmetric and positive semidefinite, up to rounding."""

import numpy as np

from ..errors import Entry, InputError, fault_in
from ..linalg.implicit import Implicit, Matrix
from ..linalg.iterative.krylov import least_ritz_value, spectral_norm
from ..linalg.sparse import Sparse
from ..parameters.promises import INPUT
from ..runtime.limits import OutOfTime
from . import inputs
from .curvature import failing_pivot, is_diagonally_dominant, is_symmetric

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


def probe_curvature(P: Matrix) -> None:
    """Without a factor there is no proof, but a few Lanczos steps find all but slight negative curvature."""
    least, largest = least_ritz_value(P.matvec, P.columns)
    if least < -INPUT.indefiniteness * largest:
        raise fault_in("P", f"{INDEFINITE}: it has an eigenvalue of at most {least:.3g}")


def symmetric(P: Sparse) -> Sparse:
    if is_symmetric(P):
        return P
    given = P.to_scipy()
    mirrored = given.T
    difference = (given - mirrored).tocoo()
    root = np.sqrt(np.abs(P.diagonal()))
    allowed = INPUT.asymmetry * root[difference.row] * root[difference.col] + 1e-15 * np.abs(P.data).max()
    excess = np.abs(difference.data) / allowed
    if excess.max(initial=0) > 1:
        i, j = sorted((difference.row[excess.argmax()], difference.col[excess.argmax()]))
        hint = " Pass both triangles." if given[i, j] == 0 or given[j, i] == 0 else ""
        first = Entry("P", (int(i), int(j))), f" is {given[i, j]:.9g}"
        second = Entry("P", (int(j), int(i))), f" is {given[j, i]:.9g}"
        raise fault_in("P", "P is not symmetric: ", *first, " but ", *second, f".{hint}")
    return inputs.matrix("P", given / 2 + mirrored / 2, P.columns)


def require_semidefinite(P: Sparse) -> None:
    """P + εI has a Cholesky factor exactly when no eigenvalue of P is under −ε.

    ε is a share of the largest eigenvalue. The largest entry is no larger, and settles most cases.
    """
    if failing_pivot(P, INPUT.indefiniteness) is None:
        return
    diagonal = P.diagonal()
    largest = np.abs(P.data).max()
    unit = Sparse(P.rows, P.indptr, P.indices, P.data / largest)
    share = INPUT.indefiniteness * 1.05 * max(spectral_norm(unit.matvec, P.columns), 1.0)
    if diagonal.min() / largest < -share:
        j = int(diagonal.argmin())
        raise fault_in("P", f"{INDEFINITE}: ", Entry("P", (j, j)), f" is {diagonal[j]:.6g}")
    if (k := failing_pivot(P, share)) is not None:
        finding = f"{INDEFINITE}: it has an eigenvalue under {-share * largest:.3g}, found on reaching "
        raise fault_in("P", finding, Entry("P", (k, k)))
