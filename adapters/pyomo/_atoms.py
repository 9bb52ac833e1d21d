"""The rules of composition, and the cone of each atom.

To *bound* a convex expression is to find an affine one, in helper variables too, that cones keep at or above it, and
that can equal it. With the sign −1 the expression is concave, and the bound lies below it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ipm_plugin import ExponentialCone, PowerCone, SecondOrderCone
from ipm_plugin.seam import AnyCone, Indefinite, root_of

from ._normal_form import ABS, EXP, LOG, MAX, PRODUCT, Atom, ExpressionReader, NotProved, Sum, is_integer, total
from ._patterns import expanded, order_of_mean, split_quadratic, times_function, with_logs_paired

ONE = Sum(1.0)
EXPONENTIAL = ExponentialCone()
SLACK = 1e-12  # by which exponents, such as 0.1 + 0.2 + 0.7, may miss their limit
EXCESS = 1e-10  # of its constant, by which rounding may make a sum of squares negative
CURVATURES = {1: "convex", -1: "concave"}


class Epigraph:
    """The helper variables of one expression, its rows, which must not be negative, and its cones."""

    def __init__(self) -> None:
        self.reader = ExpressionReader()
        self.helpers: list[object] = []  # known by id, as variables are
        self.rows: list[Sum] = []
        self.cones: list[tuple[AnyCone, list[Sum]]] = []

    def is_stale(self) -> bool:
        """Whether a bound has changed, on which a sign may rest."""
        return any(variable.bounds != seen for variable, seen in self.reader.bounds.values())

    def helper(self) -> Sum:
        self.helpers.append(object())
        return Sum(0.0, {id(self.helpers[-1]): 1.0})

    def bound(self, given: Sum, sign: int) -> Sum:
        quadratic, rest = split_quadratic(given)
        rest = with_logs_paired(rest, self.reader)
        parts = [Sum(rest.constant, rest.linear)]
        if quadratic.atoms:
            entries, remainder = self.squares(sign * quadratic, False, sign)
            t = self.helper()
            self.rotated(t, ONE, entries)
            parts.append(sign * (t + remainder))
        for c, atom in rest.atoms:
            wanted = sign if c > 0 else -sign
            curvature, rule = ATOMS[atom.kind]
            require(curvature in (0, wanted), atom, f"is {CURVATURES.get(curvature)}, but {needs(wanted)}")
            parts.append(c * rule(self, atom, wanted))
        return total(parts)

    def magnitude(self, given: Sum, atom: Atom) -> Sum:
        """An affine expression whose absolute value bounds that of this argument of an atom."""
        if not given.atoms:
            return given
        low, high = self.reader.range_of(given)
        require(low >= 0 or high <= 0, atom, "needs an argument that is affine, or to which the bounds give a sign")
        return self.bound(given, 1 if low >= 0 else -1)

    # Cones

    def second_order(self, head: Sum, tail: list[Sum]) -> None:
        self.cones.append((SecondOrderCone(1 + len(tail)), [head, *tail]))

    def rotated(self, f: Sum, g: Sum, tail: list[Sum]) -> None:
        """f·g ≥ ‖tail‖²"""
        self.second_order(f + g, [f - g, *(2 * entry for entry in tail)])

    def exponential(self, x: Sum, y: Sum, z: Sum) -> None:
        self.cones.append((EXPONENTIAL, [x, y, z]))

    def mean(self, factors: list[tuple[Sum, float]], z: Sum) -> None:
        """The geometric mean with these weights is at least |z|."""
        (first, weight), *others = [factor for factor in factors if factor[1] > SLACK]
        if not others:
            self.second_order(first, [z])
        for k, (second, more) in enumerate(others):
            both = z if k == len(others) - 1 else self.helper()
            if more == weight:
                self.rotated(first, second, [both])
            else:
                self.cones.append((PowerCone(weight / (weight + more)), [first, second, both]))
            first = both
            weight += more

    # Atoms

    def absolute(self, atom: Atom, sign: int) -> Sum:
        t = self.helper()
        inner = self.magnitude(atom.args[0], atom)
        self.rows += [t - inner, t + inner]
        return t

    def maximum(self, atom: Atom, sign: int) -> Sum:
        t = self.helper()
        bounds = [self.bound(arg, 1) for arg in atom.args]
        self.rows += [t - inner for inner in bounds]
        return t

    def exp(self, atom: Atom, sign: int) -> Sum:
        t = self.helper()
        self.exponential(self.bound(atom.args[0], 1), ONE, t)
        return t

    def log(self, atom: Atom, sign: int) -> Sum:
        """It is concave in a concave argument, and convex in a sum of exponentials."""
        (arg,) = atom.args
        c, inner = arg.single or (0, atom)
        if c > 0 and inner.kind == EXP:
            return self.bound(Sum(math.log(c)) + inner.args[0], sign)
        if c > 0 and inner.kind == PRODUCT and all(map(self.reader.is_nonnegative, inner.args)):
            pairs = zip(inner.args, inner.exponents, strict=True)
            logs = total(p * self.reader.atom(LOG, [base], atom.source) for base, p in pairs)
            return self.bound(Sum(math.log(c)) + logs, sign)
        t = self.helper()
        if sign < 0:
            self.exponential(t, ONE, self.bound(arg, -1))
            return t
        is_sum = not arg.linear and arg.constant >= 0 and all(c > 0 and term.kind == EXP for c, term in arg.atoms)
        require(is_sum, atom, f"{needs(1)}, which a logarithm is only of a sum of exponentials")
        exponents = [Sum(math.log(c)) + self.bound(term.args[0], 1) for c, term in arg.atoms]
        exponents += [Sum(math.log(arg.constant))] if arg.constant else []
        shares = [self.helper() for _ in exponents]
        for exponent, share in zip(exponents, shares, strict=True):
            self.exponential(exponent - t, ONE, share)
        self.rows.append(ONE - total(shares))
        return t

    def product(self, atom: Atom, sign: int) -> Sum:
        """If no rule takes it as it stands, a factor that is a sum is multiplied out."""
        counts = len(self.helpers), len(self.rows), len(self.cones)
        try:
            return self.perspective(atom, sign) or self.quotient(atom, sign) or self.monomial(atom, sign)
        except NotProved:
            del self.helpers[counts[0] :], self.rows[counts[1] :], self.cones[counts[2] :]
            factors = list(zip(atom.args, atom.exponents, strict=True))
            sums = [k for k, (base, p) in enumerate(factors) if p == 1 and len(base.pieces()) > 1]
            if sums:
                chosen = max(sums, key=lambda k: len(factors[k][0].atoms))
                base, _ = factors.pop(chosen)
                with suppress(NotProved):
                    return self.bound(self.multiplied_out(base, factors, atom, False), sign)
            raise

    def multiplied_out(self, base: Sum, factors: list[tuple[Sum, float]], atom: Atom, cancels: bool) -> Sum:
        return total(self.reader.product([*factors, (piece, 1.0)], atom.source, cancels) for piece in base.pieces())

    def perspective(self, atom: Atom, sign: int) -> Sum | None:
        """For an affine u ≥ 0, u·log(u/v) and u·exp(v/u) are convex, and u·log(v/u) is concave."""
        if not (found := times_function(atom)):
            return None
        u, inner = found
        (arg,) = inner.args
        is_signed = self.reader.is_nonnegative
        over = self.reader.product([(u, 1.0), (arg, -1.0)], atom.source, True)
        t = self.helper()
        if inner.kind == LOG and not over.atoms and (is_signed(u) or is_signed(over)):
            require(sign > 0, atom, f"is convex, but {needs(sign)}")
            self.exponential(-1 * t, u, over)
        elif inner.kind == LOG and (r := u.slope_over(arg)):  # (r·v + c)·log v = r·v·log v + c·log v
            require(r * sign > 0, atom, f"{needs(sign)}, and its part v·log v is not")
            self.exponential(-1 / r * t, arg, ONE)
            return t + self.bound((u.constant - r * arg.constant) * Sum(0.0, {}, [(1.0, inner)]), sign)
        else:
            rule = f"{needs(sign)}: u·log(u/v) and u·exp(v/u) are convex and u·log(v/u) is concave, for u ≥ 0"
            require(is_signed(u) and (sign > 0) == (inner.kind == EXP), atom, rule)
            v = self.bound(self.multiplied_out(arg, [(u, 1.0)], atom, True), sign)
            self.exponential(*((v, u, t) if inner.kind == EXP else (t, u, v)))
        return t

    def quotient(self, atom: Atom, sign: int) -> Sum | None:
        """(r·v + c) / v = r + c/v"""
        if sorted(atom.exponents) != [-1, 1]:
            return None
        u, v = atom.args if atom.exponents[0] > 0 else atom.args[::-1]
        if (r := u.slope_over(v)) is None:
            return None
        return self.bound(Sum(r) + (u.constant - r * v.constant) * self.reader.product([(v, -1.0)], atom.source), sign)

    def monomial(self, atom: Atom, sign: int) -> Sum:
        """It is concave if its exponents are positive and add up to at most 1. It is convex if all are negative, or
        if one is positive and they add up to at least 1."""
        factors = list(zip(atom.args, atom.exponents, strict=True))
        above = [(base, p) for base, p in factors if p > 0]
        below = [(base, -p) for base, p in factors if p < 0]
        if sign < 0:
            if len(factors) == 1 and (r := order_of_mean(factors[0][0])) and 0 < r * factors[0][1] <= 1 + SLACK:
                bases = [(self.power_mean(factors[0][0], r, atom), r * factors[0][1])]
            else:
                rule = f"{needs(-1)}, so its exponents must be positive and add up to at most 1"
                require(not below and sum(atom.exponents) <= 1 + SLACK, atom, rule)
                bases = self.concave_factors(above, atom)
            t = self.helper()
            self.mean([*bases, (ONE, 1 - sum(p for _, p in bases))], t)
            return t
        require(len(above) <= 1, atom, f"{needs(1)}, so only one of its factors may have a positive exponent")
        least = 1 + sum(p for _, p in below)
        top, p = self.numerator(*above[0], least, atom) if above else (ONE, least)
        if not below and p <= 1 + SLACK:
            return top
        t = self.helper()
        self.mean([(t, 1.0), *self.concave_factors(below, atom), (ONE, p - least)], top)
        return t

    def power_mean(self, base: Sum, r: float, atom: Atom) -> Sum:
        """Bounds (Σ c·uʳ) ** (1/r) from below, for r < 1. Each share stands for uʳ·t¹⁻ʳ."""
        t = self.helper()
        shares = [self.helper() for _ in base.atoms]
        factors = self.concave_factors([(term.args[0], r) for _, term in base.atoms], atom)
        for (u, _), share in zip(factors, shares, strict=True):
            self.mean(*(([(u, r), (t, 1 - r)], share) if r > 0 else ([(u, -r), (share, 1.0)], t)))
        weighted = total(c * share for (c, _), share in zip(base.atoms, shares, strict=True))
        self.rows.append(weighted - t if r > 0 else t - weighted)
        return t

    def concave_factors(self, factors: list[tuple[Sum, float]], atom: Atom) -> list[tuple[Sum, float]]:
        """The base of a power that is not whole cannot be negative, so it needs no bound."""
        for base, p in factors:
            require(not is_integer(p) or self.reader.is_nonnegative(base), atom, NEEDS_SIGNS)
        return [(self.bound(base, -1), p) for base, p in factors]

    def numerator(self, base: Sum, p: float, least: float, atom: Atom) -> tuple[Sum, float]:
        """An affine u and an exponent of at least `least`, such that |u| to that power bounds baseᵖ."""
        if p < least - SLACK:
            is_quadratic = base.atoms and not split_quadratic(base)[1].atoms
            order = 2 if is_quadratic and 2 * p >= least else least / p
            return self.norm(base, order, atom), p * order
        if p % 2 == 0 or self.reader.is_nonnegative(base):
            return self.magnitude(base, atom), p
        require(not (is_integer(p) or base.atoms), atom, NEEDS_SIGNS)
        self.rows.append(base)
        return base, p

    def norm(self, base: Sum, order: float, atom: Atom) -> Sum:
        """Bounds base ** (1 / order)."""
        rule = f"{needs(1)}, so its exponents must add up to at least 1, or its base be a sum of higher powers"
        is_plain = not base.linear and base.constant >= 0
        if is_plain and all(c > 0 and self.has_root(term, order) for c, term in base.atoms):
            entries = [c ** (1 / order) * self.root(term, order) for c, term in base.atoms]
            constant = base.constant
        else:
            require(order == 2 and base.atoms and not split_quadratic(base)[1].atoms, atom, rule)
            entries, remainder = self.squares(base, True, 1)
            constant = remainder.constant
            is_signed = not remainder.linear and constant >= -EXCESS * sum(entry.constant**2 for entry in entries)
            require(is_signed, atom, f"{needs(1)}, so its quadratic must be a sum of squares")
        entries += [Sum(constant ** (1 / order))] if constant > 0 else []
        t = self.helper()
        if order == 2:
            self.second_order(t, entries)
            return t
        shares = [self.helper() for _ in entries]
        for entry, share in zip(entries, shares, strict=True):
            self.mean([(share, 1.0), (t, order - 1)], entry)
        self.rows.append(t - total(shares))
        return t

    def has_root(self, term: Atom, order: float) -> bool:
        """Whether the term is not negative, and its root of this order may be convex."""
        if term.kind != PRODUCT:
            return term.kind == EXP
        pairs = list(zip(term.args, term.exponents, strict=True))
        is_signed = all(p % 2 == 0 or not is_integer(p) or self.reader.is_nonnegative(base) for base, p in pairs)
        return is_signed and sum(p > 0 for _, p in pairs) < 2

    def root(self, term: Atom, order: float) -> Sum:
        """An affine expression whose absolute value bounds term ** (1 / order)."""
        if term.kind == EXP:
            return self.bound(self.reader.atom(EXP, [1 / order * term.args[0]], term.source), 1)
        if len(term.args) == 1 and abs(term.exponents[0] - order) <= SLACK:
            return self.numerator(term.args[0], term.exponents[0], 1, term)[0]
        factors = [
            (self.reader.function(ABS, base, term.source) if p % 2 == 0 else base, p / order)
            for base, p in zip(term.args, term.exponents, strict=True)
        ]
        return self.bound(self.reader.product(factors, term.source), 1)

    def squares(self, given: Sum, completes: bool, sign: int) -> tuple[list[Sum], Sum]:
        """Writes a quadratic as ‖entries‖² + remainder. Unless it `completes` them, plain squares stay as they are."""
        if not completes and all(c > 0 and atom.exponents == (2,) for c, atom in given.atoms):
            return [math.sqrt(c) * atom.args[0] for c, atom in given.atoms], Sum()
        affine, monomials = expanded(given)
        keys = list(dict.fromkeys([*(key for pair in monomials for key in pair), *affine.linear]))
        place = {key: k for k, key in enumerate(keys)}
        Q = [place[i] for i, _ in monomials], [place[j] for _, j in monomials], list(monomials.values())
        try:
            _, (F, d, rest, _) = root_of(Q, ([place[key] for key in affine.linear], list(affine.linear.values())))
        except Indefinite:
            worst = min(given.atoms, key=lambda term: (term[0] > 0, term[1].exponents == (2,)))[1]
            raise NotProved(worst.source, f"is part of a quadratic that is not {CURVATURES[sign]}") from None
        entries = [Sum(shift) for shift in d.tolist()]
        for row, column, value in zip(*(part.tolist() for part in F), strict=True):
            entries[row].linear[keys[column]] = value
        return entries, Sum(affine.constant - float(d @ d), {keys[k]: float(rest[k]) for k in np.flatnonzero(rest)})


NEEDS_SIGNS = "needs bounds that give each of its factors a sign"
# Each atom's curvature, which is 0 where its arguments decide, and the rule that gives its cones
ATOMS: dict[str, tuple[int, Callable[[Epigraph, Atom, int], Sum]]] = {
    ABS: (1, Epigraph.absolute),
    MAX: (1, Epigraph.maximum),
    EXP: (1, Epigraph.exp),
    LOG: (0, Epigraph.log),
    PRODUCT: (0, Epigraph.product),
}


def needs(sign: int) -> str:
    return f"must be {CURVATURES[sign]} where it stands"


def require(holds: Any, atom: Atom, rule: str) -> None:
    if not holds:
        raise NotProved(atom.source, rule)
