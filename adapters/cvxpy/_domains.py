"""Keeps a solution inside the domains of the model's atoms.

CVXPY evaluates the objective itself, and `entr` or `sqrt` of −1e-16 is not finite. Such an argument is a *margin*:
an entry of h − Gx, or the sum or difference of two, that its cone keeps from being negative.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from ._divisors import ROUNDING, Divisors
from ._folding import Vector, with_data
from ._parallel_rows import Indices

ROUNDS = 5  # lifting one margin can sink another, which is then lifted with it


class Domains:
    """Margin k is s[first[k]] + sign[k] · s[second[k]], where s = h − Gx. It serves any G with this pattern."""

    def __init__(self, dims: Any, G: Any) -> None:
        sizes = np.array(dims.soc, np.intp)
        heads = np.cumsum(sizes) - sizes
        pattern = sp.csr_array(with_data(G, np.ones(G.data.size)))
        shared = _shared_variables(pattern, heads)
        roots = heads[(sizes == 3) & (shared > 0)]
        exponential = sizes.sum() + 3 * np.arange(dims.exp)
        power = sizes.sum() + 3 * (dims.exp + np.arange(len(dims.p3d)))
        entries = np.concatenate((exponential + 1, exponential + 2, power, power + 1))
        self._first = np.concatenate((entries, roots, roots))
        self._second = np.concatenate((entries, roots + 1, roots + 1))
        self._sign = np.repeat([0.0, 1.0, -1.0], [entries.size, roots.size, roots.size])
        is_quotient = shared > 1  # f and g can both vary
        varies = np.diff(pattern.indptr) > 0
        ratios = exponential[varies[exponential + 1] & varies[exponential + 2]]
        self._divisors = Divisors(heads[is_quotient], sizes[is_quotient], ratios)

    def __bool__(self) -> bool:
        return bool(self._first.size or self._divisors)

    def nudged(self, x: Vector, G: Any, h: Vector, lb: Vector, ub: Vector, reach: float) -> Vector:
        """Entries move by at most `reach`, relatively, except that one of the wrong sign becomes zero, and that a
        divisor of zero becomes at most `reach`."""
        s, terms = _slacks(x, G, h)
        margins = self._margins(s)
        sizes = terms[self._first] + np.abs(self._sign) * terms[self._second]
        if (margins < ROUNDING * sizes).any():
            near = np.flatnonzero(margins < max(reach, ROUNDING) * sizes)  # a move within reach could use these up
            rows = self._rows(G, near)
            constants = self._margins(h)[near]
            x = _with_signs(x, rows, constants).clip(lb, ub)
            is_free = (lb < x) & (x < ub)
            x = _moved_in(x, rows, constants, is_free, reach).clip(lb, ub)
            s, terms = _slacks(x, G, h)
        return self._divisors.lifted(x, s, terms, G, h, lb, ub, reach) if self._divisors else x

    def _margins(self, s: Vector) -> Vector:
        return s[self._first] + self._sign * s[self._second]

    def _rows(self, G: Any, chosen: Indices) -> Any:
        """The derivatives of these margins by x."""
        G = sp.csr_array(G)
        rows = sp.csr_array(-G[self._first[chosen]] - G[self._second[chosen]].multiply(self._sign[chosen, None]))
        rows.eliminate_zeros()
        return rows


def _slacks(x: Vector, G: Any, h: Vector) -> tuple[Vector, Vector]:
    """h − Gx, and the size of its terms, |h| + |G||x|."""
    return h - G @ x, np.abs(h) + with_data(G, np.abs(G.data)) @ np.abs(x)


def _shared_variables(pattern: Any, heads: Indices) -> Vector:
    """How many stand in both of a cone's first two rows.

    CVXPY writes roots, powers and quotients as (f + g, f − g, 2v). A norm's first row stands alone.
    """
    if not heads.size:
        return np.zeros(0)
    shared: Vector = pattern[heads].multiply(pattern[heads + 1]).sum(axis=1)
    return shared


def _with_signs(x: Vector, rows: Any, constants: Vector) -> Vector:
    """Zeroes each variable that is a negative margin all by itself."""
    is_alone = (np.diff(rows.indptr) == 1) & (constants == 0) & (rows @ x < 0)
    x = x.copy()
    x[rows.indices[rows.indptr[:-1][is_alone]]] = 0.0
    return x


def _moved_in(x: Vector, rows: Any, constants: Vector, is_free: Any, reach: float) -> Vector:
    """The least relative change that lifts the margins above their rounding, by as many rounds as stay in reach."""
    terms = np.abs(constants) + abs(rows) @ np.abs(x)
    units = np.abs(x) * is_free
    margins = constants + rows @ x
    is_held = np.zeros(margins.size, bool)
    moved = x
    for _ in range(ROUNDS):
        is_short = constants + rows @ moved < ROUNDING * terms
        if not (is_short & ~is_held).any():
            break
        is_held |= is_short
        held = np.flatnonzero(is_held)
        scaled = sp.diags_array(1 / terms[held]) @ rows[held] @ sp.diags_array(units)
        change = lsqr(scaled, 2 * ROUNDING - margins[held] / terms[held], atol=1e-12, btol=1e-12, iter_lim=100)[0]
        if np.abs(change).max() > reach:
            break
        moved = x + units * change
    return moved
