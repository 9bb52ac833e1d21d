"""Writes a convex quadratic xᵀQx + aᵀx as ‖Fx + d‖² − ‖d‖² + restᵀx, one connected block of Q at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..linalg.types import Mask, Vector
from .convexity import rounding_of

Indices = NDArray[np.intp]

ROUNDING = 64 * np.finfo(float).eps
LARGEST_DENSE_BLOCK = 300  # a larger one is factored densely only if it has many entries
DENSE_SHARE = 0.05
SOUND_PIVOT = 1e-6  # a large block with no smaller pivot is regular
LEAST_SHIFT = 1e-14  # of the unit diagonal, by which the dependent variables of a large block are found
CHUNK = 256  # dependent variables in one solve


class Entries(NamedTuple):
    """A sparse matrix. Unlike SciPy's, it costs next to nothing to make."""

    row: Indices
    column: Indices
    value: Vector

    def where(self, chosen: Any) -> "Entries":
        return Entries(self.row[chosen], self.column[chosen], self.value[chosen])


class SquareRoot(NamedTuple):
    """FᵀF = Q and 2Fᵀd + rest = a. F has as many rows as d has entries."""

    F: Entries
    d: Vector
    rest: Vector
    is_separable: bool  # whether Q is diagonal, so that ‖d‖² has only a few roundings


class Indefinite(Exception):
    """Q has negative curvature in the block that holds this variable."""

    def __init__(self, variable: int) -> None:
        self.variable = variable


def joined(pieces: list[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*pieces, strict=True)))


def square_root(diagonal: Vector, upper: Entries, a: Vector) -> SquareRoot:
    """`upper` has the entries of Q above its diagonal, each once and none zero."""
    is_coupled = np.zeros(diagonal.size, bool)
    is_coupled[upper.row] = True
    is_coupled[upper.column] = True
    is_wrong = (diagonal < 0) | (is_coupled & (diagonal == 0))
    if is_wrong.any():
        raise Indefinite(int(is_wrong.argmax()))
    root = np.sqrt(diagonal)
    alone = np.flatnonzero((diagonal > 0) & ~is_coupled)
    pieces = [Entries(np.arange(alone.size), alone, root[alone])]
    shifts = [a[alone] / (2 * root[alone])]
    rows = alone.size
    noise = ROUNDING * np.abs(a)  # what rounding may leave of each entry of a
    # With a unit diagonal, no decision depends on the variables' units.
    unit = upper._replace(value=upper.value / root[upper.row] / root[upper.column])
    rounding = rounding_of(np.concatenate((diagonal, 2 * upper.value))) if upper.value.size else 0.0
    for members, block in blocks(unit, diagonal.size):
        is_dense = members.size <= LARGEST_DENSE_BLOCK or block.value.size >= DENSE_SHARE * members.size**2
        found = (dense_factor if is_dense else sparse_factor)(block, a[members] / (2 * root[members]), rounding)
        if found is None:
            raise Indefinite(int(members[0]))
        F, d = found
        columns = members[F.column]
        pieces.append(Entries(rows + F.row, columns, F.value * root[columns]))
        shifts.append(d)
        noise[members] = 32 * ROUNDING * np.linalg.norm(d) * root[members]
        rows += d.size
    F = joined(pieces)
    d = np.concatenate(shifts)
    rest = a - np.bincount(F.column, 2 * F.value * d[F.row], a.size)
    rest[np.abs(rest) <= noise] = 0
    return SquareRoot(F, d, rest, not upper.value.size)


def blocks(upper: Entries, size: int) -> list[tuple[Indices, Entries]]:
    """The variables of each connected block that has several, with its entries in its own numbering."""
    if not upper.value.size:
        return []
    from scipy.sparse.csgraph import connected_components

    graph = sparse.csr_array((np.ones(upper.value.size), (upper.row, upper.column)), (size, size))
    count, label = connected_components(graph, directed=False)
    variables, first_variable = grouped(label, count)
    entries, first_entry = grouped(label[upper.row], count)
    place = np.empty(size, np.intp)
    place[variables] = np.arange(size) - first_variable[label[variables]]
    local = Entries(place[upper.row], place[upper.column], upper.value).where(entries)
    return [
        (variables[first_variable[k] : first_variable[k + 1]], local.where(slice(first_entry[k], first_entry[k + 1])))
        for k in np.flatnonzero(np.diff(first_entry))
    ]


def grouped(label: Indices, count: int) -> tuple[Indices, Indices]:
    """The order that sorts the labels, and where each label starts in it."""
    return np.argsort(label, kind="stable"), np.concatenate(([0], np.bincount(label, minlength=count).cumsum()))


def dense_factor(upper: Entries, half: Vector, rounding: float) -> tuple[Entries, Vector] | None:
    """Cholesky's factor with pivoting, which stops at the rank, and d with Fᵀd = half on the pivots."""
    from scipy.linalg import eigh, lapack

    if np.abs(upper.value).max() > 2:
        return None
    Q = np.eye(half.size)
    Q[upper.row, upper.column] = upper.value
    Q[upper.column, upper.row] = upper.value
    noise = ROUNDING * np.sqrt(half.size)
    packed, order, rank, _ = lapack.dpstrf(Q, tol=noise)
    tail = packed[:rank, rank:]
    left = order[rank:] - 1
    if np.abs(Q[np.ix_(left, left)] - tail.T @ tail).max(initial=0) > 16 * noise:
        # A singular Q that was rounded to a few digits is slightly indefinite.
        values, vectors = eigh(Q)
        if values[0] < -rounding * np.abs(Q).sum(axis=0).max():
            return None
        packed, order, rank, _ = lapack.dpstrf((vectors * values.clip(0)) @ vectors.T, tol=noise)
    order = order.astype(np.intp) - 1
    R = np.triu(packed[:rank])
    # What cancellation leaves of a zero would bar a direction in which Q is flat.
    is_noise = np.abs(R) * R.diagonal()[:, None] <= ROUNDING * np.abs(R[:, :rank]).T @ np.abs(R)
    R[np.triu(is_noise, 1)] = 0
    d, _ = lapack.dtrtrs(R[:, :rank], half[order[:rank]], trans=1)
    row, column = np.nonzero(R)
    return Entries(row, order[column], R[row, column]), d


def sparse_factor(upper: Entries, half: Vector, rounding: float) -> tuple[Entries, Vector] | None:
    """The same from SuperLU. With RᵀR the independent variables' part of Q, the others have the columns R⁻ᵀQ."""
    from scipy.sparse.linalg import splu

    triangle = sparse.csc_array((upper.value, (upper.row, upper.column)), (half.size, half.size))
    Q = sparse.csc_array(triangle + triangle.T + sparse.identity(half.size))
    is_independent = independent_variables(Q, rounding)
    if is_independent is None or not (lu := definite_factor(Q[is_independent][:, is_independent], 0.0)):
        return None
    order = np.flatnonzero(is_independent)[np.argsort(lu.perm_c)]
    others = np.flatnonzero(~is_independent)
    R = sparse.diags_array(lu.U.diagonal() ** -0.5) @ sparse.csc_array(lu.U)
    under_R = splu(sparse.csc_matrix(R.T), "NATURAL", diag_pivot_thresh=0).solve
    coupling = Q[order][:, others]
    parts = (under_R(coupling[:, first : first + CHUNK].toarray()) for first in range(0, others.size, CHUNK))
    F = sparse.hstack([R, *map(sparse.csc_array, parts)], "coo")
    return Entries(F.row.astype(np.intp), np.concatenate((order, others))[F.col], F.data), under_R(half[order])


def independent_variables(Q: Any, rounding: float) -> Mask | None:
    """The pivot of a dependent variable is nothing but the shift, and grows with it. None if Q is indefinite."""
    if (lu := definite_factor(Q, 0.0)) and lu.U.diagonal().min() > SOUND_PIVOT:
        return np.ones(Q.shape[0], bool)
    shift = LEAST_SHIFT
    while not (lu := definite_factor(Q, shift)):
        if shift > rounding * abs(Q).sum(axis=0).max():
            return None
        shift *= 4
    shifted = definite_factor(Q, 4 * shift)
    found: Mask = shifted.U.diagonal()[shifted.perm_c] < 2 * lu.U.diagonal()[lu.perm_c]
    return found


def definite_factor(Q: Any, shift: float) -> Any:
    """Of Q + shift · I without pivoting, so that U = DLᵀ. None unless it is positive definite."""
    from scipy.sparse.linalg import splu

    shifted = sparse.csc_matrix(Q + shift * sparse.identity(Q.shape[0]))
    try:
        lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is zero
        return None
    return lu if (lu.U.diagonal() > 0).all() and np.array_equal(lu.perm_r, lu.perm_c) else None
