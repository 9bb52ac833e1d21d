"""Pyomo's quadratic visitor, set up for compiling a few expressions of a large model."""

from typing import Any

from pyomo.common.numeric_types import value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    EqualityExpression,
    ExternalFunctionExpression,
    InequalityExpression,
    MaxExpression,
    MinExpression,
    RangedExpression,
    is_fixed,
)
from pyomo.repn.linear import LinearBeforeChildDispatcher
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import ExprType, check_constant


class _VariableRecorder:
    """Notes one variable at a time. Pyomo's recorders go through its whole indexed component."""

    def __init__(self) -> None:
        self.var_map: dict[int, VarData] = {}
        self.var_order: dict[int, int] = {}

    def add(self, variable: VarData) -> None:
        key = id(variable)
        self.var_map[key] = variable
        self.var_order[key] = key


class _Dispatcher(LinearBeforeChildDispatcher):
    """The stock one fails on a condition on Params, on max and min, and on an external function of constants."""

    def __init__(self) -> None:
        super().__init__()
        for call in (ExternalFunctionExpression, MaxExpression, MinExpression):
            self[call] = self._before_call
        for condition in (EqualityExpression, InequalityExpression, RangedExpression):
            self[condition] = self._before_general_expression

    def _before_call(self, visitor: QuadraticRepnVisitor, call: ExternalFunctionExpression) -> Any:
        if all(map(is_fixed, call.args)):
            return False, (ExprType.CONSTANT, check_constant(value(call, exception=False), call, visitor))
        return self._before_external(visitor, call)


class TermVisitor(QuadraticRepnVisitor):
    before_child_dispatcher = _Dispatcher()

    def __init__(self) -> None:
        super().__init__({}, var_recorder=_VariableRecorder())
