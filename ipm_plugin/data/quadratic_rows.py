"""Turns a quadratic row xᵀQx + aᵀx ≤ b into one second-order cone, and the cone's multiplier back into the row's.

With FᵀF the convex part of Q, and v = Fx + d, the rows that it takes are:

    ‖v‖² ≤ r²                  as  (r, v)
    ‖v‖² ≤ f, for an affine f  as  (f/g + g, f/g − g, 2v), for a constant g
    ‖v‖² + k² ≤ t²             as  (t, v, k), where the bounds give the affine t a sign
    ‖v‖² + k² ≤ f·g            as  (f + g, f − g, 2v, 2k), where the bounds give the affine f and g a sign

The work for a row does not depend on the number of variables outside it.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..linalg.types import Vector, relative
from .cone_types import SecondOrderCone
from .square_root import ROUNDING, Entries, Indefinite, Indices, SquareRoot, joined, square_root
from .stand_ins import stands_in

# Completing the square adds ‖d‖² to both sides. Far above |b|, that would drown b.
LARGEST_COMPLETION = 16.0
# ‖d‖² has an error that grows with Q's condition. Up to this share of |b|, an excess over −b is taken for that.
LARGEST_EXCESS = 1e-10
FEW_ROUNDINGS = 4 * np.finfo(float).eps  # the error of ‖d‖² for a diagonal Q
NOT_PROVED = "is not proved convex"


class RowCone(NamedTuple):
    """The row holds where h − Gx lies in the cone, given the bounds. G's columns are the problem's."""

    G: Entries
    h: Vector
    weight: float  # with s = h − Gx, the row's slack is weight·(s₀² − ‖s₁‖²)
    written: tuple[Entries, float] | None = None  # the row's monomials and b. A linear term has the column −1.
    is_ball: bool = False  # whether s₀ is a constant

    def rate(self, x: Vector, w: Vector) -> float:
        """∂objective/∂b, from the problem's x and this cone's part of w. It is NaN at the apex, where there is none."""
        if w[0] == 0:
            return 0.0
        head = self.G.where(self.G.row == 0)
        height = self.h[0] - head.value @ x[head.column]
        return float(-w[0] / (2 * self.weight * height)) if height > 0 else math.nan

    def with_side(self, b: float) -> "RowCone | None":
        """The same ball for another b. None if the row is no ball, or must be converted again for its digits."""
        d = self.h[1:]
        squares = d @ d
        if not (self.written and self.is_ball and b > 0 and squares <= LARGEST_COMPLETION * b):
            return None
        h = self.h.copy()
        h[0] = math.sqrt(b + squares)
        return RowCone(self.G, h, self.weight, (self.written[0], b), True)


def sides_of_row(Q: tuple[Any, ...], a: tuple[Any, Any], lower: float, upper: float) -> tuple[bool, bool]:
    """Whether a quadratic row has each side. Of two, one that stands in for no limit or that no x can pass is none."""
    if not (np.isfinite(lower) and np.isfinite(upper)):
        return lower > -np.inf, upper < np.inf
    if stands_in(-lower) or stands_in(upper):
        return not stands_in(-lower), not stands_in(upper)
    for sign, idle in ((1, lower), (-1, -upper)):
        with suppress(Indefinite):
            _, root = root_of((Q[0], Q[1], sign * np.asarray(Q[2])), (a[0], sign * np.asarray(a[1])))
            if not root.rest.any() and completed_side(root, idle) <= ROUNDING * abs(idle):
                return sign < 0, sign > 0
    return True, True


def root_of(Q: tuple[Any, Any, Any], a: tuple[Any, Any]) -> tuple[Indices, SquareRoot]:
    """The variables of xᵀQx + aᵀx, and its square root in their numbering. It raises `Indefinite`."""
    support, diagonal, upper, linear = on_support(Q, a)
    return support, square_root(diagonal, upper, linear)


def cone_of_row(
    Q: tuple[Any, Any, Any],
    a: tuple[Any, Any],
    b: float,
    lb: Vector,
    ub: Vector,
    name_of: Callable[[int], str] = "x[{}]".format,
) -> RowCone:
    """The cone for xᵀQx + aᵀx ≤ b. For a row with ≥, negate Q, a, b and the rate.

    Q is (i, j, values) and stands for Σ value·xᵢ·xⱼ, so it may hold either triangle or both. a is (j, values).
    Repeated entries add up. lb and ub are the bounds of all the variables.

    The message of an InputError goes on from the row's name, as in f"row {name} {error}".
    """
    if not (np.isfinite(Q[2]).all() and np.isfinite(a[1]).all() and math.isfinite(b)):
        raise InputError("holds a NaN or an infinity")
    support, diagonal, upper, linear = on_support(Q, a)
    bounds = lb[support], ub[support]
    try:
        cone = local_cone(diagonal, upper, linear, float(b), bounds, lambda j: name_of(int(support[j])))
    except Indefinite as error:
        name = name_of(int(support[error.variable]))
        raise InputError(f"{NOT_PROVED}: it curves the wrong way in {name} or a variable coupled to it") from None
    if not (np.isfinite(cone.G.value).all() and np.isfinite(cone.h).all()):
        raise InputError("has coefficients that are too far apart in size")
    i, j, k = (np.asarray(indices, np.intp) for indices in (Q[0], Q[1], a[0]))
    monomials = Entries(np.concatenate((i, k)), np.concatenate((j, np.full(k.size, -1))), np.concatenate((Q[2], a[1])))
    G = cone.G._replace(column=support[cone.G.column])
    return RowCone(G, cone.h, cone.weight, (monomials, float(b)), bool(G.row.all()))


def conic_fields(cones: Sequence[RowCone], n: int) -> dict[str, Any]:
    """G, h and cones, as `Problem` takes them."""
    if not cones:
        return {"G": None, "h": None, "cones": None}
    starts = np.cumsum([0, *(cone.h.size for cone in cones)])
    G = joined([cone.G for cone in cones])
    G = G._replace(row=G.row + np.repeat(starts[:-1], [cone.G.row.size for cone in cones]))
    by_size = {size: SecondOrderCone(size) for size in set(np.diff(starts).tolist())}
    return {
        "G": sparse.csc_array((G.value, (G.row, G.column)), (starts[-1], n)),
        "h": np.concatenate([cone.h for cone in cones]),
        "cones": tuple(by_size[cone.h.size] for cone in cones),
    }


class WrittenRows:
    """The quadratic rows behind a problem's first cones, on which an answer is tested once more."""

    def __init__(self, cones: Sequence[RowCone]) -> None:
        rows = [cone.written for cone in cones if cone.written]
        self.monomials = joined([monomials for monomials, _ in rows])
        self.owner = np.repeat(np.arange(len(rows)), [monomials.value.size for monomials, _ in rows])
        self.sides = np.array([side for _, side in rows])

    def __call__(self, x: Vector, sizes: Vector) -> Vector:
        """Each row's violation, over its terms at variables of these sizes."""
        first, second, coefficient = self.monomials
        x = np.append(x, 1.0)
        sizes = np.append(sizes, 1.0)
        body = np.bincount(self.owner, coefficient * x[first] * x[second], self.sides.size)
        terms = np.bincount(self.owner, np.abs(coefficient) * sizes[first] * sizes[second], self.sides.size)
        return relative(np.maximum(body - self.sides, 0), terms + np.abs(self.sides))


def rates(cones: Sequence[RowCone], x: Vector, w: Vector) -> Vector:
    """∂objective/∂b of each row, where w holds these cones' multipliers in order."""
    starts = np.cumsum([0, *(cone.h.size for cone in cones)])
    return np.array([cone.rate(x, w[start:]) for cone, start in zip(cones, starts, strict=False)], float)


def on_support(Q: tuple[Any, Any, Any], a: tuple[Any, Any]) -> tuple[Indices, Vector, Entries, Vector]:
    """The row's variables, and in their numbering Q's diagonal, Q's upper triangle and a."""
    values = np.asarray(Q[2], float)
    count = values.size
    listed = np.concatenate([np.asarray(indices, np.intp) for indices in (Q[0], Q[1], a[0])])
    support, place = np.unique(listed, return_inverse=True)
    size = max(support.size, 1)
    i, j = place[:count], place[count : 2 * count]
    keys, monomial = np.unique(np.minimum(i, j) * size + np.maximum(i, j), return_inverse=True)
    halves = Entries(keys // size, keys % size, np.bincount(monomial, values / 2, keys.size).astype(float))
    squares = halves.where(halves.row == halves.column)
    diagonal = np.zeros(support.size)
    diagonal[squares.row] = 2 * squares.value
    upper = halves.where((halves.row != halves.column) & (halves.value != 0))
    linear = np.bincount(place[2 * count :], np.asarray(a[1], float), support.size).astype(float)
    return support, diagonal, upper, linear


def local_cone(
    diagonal: Vector, upper: Entries, a: Vector, b: float, bounds: tuple[Vector, Vector], name_of: Callable[[int], str]
) -> RowCone:
    """An indefinite row is rest − f·g ≤ 0. One pivot of Gaussian elimination, of order 1 or 2, gives f and g."""
    negative = np.flatnonzero(diagonal < 0)
    products = np.flatnonzero((diagonal[upper.row] == 0) & (diagonal[upper.column] == 0))
    if not (negative.size or products.size):
        return convex_cone(square_root(diagonal, upper, a), a, b)
    if negative.size:
        f = g = half_gradient(diagonal, upper, a, negative[0]) / -math.sqrt(-diagonal[negative[0]])
    else:
        i, j, pivot = (part[products[0]] for part in upper)
        f = half_gradient(diagonal, upper, a, j) * math.copysign(math.sqrt(2 / abs(pivot)), pivot)
        g = half_gradient(diagonal, upper, a, i) * -math.sqrt(2 / abs(pivot))
    diagonal, upper, a, side = plus_product(diagonal, upper, a, b, f, g)
    tail, constants = tail_under(square_root(diagonal, upper, a), side, name_of)
    sign = sign_of(f, *bounds)
    if not sign or sign != sign_of(g, *bounds):
        first, second = (spelled(factor, name_of) for factor in (f, g))
        if negative.size:
            raise InputError(f"{NOT_PROVED}: it is a cone only if a bound keeps {first} ≥ 0, or ≤ 0")
        raise InputError(f"{NOT_PROVED}: it is no cone unless bounds keep {first} and {second} ≥ 0, on the larger side")
    f = sign * f
    g = sign * g
    columns = np.flatnonzero(np.abs(f[:-1]) + np.abs(g[:-1]))
    if negative.size:
        return plain_cone(columns, f[columns], f[-1], tail, constants)
    return rotated_cone(columns, (f + g)[columns], (f - g)[columns], (f[-1] + g[-1], f[-1] - g[-1]), tail, constants)


def half_gradient(diagonal: Vector, upper: Entries, a: Vector, k: int) -> Vector:
    """Half the row's derivative by variable k: the coefficients, and then the constant."""
    found = np.zeros(a.size + 1)
    found[upper.column[upper.row == k]] = upper.value[upper.row == k]
    found[upper.row[upper.column == k]] = upper.value[upper.column == k]
    found[k] = diagonal[k]
    found[-1] = a[k] / 2
    return found


def plus_product(
    diagonal: Vector, upper: Entries, a: Vector, b: float, f: Vector, g: Vector
) -> tuple[Vector, Entries, Vector, float]:
    """The row with f·g added to its body. What cancels to rounding is zero."""
    n = a.size
    every = np.arange(n)
    i, j = (indices.ravel() for indices in np.meshgrid(np.flatnonzero(f), np.flatnonzero(g)))
    rows = np.concatenate((every, upper.row, every, [n], np.minimum(i, j)))
    columns = np.concatenate((every, upper.column, np.full(n + 1, n), np.maximum(i, j)))
    terms = np.concatenate((diagonal, 2 * upper.value, a, [-b], f[i] * g[j]))
    keys, monomial = np.unique(rows * (n + 1) + columns, return_inverse=True)
    values = np.bincount(monomial, terms).astype(float)
    values[np.abs(values) <= 2 * FEW_ROUNDINGS * np.bincount(monomial, np.abs(terms))] = 0
    row, column = np.divmod(keys, n + 1)
    is_above = (row < column) & (column < n) & (values != 0)
    rest = Entries(row, column, values / 2).where(is_above)
    return values[row == column][:-1], rest, values[column == n][:-1], -float(values[-1])


def sign_of(affine: Vector, lb: Vector, ub: Vector) -> int:
    """The one that the bounds give it, or 0."""
    used = np.flatnonzero(affine[:-1])
    for sign in (1, -1):
        slopes = sign * affine[used]
        least = np.append(slopes * np.where(slopes > 0, lb[used], ub[used]), sign * affine[-1])
        if -np.inf < least.sum() >= -FEW_ROUNDINGS * np.abs(least).sum():
            return sign
    return 0


def spelled(affine: Vector, name_of: Callable[[int], str]) -> str:
    names = [name_of(j) for j in np.flatnonzero(affine[:-1]).tolist()]
    return names[0] if len(names) == 1 and not affine[-1] else f"its factor in {', '.join(names[:3])}"


def convex_cone(root: SquareRoot, a: Vector, b: float) -> RowCone:
    F, d, rest, _ = root
    if d @ d <= LARGEST_COMPLETION * abs(b):
        side = completed_side(root, b)
    else:
        side = b
        rest = a
        d = np.zeros(d.size)
    columns = np.flatnonzero(rest)
    if not columns.size:
        radius = math.copysign(math.sqrt(abs(side)), side)
        return plain_cone(columns, rest[columns], radius, F, d)
    # Near √|side|, g keeps the digits of both terms in the two constants. A power of two divides exactly.
    g = math.ldexp(0.5, math.frexp(math.sqrt(abs(side)) or 1.0)[1])
    f = -rest[columns] / g
    return rotated_cone(columns, f, f, (side / g + g, side / g - g), F, d)


def completed_side(root: SquareRoot, b: float) -> float:
    """b + ‖d‖². A negative one that is only rounding is zero, as for (x − 0.1)² ≤ 0."""
    side = math.fsum([b, *(root.d**2).tolist()])
    return 0.0 if -(FEW_ROUNDINGS if root.is_separable else ROUNDING) * abs(b) <= side < 0 else side


def tail_under(root: SquareRoot, b: float, name_of: Callable[[int], str]) -> tuple[Entries, Vector]:
    """All but the t² or f·g of a row must be a sum of squares."""
    if root.rest.any():
        name = name_of(int(np.flatnonzero(root.rest)[0]))
        raise InputError(f"{NOT_PROVED}: it is indefinite, and its linear term in {name} keeps it from being a cone")
    side = completed_side(root, b)
    if side > (FEW_ROUNDINGS if root.is_separable else LARGEST_EXCESS) * abs(b):
        raise InputError(f"{NOT_PROVED}: it is indefinite, and its constant keeps it from being a cone")
    return root.F, np.append(root.d, math.sqrt(-side)) if side < 0 else root.d


def plain_cone(columns: Indices, head: Vector, constant: float, F: Entries, d: Vector) -> RowCone:
    """(headᵀx + constant, Fx + d)"""
    first = Entries(np.zeros_like(columns), columns, -head)
    tail = Entries(F.row + 1, F.column, -F.value)
    return RowCone(joined([first, tail]), np.concatenate(([constant], d)), 1.0)


def rotated_cone(
    columns: Indices, plus: Vector, minus: Vector, constants: tuple[float, float], F: Entries, d: Vector
) -> RowCone:
    """(plusᵀx + constants[0], minusᵀx + constants[1], 2Fx + 2d)"""
    first = Entries(np.zeros_like(columns), columns, -plus)
    second = Entries(np.ones_like(columns), columns, -minus)
    tail = Entries(F.row + 2, F.column, -2 * F.value)
    return RowCone(joined([first, second, tail]), np.concatenate((constants, 2 * d)), 0.25)
