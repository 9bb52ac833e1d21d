"""Gathers compiled rows and objective parts into the arrays of a `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ipm_plugin.seam import Vector

from ._normal_form import Sum
from ._terms import ObjectivePart, Row


@dataclass(frozen=True)
class Cost:
    """½xᵀPx + qᵀx + offset, to be minimized."""

    P: sparse.csc_array
    q: Vector
    offset: float


@dataclass(frozen=True)
class RowSides:
    """lower ≤ Ax ≤ upper."""

    lower: Vector
    upper: Vector
    constant: Vector  # of each body, which has been moved into the sides


class Columns:
    """Maps the ids of variables to their columns, many at a time."""

    def __init__(self, ids: Sequence[int]) -> None:
        self.ids = ids
        keys = np.array(ids, dtype=np.uintp)
        self._order = np.argsort(keys)
        self._sorted_keys = keys[self._order]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def no_hessian(self) -> sparse.csc_array:
        return sparse.csc_array((len(self), len(self)))

    def of(self, ids: Iterable[int]) -> NDArray[np.intp]:
        return self._order[np.searchsorted(self._sorted_keys, np.fromiter(ids, np.uintp))]


def _coefficients(terms: Iterable[Mapping[int, float] | Mapping[tuple[int, int], float]]) -> Vector:
    return np.fromiter(chain.from_iterable(term.values() for term in terms), float)


def assemble_cost(parts: Sequence[ObjectivePart], columns: Columns, sign: float) -> Cost:
    """Sum the parts and multiply by `sign`, which is -1 for a maximization."""
    n = len(columns)
    linear = [part.linear for part in parts]
    q = np.zeros(n)
    np.add.at(q, columns.of(chain.from_iterable(linear)), sign * _coefficients(linear))
    offset = sign * float(sum(part.constant for part in parts))
    quadratic = [part.quadratic for part in parts]
    if not any(quadratic):
        return Cost(columns.no_hessian, q, offset)
    pairs = columns.of(chain.from_iterable(chain.from_iterable(quadratic))).reshape(-1, 2)
    monomials = sparse.csc_array((sign * _coefficients(quadratic), (pairs[:, 0], pairs[:, 1])), shape=(n, n))
    # xᵀQx = ½xᵀ(Q + Qᵀ)x
    hessian = sparse.csc_array(monomials + monomials.T)
    return Cost(hessian, q, offset)


def assemble_matrix(rows: Sequence[Row] | Sequence[Sum], columns: Columns) -> sparse.csc_array:
    linear = [row.linear for row in rows]
    starts = np.cumsum([0, *map(len, linear)])
    entries = (_coefficients(linear), columns.of(chain.from_iterable(linear)), starts)
    return sparse.csr_array(entries, shape=(len(rows), len(columns))).tocsc()


def assemble_sides(rows: Sequence[Row]) -> RowSides:
    lower = np.fromiter(map(attrgetter("lower"), rows), float, len(rows))
    upper = np.fromiter(map(attrgetter("upper"), rows), float, len(rows))
    return RowSides(lower, upper, np.fromiter(map(attrgetter("constant"), rows), float, len(rows)))
