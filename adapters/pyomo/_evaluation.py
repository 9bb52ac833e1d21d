"""Evaluates and differentiates a model's expressions at a solution, without writing to the model."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    Expr_ifExpression,
    NegationExpression,
    ProductExpression,
    StreamBasedExpressionVisitor,
    SumExpression,
)
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from pyomo.core.kernel.parameter import parameter

from ipm_plugin import Result

from ._compiler import CompiledModel
from ._inputs import number_or_nan
from ._kernel_cones import KernelCone

_ALWAYS_SMOOTH = (SumExpression, ProductExpression, NegationExpression)
_STEPS = ("floor", "ceil")
_STEP = 1e-6


def values_at(compiled: CompiledModel, x: Any) -> Callable[[Any], float]:
    """A function of an expression. It gives NaN outside a domain."""
    walk = _AtSolution(_leaves(compiled, x)).walk_expression
    return lambda expression: number_or_nan(walk(expression))


def _leaves(compiled: CompiledModel, x: Any) -> dict[int, Any]:
    """As they were at the solve, whatever has been edited since."""
    return compiled.inputs.by_id() | dict(zip(map(id, compiled.variables), x.tolist(), strict=False))


def fixed_costs(compiled: CompiledModel, point: Result) -> list[tuple[VarData, float]]:
    """The reduced costs of fixed variables. They are data to the solver, so each is the Lagrangian's derivative."""
    if not compiled.fixed:
        return []
    stand_ins = {id(variable): parameter(number) for variable, number in compiled.fixed}
    costs = dict.fromkeys(map(id, stand_ins.values()), 0.0)
    at_solution = _AtSolution(_leaves(compiled, point.x) | stand_ins)
    for weight, expression in _lagrangian(compiled, point, set(stand_ins)):
        for node, rate in reverse_ad(at_solution.walk_expression(expression)).items():
            if id(node) in costs:
                costs[id(node)] += weight * rate
    return [(variable, cost) for (variable, _), cost in zip(compiled.fixed, costs.values(), strict=True)]


def _lagrangian(compiled: CompiledModel, point: Result, fixed: set[int]) -> Iterator[tuple[float, Any]]:
    """The terms of objective − Σ dual·(body − active side) that hold one of these variables, with their weights."""
    for part in compiled.parts:
        if not fixed.isdisjoint(part.inputs):
            yield 1.0, part.source
    for row, multiplier in zip(compiled.rows, compiled.multipliers(point), strict=True):
        if isinstance(row.epigraph, KernelCone):
            yield from zip((compiled.sign * multiplier).tolist(), row.epigraph.members, strict=True)
        elif multiplier and not fixed.isdisjoint(row.inputs):
            lower, body, upper = row.bounded
            side = upper if multiplier > 0 else lower
            yield compiled.sign * multiplier, body
            if side is not None:
                yield -compiled.sign * multiplier, side


class _AtSolution(StreamBasedExpressionVisitor):
    """Rewrites an expression with stand-ins for its leaves and named parts. What Pyomo can differentiate stays."""

    def __init__(self, stand_ins: dict[int, Any]) -> None:
        super().__init__()
        self._stand_ins = stand_ins

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if type(child) in native_types:
            return False, child
        if child.is_named_expression_type():
            return False, _AtSolution(self._stand_ins).walk_expression(self._stand_ins[id(child)])
        if child.is_expression_type():
            return True, None
        return False, self._stand_ins[id(child)] if id(child) in self._stand_ins else number_or_nan(child)

    def exitNode(self, node: Any, args: list[Any]) -> Any:
        if isinstance(node, Expr_ifExpression):
            return args[1] if args[0] else args[2]
        if native_types.issuperset(map(type, args)):
            return _evaluated(node, args)
        rewritten = node.create_node_with_local_data(tuple(args))
        if isinstance(node, _ALWAYS_SMOOTH) or _has_derivative(rewritten):
            return rewritten
        if not node.is_numeric_type() or node.getname() in _STEPS:
            return number_or_nan(rewritten)
        return _linearized(node, args)


def _linearized(node: Any, args: list[Any]) -> Any:
    """By central differences. A rate is NaN at the end of the function's domain."""
    values = [arg if type(arg) in native_types else number_or_nan(arg) for arg in args]
    found = _evaluated(node, values)
    for k, (arg, value) in enumerate(zip(args, values, strict=True)):
        if type(arg) not in native_types:
            step = _STEP * max(abs(value), 1.0)
            after, before = (_evaluated(node, [*values[:k], value + t, *values[k + 1 :]]) for t in (step, -step))
            found += (after - before) / (2 * step) * (arg - value)
    return found


def _evaluated(node: Any, args: list[Any]) -> float:
    try:
        return number_or_nan(node.create_node_with_local_data(tuple(args)))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _has_derivative(expression: Any) -> bool:
    try:
        reverse_ad(expression)
    except (DifferentiationException, ArithmeticError, RuntimeError, ValueError):
        return False
    return True
