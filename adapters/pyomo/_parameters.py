"""The derivative of a compiled Pyomo model's data by its mutable Params and fixed variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.expr import identify_mutable_parameters, identify_variables, is_constant
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from pyomo.repn import generate_standard_repn

from ipm_plugin import InputError
from ipm_plugin.what_if.by_parameter import COST, HESSIAN, LOWER, MATRIX, OFFSET, UPPER, DataJacobian

from ._compiler import CompiledModel


class Parameters:
    """Differentiates each coefficient that is an expression, at the values that the model was compiled with."""

    def __init__(self, compiled: CompiledModel) -> None:
        self.number: dict[int, int] = {}  # of each parameter, by id
        self.refused: set[int] = set()  # parameters inside a function that has no derivative
        self.entries: list[tuple[int, int, int, int, float]] = []  # kind, row, column, parameter and rate
        self.column = {id(variable): j for j, variable in enumerate(compiled.variables)}
        self.take_bounds(compiled)
        with compiled.inputs.restored():
            for i, row in enumerate(compiled.rows):
                self.take_row(i, *row.bounded)
            for part in compiled.parts:
                self.take_objective(part.source, compiled.sign)
        table = np.array(self.entries).reshape(-1, 5)
        kind, row, column, parameter = table[:, :4].astype(int).T
        rates = sp.csr_array((table[:, 4], (np.arange(kind.size), parameter)), (kind.size, len(self.number) + 1))
        self.all = DataJacobian(kind, row, column, rates)

    def jacobian(self, parameters: list[Any]) -> DataJacobian:
        for parameter in parameters:
            if id(parameter) in self.refused:
                raise InputError(f"{parameter.name!r} stands inside a function that Pyomo cannot differentiate")
        unused, count = len(self.number), len(parameters)
        numbers = [self.number.get(id(parameter), unused) for parameter in parameters]
        return self.all.of(sp.csr_array((np.ones(count), (numbers, np.arange(count))), (unused + 1, count)))

    def take_bounds(self, compiled: CompiledModel) -> None:
        for j, variable in enumerate(compiled.variables):
            # Where the domain is tighter than the variable's own bound, that bound has no effect.
            for kind, bound, used in ((LOWER, variable._lb, compiled.lb[j]), (UPPER, variable._ub, compiled.ub[j])):
                if not is_constant(bound) and bound() == used:
                    self.take(bound, 1, (kind, j, 0))

    def take_row(self, i: int, lower: Any, body: Any, upper: Any) -> None:
        line = len(self.column) + i
        self.take(lower, 1, (LOWER, line, 0))
        self.take(upper, 1, (UPPER, line, 0))
        if terms := self.terms(body):
            self.take(terms.constant, -1, (LOWER, line, 0), (UPPER, line, 0))
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                if id(variable) in self.column:
                    self.take(coefficient, 1, (MATRIX, i, self.column[id(variable)]))

    def take_objective(self, expression: Any, sign: float) -> None:
        if terms := self.terms(expression):
            self.take(terms.constant, sign, (OFFSET, 0, 0))
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                self.take(coefficient, sign, (COST, self.column[id(variable)], 0))
            for pair, coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
                i, j = (self.column[id(variable)] for variable in pair)
                self.take(coefficient, sign, (HESSIAN, i, j), (HESSIAN, j, i))

    def terms(self, expression: Any) -> Any:
        """With coefficients as expressions, or None if no parameter is in it."""
        if not (inside := parameters_in(expression)):
            return None
        terms = generate_standard_repn(expression, compute_values=False)
        if terms.nonlinear_expr is not None:  # it is linear only at the present values
            self.refused.update(map(id, parameters_in(terms.nonlinear_expr) or inside))
        return terms

    def take(self, expression: Any, sign: float, *places: tuple[int, int, int]) -> None:
        if not (inside := parameters_in(expression)):
            return
        try:
            rates = reverse_ad(expression) if expression.is_expression_type() else None
        except (DifferentiationException, ArithmeticError, ValueError):
            self.refused.update(map(id, inside))
            return
        for parameter in inside:
            number = self.number.setdefault(id(parameter), len(self.number))
            self.entries += [(*place, number, sign * (1.0 if rates is None else rates[parameter])) for place in places]


def parameters_in(expression: Any) -> list[Any]:
    if expression is None or is_constant(expression):
        return []
    return [*identify_mutable_parameters(expression), *(v for v in identify_variables(expression) if v.fixed)]
