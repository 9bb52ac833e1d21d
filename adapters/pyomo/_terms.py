"""Turns one constraint, or one part of the objective, into numbers."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.expr import LinearExpression, SumExpression
from pyomo.repn.util import InvalidNumber

from ipm_plugin.seam import sides_of_row, stands_in

from ._inputs import UNWATCHABLE, Inputs, number_or_nan
from ._visitor import TermVisitor

_TERMS_PER_PART = 256
_SUMS = (SumExpression, LinearExpression)


@dataclass(slots=True)
class Row:
    """lower ≤ Σ linear[id(x)]·x + Σ quadratic[id(x), id(y)]·x·y ≤ upper, with the constant moved into the sides."""

    source: Any
    inputs: tuple[int, ...]
    linear: dict[int, float]
    constant: float
    lower: float
    upper: float
    bounded: tuple[Any, Any, Any]  # the lower side, the body and the upper side, as expressions
    quadratic: dict[tuple[int, int], float] | None  # if there is any, exactly one side is finite


@dataclass(slots=True)
class ObjectivePart:
    """constant + Σ linear[id(x)]·x + Σ quadratic[id(x), id(y)]·x·y, with each monomial once."""

    source: Any
    inputs: tuple[int, ...]
    linear: dict[int, float]
    constant: float
    quadratic: dict[tuple[int, int], float]


def relation(constraint: ConstraintData) -> Any:
    """Return the constraint's expression, or None for a row of a MatrixConstraint, which has none."""
    # Reading `expr` also expands a templated constraint.
    return getattr(constraint, "expr", None)


def split_sum(expression: Any) -> list[Any]:
    """Cut a long sum into short ones, so that a changed Param costs only the part that holds it."""
    if type(expression) not in _SUMS:
        return [expression]
    parts, terms = [], []
    for term in expression.args:
        if type(term) in _SUMS and term.nargs() > _TERMS_PER_PART:
            parts += split_sum(term)
        else:
            terms.append(term)
    starts = range(0, len(terms), _TERMS_PER_PART)
    return parts + [type(expression)(terms[start : start + _TERMS_PER_PART]) for start in starts]


class TermReader:
    """Compiles expressions. It caches what it has seen, so it serves one state of the model only."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._walk = TermVisitor().walk_expression

    def row(self, constraint: ConstraintData) -> Row:
        source = relation(constraint)
        if source is None:
            lower, body, upper = bounded = constraint.lower, constraint.body, constraint.upper
            inputs = (UNWATCHABLE, *self._inputs.collect(body))
        else:
            lower, body, upper = bounded = constraint.to_bounded_expression()
            inputs = self._inputs.collect(source)

        terms = self._walk(body)
        if terms.nonlinear is not None:
            raise IncompatibleModelError(
                f"ipm takes linear and quadratic constraints, but constraint {constraint.name!r} is nonlinear."
            )
        if not _all_finite(terms.linear.values()) or type(terms.constant) is InvalidNumber:
            raise _bad_number("Constraint", constraint)
        constant = float(terms.constant)
        lower, upper = _shifted_side(lower, constant, -math.inf), _shifted_side(upper, constant, math.inf)
        if not (lower < math.inf and upper > -math.inf):
            raise _bad_number("Constraint", constraint)
        quadratic = None
        if terms.quadratic:
            has_lower, has_upper = sides_of_row(lower, upper)
            lower = lower if has_lower else -math.inf
            upper = upper if has_upper else math.inf
            quadratic = _products(constraint, terms.quadratic, lower, upper)
        return Row(source, inputs, terms.linear, constant, lower, upper, bounded, quadratic)

    def objective_part(self, objective: ObjectiveData, source: Any) -> ObjectivePart:
        inputs = self._inputs.collect(source)
        terms = self._walk(source)
        if terms.nonlinear is not None:
            raise IncompatibleModelError(
                f"ipm takes a linear or quadratic objective, but objective {objective.name!r} is neither."
            )
        quadratic = terms.quadratic or {}
        if not _all_finite([*terms.linear.values(), *quadratic.values(), terms.constant]):
            raise _bad_number("Objective", objective)
        return ObjectivePart(source, inputs, terms.linear, float(terms.constant), quadratic)


def _products(
    constraint: ConstraintData, quadratic: dict[tuple[int, int], float], lower: float, upper: float
) -> dict[tuple[int, int], float] | None:
    """None if they restrict nothing, because all are zero or no side is finite."""
    if not _all_finite(quadratic.values()):
        raise _bad_number("Constraint", constraint)
    if not any(quadratic.values()) or (math.isinf(lower) and math.isinf(upper)):
        return None
    if math.isfinite(lower) and math.isfinite(upper):
        kind = "equality" if lower == upper else "range"
        raise IncompatibleModelError(
            f"Constraint {constraint.name!r} is a quadratic {kind}, which is not convex: give it only one side."
        )
    return quadratic


def _all_finite(numbers: Collection[Any]) -> bool:
    return InvalidNumber not in map(type, numbers) and all(map(math.isfinite, numbers))


def _shifted_side(side: Any, constant: float, absent: float) -> float:
    if side is None:
        return absent
    number = number_or_nan(side)
    return number if stands_in(math.copysign(1, absent) * number) else number - constant


def _bad_number(kind: str, component: Any) -> ValueError:
    return ValueError(
        f"{kind} {component.name!r} holds a NaN, a misplaced infinity, or a Param or fixed variable that has no value."
    )
