"""Checks that P is symmetric and positive semidefinite, up to rounding."""

import numpy as np

from ..errors import Entry, InputError, fault_in
from ..linalg.implicit import Implicit, Matrix
from ..linalg.iterative.krylov import least_ritz_value, spectral_norm
from ..linalg.sparse import Sparse
from ..linalg.types import Vector, norm
from ..parameters.promises import INPUT
from ..runtime.limits import OutOfTime
from . import inputs
from .curvature import failing_pivot, is_diagonally_dominant, is_symmetric

INDEFINITE = "P is indefinite, so the problem is not convex"
FORMED = 300  # an operator up to this order is formed, and tested as a stored matrix
BALANCING_ROUNDS = 8
LANCZOS_STEPS = 1000
REMOTE_STEPS = 200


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


def rounding_of(entries: Vector) -> float:
    """The share of its largest eigenvalue by which rounding may make a matrix of these entries indefinite."""
    sizes = np.abs(entries[entries != 0])
    with np.errstate(all="ignore"):
        is_float32 = sizes.max(initial=0) >= 2**24 and (sizes == sizes.astype(np.float32)).all()
        if (sizes == sizes.round()).all() and sizes.max(initial=0) < 2**53 and not is_float32:
            return INPUT.whole_rounding
        digits = sizes / 10 ** (np.floor(np.log10(sizes)) + 1 - INPUT.decimal_digits)
        is_short = (np.abs(digits - digits.round()) < 1e-6).all()
    return INPUT.decimal_rounding if is_short else INPUT.rounding


def probe_curvature(P: Matrix) -> None:
    """Without a factor there is no proof. Lanczos's method looks for negative curvature, in balanced units."""
    if isinstance(P, Implicit) and P.columns <= FORMED and not P.is_remote:
        formed = np.array([P.matvec(column) for column in np.eye(P.columns)])
        require_semidefinite(inputs.matrix("P", (formed + formed.T) / 2, P.columns))
        return
    unit = balancing(P)
    steps = REMOTE_STEPS if isinstance(P, Implicit) and P.is_remote else LANCZOS_STEPS
    least, largest = least_ritz_value(lambda v: unit * P.matvec(unit * v), P.columns, steps)
    if least < -INPUT.rounding * largest:
        raise fault_in("P", f"{INDEFINITE}: in balanced units it has an eigenvalue of at most {least / largest:.3g}")


def balancing(P: Matrix) -> Vector:
    """Factors d that give the rows of diag(d) P diag(d) about one length."""
    unit = np.ones(P.columns)
    rng = np.random.default_rng(0)
    for _ in range(BALANCING_ROUNDS):
        lengths = unit * np.abs([P.matvec(unit * rng.standard_normal(unit.size)) for _ in range(4)]).max(axis=0)
        unit /= np.sqrt(np.where(lengths > 0, lengths, 1))
        if lengths.max() < 100 * lengths[lengths > 0].min(initial=np.inf):
            break
    return unit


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
    """P is scaled to a unit diagonal, so that units do not matter. Then P + εI has a Cholesky factor exactly when no
    eigenvalue is under −ε."""
    diagonal = P.diagonal()
    is_wrong = (diagonal < 0) | ((diagonal == 0) & (np.diff(P.indptr) > 0))
    if is_wrong.any():
        j = int(is_wrong.argmax())
        finding = f" is {diagonal[j]:.6g}" if diagonal[j] else " is 0, but others in its row are not"
        raise fault_in("P", f"{INDEFINITE}: ", Entry("P", (j, j)), finding)
    factor = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    unit = P.scaled(factor, factor)
    if norm(unit.data) < 2 and failing_pivot(unit, INPUT.whole_rounding) is None:
        return
    sizes = Sparse(P.rows, P.indptr, P.indices, np.minimum(np.abs(unit.data), 1))
    shift = rounding_of(P.data) * 1.05 * max(spectral_norm(sizes.matvec, P.columns), 1.0)
    unit = Sparse(P.rows, P.indptr, P.indices, unit.data.clip(-2, 2))
    if (k := failing_pivot(unit, shift)) is not None:
        finding = f"{INDEFINITE}: with a unit diagonal it has an eigenvalue under {-shift:.3g}, found on reaching "
        raise fault_in("P", finding, Entry("P", (k, k)))
