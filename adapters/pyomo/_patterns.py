"""The shapes of terms that the rules of composition look for."""

import math
from typing import Any

from ._normal_form import EXP, LOG, PRODUCT, Atom, ExpressionReader, Sum, total


def order_of_mean(given: Sum) -> float | None:
    """The r < 1, if it is Σ c·uʳ with positive c."""
    exponents = {atom.exponents if c > 0 else () for c, atom in given.atoms}
    r = exponents.pop() if len(exponents) == 1 and not (given.linear or given.constant) else ()
    return r[0] if len(r) == 1 and r[0] < 1 else None


def times_function(atom: Atom) -> tuple[Sum, Atom] | None:
    """If it is an affine term times one exponential or logarithm: that term, and that atom."""
    if atom.exponents != (1, 1):
        return None
    u, other = sorted(atom.args, key=lambda arg: len(arg.atoms))
    if u.atoms or not other.single or other.single[0] != 1 or other.single[1].kind not in (EXP, LOG):
        return None
    return u, other.single[1]


def with_logs_paired(given: Sum, reader: ExpressionReader) -> Sum:
    """Writes u·log(v) − u·log(w) as u·log(v/w), since only the two together may be convex."""
    parts = [Sum(given.constant, given.linear)]
    waiting: dict[Any, tuple[int, Sum]] = {}  # by u and its coefficient: the place of a term, and its v
    for c, atom in given.atoms:
        u, inner = times_function(atom) or (None, atom)
        if u and inner.kind == LOG and not inner.args[0].atoms and reader.is_nonnegative(inner.args[0]):
            key = u.constant, tuple(u.linear.items())
            if (key, -c) in waiting:
                place, v = waiting.pop((key, -c))
                ratio = reader.product([(v, 1.0), (inner.args[0], -1.0)], atom.source)
                if ratio.is_constant:
                    parts[place] = -c * math.log(ratio.constant) * u
                else:
                    factors = [u, reader.atom(LOG, [ratio], atom.source)]
                    parts[place] = -c * reader.atom(PRODUCT, factors, atom.source, (1, 1))
                continue
            waiting[key, c] = len(parts), inner.args[0]
        parts.append(Sum(0.0, {}, [(c, atom)]))
    return total(parts)


def split_quadratic(given: Sum) -> tuple[Sum, Sum]:
    """Its products of two affine terms, and the rest."""
    quadratic = Sum()
    rest = Sum(given.constant, given.linear)
    for c, atom in given.atoms:
        is_quadratic = atom.exponents in ((2,), (1, 1)) and not any(arg.atoms for arg in atom.args)
        (quadratic if is_quadratic else rest).atoms.append((c, atom))
    return quadratic, rest


def expanded(quadratic: Sum) -> tuple[Sum, dict[tuple[int, int], float]]:
    """Its affine part, and the coefficient of each pair of variables."""
    parts = [Sum(quadratic.constant, quadratic.linear)]
    monomials: dict[tuple[int, int], float] = {}
    for c, atom in quadratic.atoms:
        u = atom.args[0]
        v = atom.args[-1]
        parts += [c * u.constant * v, c * v.constant * Sum(0.0, u.linear)]
        for i, first in u.linear.items():
            for j, second in v.linear.items():
                monomials[i, j] = monomials.get((i, j), 0.0) + c * first * second
    return total(parts), monomials
