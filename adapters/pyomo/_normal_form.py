"""Reads a nonlinear expression as a sum of atoms, and finds the range that the bounds give each part."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import (
    DivisionExpression,
    Expr_ifExpression,
    MaxExpression,
    MinExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
    is_fixed,
)

from ._inputs import number_or_nan

ABS, EXP, LOG, MAX, PRODUCT = "abs", "exp", "log", "max", "product"
ROUNDING = 4 * np.finfo(float).eps


class NotProved(Exception):
    """Its arguments are a term, and the rule that the term breaks."""


class Atom(NamedTuple):
    """A product is Π args[k] ** exponents[k]."""

    kind: str
    args: tuple["Sum", ...]
    exponents: tuple[float, ...]
    low: float
    high: float
    source: Any


@dataclass(slots=True)
class Sum:
    """constant + Σ linear[id(x)]·x + Σ coefficient·atom"""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    atoms: list[tuple[float, Atom]] = field(default_factory=list)

    @property
    def is_constant(self) -> bool:
        return not (self.linear or self.atoms)

    @property
    def single(self) -> tuple[float, Atom] | None:
        """Its one atom, if it has nothing else."""
        return self.atoms[0] if len(self.atoms) == 1 and not (self.linear or self.constant) else None

    def pieces(self) -> list["Sum"]:
        found = [Sum(self.constant)] if self.constant else []
        found += [Sum(0, self.linear)] if self.linear else []
        return found + [Sum(0, {}, [term]) for term in self.atoms]

    def slope_over(self, other: "Sum") -> float | None:
        """The r for which self − r·other is constant, if both are affine."""
        if self.atoms or other.atoms or self.linear.keys() != other.linear.keys():
            return None
        ratios = [value / other.linear[key] for key, value in self.linear.items()]
        return ratios[0] if all(math.isclose(ratio, ratios[0], rel_tol=ROUNDING) for ratio in ratios) else None

    def __add__(self, other: "Sum") -> "Sum":
        return total((self, other))

    def __sub__(self, other: "Sum") -> "Sum":
        return total((self, -1 * other))

    def __rmul__(self, factor: float) -> "Sum":
        if factor == 0:
            return Sum()
        linear = {key: factor * value for key, value in self.linear.items()}
        return Sum(factor * self.constant, linear, [(factor * c, atom) for c, atom in self.atoms])


def total(parts: Iterable[Sum]) -> Sum:
    found = Sum()
    for part in parts:
        found.constant += part.constant
        found.atoms += part.atoms
        for key, value in part.linear.items():
            found.linear[key] = found.linear.get(key, 0.0) + value
    if 0 in found.linear.values():
        found.linear = {key: value for key, value in found.linear.items() if value}
    return found


class ExpressionReader:
    """`bounds` has each variable that it has met, by id, with the bounds that it saw."""

    def __init__(self) -> None:
        self.bounds: dict[int, tuple[Any, Any]] = {}

    def read(self, node: Any) -> Sum:
        if type(node) in native_types or not node.is_potentially_variable():
            return number(node)
        if node.is_variable_type():
            if node.fixed:
                return number(node)
            if id(node) not in self.bounds:
                self.bounds[id(node)] = node, node.bounds
            return Sum(0.0, {id(node): 1.0})
        if node.is_named_expression_type():
            return self.read(node.arg(0))
        if isinstance(node, SumExpression):
            return total(map(self.read, node.args))
        if isinstance(node, NegationExpression):
            return -1 * self.read(node.arg(0))
        if isinstance(node, ProductExpression | DivisionExpression):
            exponent = 1.0 if isinstance(node, ProductExpression) else -1.0
            return self.product([(self.read(node.arg(0)), 1.0), (self.read(node.arg(1)), exponent)], node)
        if isinstance(node, UnaryFunctionExpression):
            return self.function(node.getname(), self.read(node.arg(0)), node)
        if isinstance(node, PowExpression):
            return self.power(self.read(node.arg(0)), self.read(node.arg(1)), node)
        if is_fixed(node):
            return number(node)
        if isinstance(node, Expr_ifExpression) and is_fixed(node.arg(0)):
            return self.read(node.arg(1 if number(node.arg(0)).constant else 2))
        if isinstance(node, MaxExpression | MinExpression):
            sign = 1 if isinstance(node, MaxExpression) else -1
            return sign * self.atom(MAX, [sign * self.read(arg) for arg in node.args], node)
        raise NotProved(node, "is none of the known atoms")

    def function(self, name: str, arg: Sum, source: Any) -> Sum:
        if arg.is_constant:
            return number(source.create_node_with_local_data((arg.constant,)))
        if name == "sqrt":
            return self.product([(arg, 0.5)], source)
        if name == "log10":
            return 1 / math.log(10) * self.atom(LOG, [arg], source)
        if name == "cosh":
            return 0.5 * (self.atom(EXP, [arg], source) + self.atom(EXP, [-1 * arg], source))
        for signed in (arg, -1 * arg) if name == ABS else ():
            if self.is_nonnegative(signed):
                return signed
        if name in (ABS, EXP, LOG):
            return self.atom(name, [arg], source)
        raise NotProved(source, "is none of the known atoms")

    def power(self, base: Sum, exponent: Sum, source: Any) -> Sum:
        if exponent.is_constant:
            return self.product([(base, exponent.constant)], source)
        if not (base.is_constant and base.constant > 0):
            raise NotProved(source, "has a variable exponent, so its base must be a positive constant")
        return self.atom(EXP, [math.log(base.constant) * exponent], source)

    def atom(self, kind: str, args: list[Sum], source: Any, exponents: tuple[float, ...] = ()) -> Sum:
        lows, highs = zip(*map(self.range_of, args), strict=True)
        with np.errstate(all="ignore"):
            if kind == PRODUCT:
                low, high = range_of_product(lows, highs, exponents)
            elif kind == ABS:
                low, high = 0.0, max(-lows[0], highs[0])
            elif kind == MAX:
                low, high = max(lows), max(highs)
            else:
                ends = lows[0], highs[0]
                low, high = np.exp(ends) if kind == EXP else np.log(np.maximum(ends, 0))
        return Sum(0.0, {}, [(1.0, Atom(kind, tuple(args), exponents, float(low), float(high), source))])

    def range_of(self, given: Sum) -> tuple[float, float]:
        """An end that is only the rounding of its terms is zero."""
        ends = [(given.constant, given.constant)]
        for key, value in given.linear.items():
            lower, upper = self.bounds[key][1]
            lower = -math.inf if lower is None else lower
            upper = math.inf if upper is None else upper
            ends.append((value * lower, value * upper))
        ends += [(c * atom.low, c * atom.high) for c, atom in given.atoms]
        return rounded_sum(list(map(min, ends))), rounded_sum(list(map(max, ends)))

    def is_nonnegative(self, given: Sum) -> bool:
        return self.range_of(given)[0] >= 0

    def product(self, factors: list[tuple[Sum, float]], source: Any, cancels: bool = False) -> Sum:
        """Like bases are merged where that cannot widen the domain, or anywhere if it `cancels`."""
        if len(factors) == 2 and factors[0][0].is_constant and factors[1][1] == 1:  # the commonest product by far
            return real_power(factors[0][0].constant, factors[0][1]) * factors[1][0]
        coefficient = 1.0
        exponentials: list[Sum] = []
        merged: list[tuple[Sum, float]] = []
        for base, p in factors:  # the list grows while it is read
            if base.is_constant or p == 0:
                coefficient *= real_power(base.constant, p)
            elif (single := base.single) and single[1].kind in (PRODUCT, EXP) and self.splits(*single, p):
                coefficient *= real_power(single[0], p)
                if single[1].kind == EXP:
                    exponentials.append(p * single[1].args[0])
                else:
                    factors += [(arg, p * e) for arg, e in zip(single[1].args, single[1].exponents, strict=True)]
            else:
                coefficient *= self.merge(base, p, merged, cancels)
        if exponentials:
            exponent = total(exponentials)
            coefficient *= math.exp(exponent.constant) if exponent.is_constant else 1
            merged += [] if exponent.is_constant else [(self.atom(EXP, [exponent], source), 1.0)]
        merged = [(base, p) for base, p in merged if p]
        if len(merged) == 1 and merged[0][1] == 1:
            return coefficient * merged[0][0]
        if not merged:
            return Sum(coefficient)
        return coefficient * self.atom(PRODUCT, [base for base, _ in merged], source, tuple(p for _, p in merged))

    def splits(self, coefficient: float, atom: Atom, p: float) -> bool:
        """Whether (coefficient·atom)ᵖ is the product of its factors' powers."""
        is_whole = p == 1 or all(map(is_integer, (p, *atom.exponents)))
        if atom.kind == EXP:
            return is_whole or coefficient > 0
        return is_whole or ((is_integer(p) or coefficient > 0) and all(map(self.is_nonnegative, atom.args)))

    def merge(self, base: Sum, p: float, merged: list[tuple[Sum, float]], cancels: bool) -> float:
        """Adds a factor to the list, and returns the constant that it has taken out of it."""
        taken = 1.0
        if is_integer(p) and (base.single or self.range_of(base)[1] <= 0):
            scale = base.single[0] if base.single else 1.0
            is_plain_log = p == 1 and base.single and base.single[1].kind == LOG  # as in x·log x, whatever its sign
            scale *= -1 if self.range_of(1 / scale * base)[1] <= 0 and not is_plain_log else 1
            base = 1 / scale * base
            taken = real_power(scale, p)
        for k, (known, e) in enumerate(merged):
            ratio = base.slope_over(known)
            if ratio and math.isclose(base.constant, ratio * known.constant, rel_tol=ROUNDING):
                is_polynomial = is_integer(p) and is_integer(e) and min(p, e) > 0
                if is_polynomial or (ratio > 0 and (cancels or self.is_nonnegative(known))):
                    merged[k] = known, e + p
                    return taken * real_power(ratio, p)
        merged.append((base, p))
        return taken


def number(node: Any) -> Sum:
    found = number_or_nan(node)
    if not math.isfinite(found):
        raise FloatingPointError
    return Sum(found)


def is_integer(p: float) -> bool:
    return p == round(p)


def real_power(base: float, p: float) -> float:
    if (base < 0 and not is_integer(p)) or (base == 0 and p < 0):
        raise FloatingPointError
    return float(base**p)


def rounded_sum(terms: list[float]) -> float:
    found = sum(terms)
    return 0.0 if abs(found) <= ROUNDING * sum(map(abs, terms)) < math.inf else found


def range_of_product(lows: Any, highs: Any, exponents: tuple[float, ...]) -> tuple[float, float]:
    ends = np.ones(2)
    for low, high, p in zip(lows, highs, exponents, strict=True):
        if not is_integer(p):  # the base cannot be negative
            low, high = max(low, 0.0), max(high, 0.0)
        own = np.array([low + 0.0, high, np.clip(0.0, low, high)]) ** p
        if p < 0 and low < 0 <= high:
            own = np.array([-np.inf, np.inf])
        corners = np.nan_to_num(np.outer(ends, own), nan=0.0, posinf=np.inf, neginf=-np.inf)
        ends = np.array([corners.min(), corners.max()])
    return ends[0], ends[1]
