"""Moves an answer into the domains of a model's atoms, which the model evaluates itself.

The root or the logarithm of −1e-16 is not finite. Such an argument is a *margin*: an entry of s = h − Gx that its cone
keeps from being negative. Nor is a quotient finite whose *divisor* has been polished to zero. That is f in the rotated
cone ‖v‖² ≤ 2fg, or z in the exponential cone.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..cones.geometry import has_thin_margin, margins_of, quotients, signed
from ..data.standard_form import StandardForm
from ..linalg.sparse import Sparse
from ..linalg.types import Indices, Mask, Vector

ROUNDING = 64 * np.finfo(float).eps  # of a slack's terms, which the model adds up in another order
LEAST_DIVISOR = np.sqrt(np.finfo(float).tiny)
ROUNDS = 5  # lifting one margin can sink another, which is then lifted with it


def inside_domains(form: StandardForm, x: Vector, reach: float, recomputed: Mask | None = None) -> Vector:
    """x itself if it is inside. Entries move by at most `reach`, relatively, except that one of the wrong sign
    becomes zero, and that a divisor of zero becomes at most `reach`."""
    if not form.cones:
        return x
    definitions, sides, units = definitions_of(form, x, recomputed)
    least = reach if sides.size else ROUNDING  # a helper may be off by the residual of its equality
    if not has_thin_margin(form, x, units, least):
        return x
    s, terms = slacks(form, x, units)
    first, second, sign = margins_of(form.cones)
    margins = s[first] + sign * s[second]
    sizes = terms[first] + np.abs(sign) * terms[second]
    assert isinstance(form.A, Sparse)
    slopes = sp.csr_array(-form.A.to_scipy())[form.linear - form.n :]
    is_margin = (sign == 0) | (abs(slopes[first].multiply(slopes[second])).sum(axis=1) > 0)
    lb = form.lower[: form.n]
    ub = form.upper[: form.n]
    moved = x
    if (is_margin & (margins < least * sizes)).any():
        near = is_margin & (margins < max(reach, ROUNDING) * sizes)  # a move within reach could use these up
        h = form.upper[form.linear :]
        constants = (h[first] + sign * h[second])[near]
        rows = sp.csr_array(slopes[first[near]] + slopes[second[near]].multiply(sign[near, None]))
        moved = with_signs(x, rows, constants).clip(lb, ub)
        if sides.size:
            rows = sp.vstack((rows, definitions), format="csr")
        is_free = (lb < moved) & (moved < ub)
        moved = moved_in(moved, rows, np.append(constants, -sides), sides.size, units, is_free, reach).clip(lb, ub)
        s, terms = slacks(form, moved, np.abs(moved))
    divisors, wanted = wanted_divisors(form, np.diff(slopes.indptr) > 0, s, terms)
    shortfall = wanted + ROUNDING * terms[divisors] - s[divisors]
    moved = raised(moved, slopes[divisors], shortfall, lb, ub, reach)
    return x if np.array_equal(moved, x) else moved


def definitions_of(form: StandardForm, x: Vector, recomputed: Mask | None) -> tuple[Any, Vector, Vector]:
    """The equalities that hold recomputed variables, their sides, and each variable's size.

    That of a recomputed one is the largest term in these equalities, as in a running sum.
    """
    units = np.abs(x)
    if recomputed is None:
        return None, units[:0], units
    assert isinstance(form.A, Sparse)
    constraints = slice(form.n, form.linear)
    A = sp.csr_array(form.A.to_scipy())[: form.linear - form.n]
    is_chosen = (form.lower[constraints] == form.upper[constraints]) & (abs(A) @ recomputed > 0)
    rows = A[is_chosen]
    units[rows.indices[recomputed[rows.indices]]] = (abs(rows) @ units).max(initial=0)
    return rows, form.upper[constraints][is_chosen], units


def slacks(form: StandardForm, x: Vector, units: Vector) -> tuple[Vector, Vector]:
    """h − Gx, and the size of its terms."""
    h = form.upper[form.linear :]
    return h - form.A.matvec(x)[-h.size :], np.abs(h) + form.A.abs_matvec(units)[-h.size :]


def with_signs(x: Vector, rows: Any, constants: Vector) -> Vector:
    """Zeroes each variable that is a negative margin all by itself."""
    is_alone = (np.diff(rows.indptr) == 1) & (constants == 0) & (rows @ x < 0)
    x = x.copy()
    x[rows.indices[rows.indptr[:-1][is_alone]]] = 0.0
    return x


def moved_in(
    x: Vector, rows: Any, constants: Vector, equalities: int, units: Vector, is_free: Mask, reach: float
) -> Vector:
    """The least relative change that lifts the margins above their rounding, by as many rounds as stay in reach.

    The last rows are `equalities`, which it holds at zero.
    """
    from scipy.sparse.linalg import lsqr

    terms = np.abs(constants) + abs(rows) @ units
    units = units * is_free
    margins = constants + rows @ x
    is_equality = np.arange(margins.size) >= margins.size - equalities
    wanted = 2 * ROUNDING * ~is_equality
    is_held = np.zeros(margins.size, bool)
    moved = x
    for _ in range(ROUNDS):
        is_short = (is_equality | (constants + rows @ moved < ROUNDING * terms)) & (terms > 0)
        if not (is_short & ~is_held).any():
            break
        is_held |= is_short
        held = np.flatnonzero(is_held)
        scaled = sp.diags_array(1 / terms[held]) @ rows[held] @ sp.diags_array(units)
        change = lsqr(scaled, wanted[held] - margins[held] / terms[held], atol=1e-12, btol=1e-12, iter_lim=100)[0]
        if np.abs(change).max() > reach:
            break
        moved = x + units * change
    return moved


def wanted_divisors(form: StandardForm, varies: Mask, s: Vector, terms: Vector) -> tuple[Indices, Vector]:
    """The divisors that are zero, and values with which each quotient is what the solver took it for.

    A cone whose other factor is a constant stands for a root or a logarithm, and has no divisor.
    """
    assert form.cones
    divisors, others, is_ratio = quotients(form.cones)
    starts = form.cones.starts
    largest = np.abs(s) + ROUNDING * terms
    tails = np.add.reduceat(largest * ~signed(form.cones), starts[:-1])[np.searchsorted(starts, divisors, "right") - 1]
    by_quotient = tails**2 / (2 * np.maximum(s[others], tails + LEAST_DIVISOR)) + LEAST_DIVISOR
    wanted = np.where(is_ratio, largest[others], by_quotient)
    is_zero = varies[divisors] & varies[others] & (s[divisors] <= ROUNDING * terms[divisors]) & (wanted > 0)
    return divisors[is_zero], wanted[is_zero]


def raised(x: Vector, rows: Any, shortfall: Vector, lb: Vector, ub: Vector, reach: float) -> Vector:
    """Raises each row by its shortfall, through the first of its variables that has room."""
    entries = rows.tocoo()
    steps = shortfall[entries.row] / entries.data
    moved = x[entries.col] + steps
    has_room = (lb[entries.col] <= moved) & (moved <= ub[entries.col]) & (np.abs(steps) <= reach)
    able = np.flatnonzero(has_room & (shortfall[entries.row] > 0))
    chosen = able[np.unique(entries.row[able], return_index=True)[1]]
    chosen = chosen[np.argsort(np.abs(steps[chosen]))]  # of two steps of one variable, the longer is set last
    x = x.copy()
    x[entries.col[chosen]] = moved[chosen]
    return x
