"""Turns one constraint, or one part of the objective, into numbers."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.expr import LinearExpression, SumExpression
from pyomo.repn.util import InvalidNumber

from ipm_plugin.seam import shortened, sides_of_row, stands_in

from ._atoms import Epigraph
from ._components import is_kernel
from ._inputs import UNWATCHABLE, Inputs, number_or_nan
from ._kernel_cones import CLASSES, KernelCone
from ._normal_form import NotProved, Sum
from ._patterns import expanded, split_quadratic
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
    in_body: int = 0  # how many of the inputs, which come first, belong to the body; 0 if the sides cannot move alone
    epigraph: Epigraph | None = None  # of a nonlinear body, whose helper variables stand in `linear`


@dataclass(slots=True)
class ObjectivePart:
    """constant + Σ linear[id(x)]·x + Σ quadratic[id(x), id(y)]·x·y, with each monomial once."""

    source: Any
    inputs: tuple[int, ...]
    linear: dict[int, float]
    constant: float
    quadratic: dict[tuple[int, int], float]
    epigraph: Epigraph | None = None


def relation(constraint: ConstraintData) -> Any:
    """Return the constraint's expression, or None for one of the kernel or of a MatrixConstraint, which keep none."""
    # Reading `expr` also expands a templated constraint.
    return None if is_kernel(constraint) else getattr(constraint, "expr", None)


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
        if source is None and isinstance(constraint, CLASSES):
            with _in_terms_of("Constraint", constraint):
                cone = KernelCone(constraint)
            inputs = (UNWATCHABLE, *self._inputs.collect(*cone.members))
            return Row(None, inputs, {}, 0.0, -math.inf, math.inf, (None, None, None), None, 0, cone)
        if source is None:
            lower, body, upper = bounded = constraint.lower, constraint.body, constraint.upper
        else:
            lower, body, upper = bounded = constraint.to_bounded_expression()
        inputs, linear, constant, quadratic = self._read(body, "Constraint", constraint)
        in_body = len(inputs) if source is not None else 0
        if not (type(lower) in native_types and type(upper) in native_types):
            inputs += self._inputs.collect(lower, upper)
        if source is None:
            inputs += (UNWATCHABLE,)
        if linear is None:
            return _nonlinear_row(constraint, source, inputs, bounded)
        row = Row(source, inputs, linear, constant, *_sides(constraint, bounded, constant), bounded, None, in_body)
        if quadratic:
            _take_products(constraint, row, quadratic)
        return row

    def _read(self, body: Any, kind: str, owner: Any) -> tuple[tuple[int, ...], Any, float, Any]:
        """Its inputs, linear terms, constant and products. The linear terms are None if it is not even quadratic."""
        if found := self._inputs.read_linear(0.0 if body is None else body):
            return *found, None
        inputs = self._inputs.collect(body)
        terms = self._walk(body)
        if terms.nonlinear is not None:
            return inputs, None, 0.0, None
        if not _all_finite([*terms.linear.values(), *(terms.quadratic or {}).values(), terms.constant]):
            raise _bad_number(kind, owner)
        return inputs, terms.linear, float(terms.constant), terms.quadratic

    def objective_part(self, objective: ObjectiveData, source: Any) -> ObjectivePart:
        inputs, linear, constant, quadratic = self._read(source, "Objective", objective)
        if linear is not None:
            return ObjectivePart(source, inputs, linear, constant, quadratic or {})
        epigraph = Epigraph()
        with _in_terms_of("Objective", objective):
            products, rest = split_quadratic(epigraph.reader.read(source))
            affine, quadratic = expanded(products)
            found = _finite(affine + epigraph.bound(rest, 1 if objective.is_minimizing() else -1), epigraph)
        return ObjectivePart(source, inputs, found.linear, found.constant, quadratic, epigraph)


def with_new_sides(constraint: ConstraintData, row: Row) -> Row:
    """The same body, between the present values of its sides."""
    lower, upper = _sides(constraint, row.bounded, row.constant)
    moved = Row(row.source, row.inputs, row.linear, row.constant, lower, upper, row.bounded, None, row.in_body)
    if row.quadratic:
        _take_products(constraint, moved, row.quadratic)
    return moved


def _sides(constraint: ConstraintData, bounded: tuple[Any, Any, Any], constant: float) -> tuple[float, float]:
    lower = _shifted_side(bounded[0], constant, -math.inf)
    upper = _shifted_side(bounded[2], constant, math.inf)
    if not (lower < math.inf and upper > -math.inf):
        raise _bad_number("Constraint", constraint)
    return lower, upper


def _nonlinear_row(constraint: ConstraintData, source: Any, inputs: tuple[int, ...], bounded: Any) -> Row:
    """Of two sides, one must be out of the body's reach."""
    epigraph = Epigraph()
    lower, upper = _sides(constraint, bounded, 0.0)
    with _in_terms_of("Constraint", constraint):
        body = epigraph.reader.read(bounded[1])
        has_lower = lower > -math.inf
        has_upper = upper < math.inf
        if has_lower and has_upper and body.atoms:
            least, most = epigraph.reader.range_of(body)
            has_lower = not (lower <= least or stands_in(-lower))
            has_upper = not (has_lower and (most <= upper or stands_in(upper)))
            if has_lower and has_upper:
                raise _two_sides(constraint, "nonlinear", lower == upper)
        found = _finite(epigraph.bound(body, 1 if has_upper else -1), epigraph) if has_lower or has_upper else Sum()
    lower, upper = _sides(constraint, bounded, found.constant)
    sides = lower if has_lower else -math.inf, upper if has_upper else math.inf
    return Row(source, inputs, found.linear, found.constant, *sides, bounded, None, 0, epigraph)


def _finite(found: Sum, epigraph: Epigraph) -> Sum:
    parts = [found, *epigraph.rows, *(entry for _, entries in epigraph.cones for entry in entries)]
    if not all(math.isfinite(part.constant + sum(part.linear.values())) for part in parts):
        raise FloatingPointError
    return found


@contextmanager
def _in_terms_of(kind: str, component: Any) -> Iterator[None]:
    try:
        yield
    except ArithmeticError:
        raise _bad_number(kind, component) from None
    except NotProved as error:
        term, rule = error.args
        shape = "concave" if kind == "Objective" and not component.is_minimizing() else "convex"
        message = f"{kind} {component.name!r} is not proved {shape}: the term {shortened(str(term))} {rule}."
        raise IncompatibleModelError(message) from None


def _take_products(constraint: ConstraintData, row: Row, quadratic: dict[tuple[int, int], float]) -> None:
    """They restrict nothing if all are zero, or if no side is finite."""
    if not any(quadratic.values()):
        return
    if math.isfinite(row.lower) and math.isfinite(row.upper):
        Q = *zip(*quadratic, strict=True), list(quadratic.values())
        has_lower, has_upper = sides_of_row(Q, (list(row.linear), list(row.linear.values())), row.lower, row.upper)
        if has_lower and has_upper:
            raise _two_sides(constraint, "quadratic", row.lower == row.upper)
        row.lower = row.lower if has_lower else -math.inf
        row.upper = row.upper if has_upper else math.inf
    if math.isfinite(row.lower) or math.isfinite(row.upper):
        row.quadratic = quadratic
    else:
        row.in_body = 0


def _two_sides(constraint: ConstraintData, degree: str, is_equality: bool) -> Exception:
    return IncompatibleModelError(
        f"Constraint {constraint.name!r} is not proved convex: it is a {degree} "
        f"{'equality' if is_equality else 'range'}, so give it only one side."
    )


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
