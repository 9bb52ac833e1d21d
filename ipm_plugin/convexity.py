"""Checks that P is symmetric and positive semidefinite, up to rounding."""

import numpy as np
from scipy.linalg import lapack

from . import inputs
from .errors import InputError
from .linalg import checks
from .linalg.ldl import SaddleFactor, plan_for
from .linalg.sparse import Sparse

ASYMMETRY = 1e-6  # of sqrt(P_ii P_jj): a few float32 roundings
INDEFINITENESS = 1e-5  # of the largest eigenvalue


def convex_hessian(P: Sparse) -> Sparse:
    """P made exactly symmetric, or an InputError."""
    if P.rows != P.columns:
        raise InputError(f"P has shape {P.shape}, but q has {P.columns} entries")
    P = symmetric(P)
    if not checks.is_diagonally_dominant(P):
        require_semidefinite(P)
    return P


def symmetric(P: Sparse) -> Sparse:
    mirror = P.transposed()
    if P.same_pattern(mirror) and np.array_equal(P.data, mirror.data):
        return P
    given, mirrored = P.to_scipy(), mirror.to_scipy()
    difference = (given - mirrored).tocoo()
    root = np.sqrt(np.abs(P.diagonal()))
    allowed = ASYMMETRY * root[difference.row] * root[difference.col] + 1e-15 * np.abs(P.data).max()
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
    shift = INDEFINITENESS * largest_eigenvalue(unit)
    if diagonal.min() / largest < -shift:
        j = diagonal.argmin()
        raise InputError(f"P is indefinite, so the problem is not convex: P[{j}, {j}] is {diagonal[j]:.6g}")
    if (j := failing_pivot(unit, shift)) is not None:
        raise InputError(
            f"P is indefinite, so the problem is not convex: it has an eigenvalue under {-shift * largest:.3g}, "
            f"found on reaching P[{j}, {j}]"
        )


def largest_eigenvalue(P: Sparse) -> float:
    """The spectral radius, from below, by the power method. P's largest entry is 1."""
    v, radius = np.cos(np.arange(P.columns) ** 2.0) + 0.5, 0.0
    for _ in range(30):
        v = P.matvec(v / max(np.sqrt(v @ v), 1e-300))
        radius, previous = float(np.sqrt(v @ v)), radius
        if radius <= 1.01 * previous:
            break
    return 1.05 * max(radius, 1.0)


def failing_pivot(P: Sparse, shift: float) -> int | None:
    n = P.columns
    if n < 100 or n * n < 10 * P.nnz:
        dense = P.to_dense()
        dense.flat[:: n + 1] += shift
        info = lapack.dpotrf(dense, lower=1, overwrite_a=1, clean=0)[1]
        return info - 1 if info else None
    no_rows = Sparse.zeros(0, n)
    factor = SaddleFactor(plan_for(P, no_rows, factorizations=1), P, no_rows)
    if not factor.factor(np.full(n, shift)):
        return None
    return int(factor.plan.analysis.order[factor.ldl.first_replaced])
