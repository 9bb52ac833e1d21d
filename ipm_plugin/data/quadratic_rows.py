"""Turns a quadratic row xᵀQx + aᵀx ≤ b into one second-order cone, and the cone's multiplier back into the row's.

With FᵀF the convex part of Q, and v = Fx + d, the rows that it takes are:

    ‖v‖² ≤ r²                  as  (r, v)
    ‖v‖² ≤ f, for an affine f  as  (f/g + g, f/g − g, 2v), for a constant g
    ‖v‖² + k² ≤ t²             as  (t, v, k), where the bounds give t a sign
    ‖v‖² + k² ≤ f·g            as  (f + g, f − g, 2v, 2k), where the bounds give the variables f and g a sign

The work for a row does not depend on the number of variables outside it.
"""

import math
from collections.abc import Callable, Sequence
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


class RowCone(NamedTuple):
    """The row holds where h − Gx lies in the cone, given the bounds. G's columns are the problem's."""

    G: Entries
    h: Vector
    weight: float  # with s = h − Gx, the row's slack is weight·(s₀² − ‖s₁‖²)
    written: tuple[Entries, float] | None = None  # the row's monomials and b. A linear term has the column −1.

    def rate(self, x: Vector, w: Vector) -> float:
        """∂objective/∂b, from the problem's x and this cone's part of w. It is NaN at the apex, where there is none."""
        if w[0] == 0:
            return 0.0
        head = self.G.where(self.G.row == 0)
        height = self.h[0] - head.value @ x[head.column]
        return float(-w[0] / (2 * self.weight * height)) if height > 0 else math.nan


def sides_of_row(lower: float, upper: float) -> tuple[bool, bool]:
    """Whether a quadratic row has each side. A stand-in for no limit counts only where it is the row's one side."""
    if np.isfinite(lower) and np.isfinite(upper):
        return not stands_in(-lower), not stands_in(upper)
    return lower > -np.inf, upper < np.inf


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
    signs = np.where(lb[support] >= 0, 1.0, np.where(ub[support] <= 0, -1.0, 0.0))
    try:
        cone = local_cone(diagonal, upper, linear, float(b), signs, lambda j: name_of(int(support[j])))
    except Indefinite as error:
        name = name_of(int(support[error.variable]))
        raise InputError(f"is not convex: it curves the wrong way in {name} or a variable coupled to it") from None
    if not (np.isfinite(cone.G.value).all() and np.isfinite(cone.h).all()):
        raise InputError("has coefficients that are too far apart in size")
    i, j, k = (np.asarray(indices, np.intp) for indices in (Q[0], Q[1], a[0]))
    monomials = Entries(np.concatenate((i, k)), np.concatenate((j, np.full(k.size, -1))), np.concatenate((Q[2], a[1])))
    return cone._replace(G=cone.G._replace(column=support[cone.G.column]), written=(monomials, float(b)))


def conic_fields(cones: Sequence[RowCone], n: int) -> dict[str, Any]:
    """G, h and cones, as `Problem` takes them."""
    if not cones:
        return {"G": None, "h": None, "cones": None}
    starts = np.cumsum([0, *(cone.h.size for cone in cones)])
    G = joined([cone.G._replace(row=cone.G.row + start) for cone, start in zip(cones, starts, strict=False)])
    return {
        "G": sparse.csc_array((G.value, (G.row, G.column)), (starts[-1], n)),
        "h": np.concatenate([cone.h for cone in cones]),
        "cones": tuple(SecondOrderCone(cone.h.size) for cone in cones),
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
    diagonal: Vector, upper: Entries, a: Vector, b: float, signs: Vector, name_of: Callable[[int], str]
) -> RowCone:
    negative = np.flatnonzero(diagonal < 0)
    products = np.flatnonzero((diagonal[upper.row] == 0) & (diagonal[upper.column] == 0))
    if negative.size + products.size != 1:
        return convex_cone(square_root(diagonal, upper, a), a, b)
    if negative.size:
        t = int(negative[0])
        root = square_root(diagonal.clip(0), upper, a)
        tail, constants = tail_under(root, b, name_of)
        if not signs[t]:
            raise InputError(f"is not convex: it is a cone only if a bound keeps {name_of(t)} ≥ 0, or ≤ 0")
        return plain_cone(negative, signs[negative] * math.sqrt(-diagonal[t]), 0.0, tail, constants)
    k = int(products[0])
    pair = np.array([upper.row[k], upper.column[k]])
    root = square_root(diagonal, upper.where(np.arange(upper.value.size) != k), a)
    tail, constants = tail_under(root, b, name_of)
    if signs[pair].prod() * np.sign(upper.value[k]) >= 0:
        product = " and ".join(map(name_of, pair))
        raise InputError(f"is not convex: it is no cone unless bounds keep {product} ≥ 0, on the larger side")
    f, g = signs[pair] * math.sqrt(2 * abs(upper.value[k]))
    return rotated_cone(pair, np.array([f, g]), np.array([f, -g]), (0.0, 0.0), tail, constants)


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
        raise InputError(f"is not convex: it is indefinite, and its linear term in {name} keeps it from being a cone")
    side = completed_side(root, b)
    if side > (FEW_ROUNDINGS if root.is_separable else LARGEST_EXCESS) * abs(b):
        raise InputError("is not convex: it is indefinite, and its constant keeps it from being a cone")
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
