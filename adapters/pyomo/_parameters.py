"""The derivative of a compiled Pyomo model's data by its mutable Params and fixed variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.expr import identify_mutable_parameters, identify_variables, is_constant
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from pyomo.repn import generate_standard_repn

from ipm_plugin import InputError, Result
from ipm_plugin.seam import COST, HESSIAN, LOWER, MATRIX, OFFSET, UPPER, DataJacobian

from ._compiler import CompiledModel
from ._cones import QuadraticRow
from ._internals import lower_of, upper_of
from ._kernel_cones import KernelCone
from ._terms import ObjectivePart, Row

UNSMOOTH = "inside a function that Pyomo cannot differentiate"
NONLINEAR = "inside a nonlinear term"
Places = list[tuple[int, int, int, float]]  # of data: the kind, row and column of each, and a factor


class ParamRates:
    """Differentiates each coefficient that is an expression, at the values that the model was compiled with."""

    def __init__(self, compiled: CompiledModel, result: Result) -> None:
        self.number: dict[int, int] = {}  # of each parameter, by id
        self.refused: dict[int, str] = {}  # where the parameters stand by which there is no derivative
        self.entries: list[tuple[int, int, int, int, float]] = []  # kind, row, column, parameter and rate
        self.column = {id(variable): j for j, variable in enumerate(compiled.variables)}
        self.take_bounds(compiled)
        self.n = result.x.size
        for i, row in enumerate(compiled.rows[: compiled.A.shape[0]]):
            self.take_row(i, row)
        head = result.y.size
        for quadratic in compiled.cones.rows:
            self.take_quadratic(quadratic, head, result.x, bool(result.w[head - result.y.size]))
            head += quadratic.cone.h.size
        for cone in compiled.constraints[compiled.A.shape[0] + len(compiled.cones.rows) :]:
            for member in [*KernelCone(cone).members, getattr(cone, "alpha", None)]:
                self.refuse(member, "in one of the kernel's cones")
        for part in compiled.parts:
            self.take_objective(part, compiled.sign)
        table = np.array(self.entries).reshape(-1, 5)
        kind, row, column, parameter = table[:, :4].astype(int).T
        rates = sp.csr_array((table[:, 4], (np.arange(kind.size), parameter)), (kind.size, len(self.number) + 1))
        self.all = DataJacobian(kind, row, column, rates)

    def jacobian(self, parameters: list[Any]) -> DataJacobian:
        for parameter in parameters:
            if id(parameter) in self.refused:
                raise InputError(f"{parameter.name!r} stands {self.refused[id(parameter)]}")
        unused, count = len(self.number), len(parameters)
        numbers = [self.number.get(id(parameter), unused) for parameter in parameters]
        return self.all.of(sp.csr_array((np.ones(count), (numbers, np.arange(count))), (unused + 1, count)))

    def take_bounds(self, compiled: CompiledModel) -> None:
        for j, variable in enumerate(compiled.variables):
            # Where the domain is tighter than the variable's own bound, that bound has no effect.
            sides = (LOWER, lower_of(variable), compiled.lb[j]), (UPPER, upper_of(variable), compiled.ub[j])
            for kind, bound, used in sides:
                if not is_constant(bound) and bound() == used:
                    self.take(bound, [(kind, j, 0, 1)])

    def take_row(self, i: int, row: Row) -> None:
        lower, body, upper = row.bounded
        position = self.n + i
        self.take(lower, [(LOWER, position, 0, 1)])
        self.take(upper, [(UPPER, position, 0, 1)])
        for columns, coefficient in self.monomials(body, bool(row.epigraph)):
            if not columns:
                self.take(coefficient, [(LOWER, position, 0, -1), (UPPER, position, 0, -1)])
            elif len(columns) == 1:
                self.take(coefficient, [(MATRIX, i, columns[0], 1)])
            else:
                self.refuse(coefficient, NONLINEAR)

    def take_quadratic(self, row: QuadraticRow, head: int, x: Any, binds: bool) -> None:
        """The row's slack is weight·(s₀² − ‖s₁‖²). So adding δ(x) to its body is, to first order, the same as adding
        e = −δ / (2·weight·s₀) to s₀. Only the value and the gradient of e at the solution count."""
        lower, body, upper = row.row.bounded
        first = row.cone.G.where(row.cone.G.row == 0)
        height = row.cone.h[0] - first.value @ x[first.column]
        terms = [(columns, c, row.sign) for columns, c in self.monomials(body)]
        for columns, coefficient, sign in [*terms, ((), upper if row.sign > 0 else lower, -row.sign)]:
            if not height > 0:
                self.refuse(coefficient if binds else None, "in a cone that is at its apex")
                continue
            factor = -sign / (2 * row.cone.weight * height)
            value = factor * x[list(columns)].prod()
            gradient = [(j, factor * x[np.delete(columns, k)].prod()) for k, j in enumerate(columns)]
            gradient += zip(first.column, value / height * first.value, strict=True)
            constant = value - sum(slope * x[j] for j, slope in gradient)
            places: Places = [(MATRIX, head, j, -slope) for j, slope in gradient]
            self.take(coefficient, [*places, (UPPER, x.size + head, 0, constant)])

    def take_objective(self, part: ObjectivePart, sign: float) -> None:
        for columns, coefficient in self.monomials(part.source, bool(part.epigraph)):
            if len(columns) == 2:
                i, j = columns
                self.take(coefficient, [(HESSIAN, i, j, sign), (HESSIAN, j, i, sign)])
            else:
                self.take(coefficient, [(COST, columns[0], 0, sign) if columns else (OFFSET, 0, 0, sign)])

    def monomials(self, expression: Any, has_atoms: bool = False) -> list[tuple[tuple[int, ...], Any]]:
        """The columns of each, and its coefficient as an expression. None are listed if no parameter is in it."""
        if not parameters_in(expression):
            return []
        terms = generate_standard_repn(expression, compute_values=False)
        if has_atoms:
            self.refuse(terms.nonlinear_expr, NONLINEAR)
        elif terms.nonlinear_expr is not None:  # it is linear only at the present values
            self.refuse(terms.nonlinear_expr if parameters_in(terms.nonlinear_expr) else expression, UNSMOOTH)
        factors = [(), *zip(terms.linear_vars), *terms.quadratic_vars]
        pairs = zip(factors, [terms.constant, *terms.linear_coefs, *terms.quadratic_coefs], strict=True)
        return [
            (tuple(self.column[id(v)] for v in own), c) for own, c in pairs if all(id(v) in self.column for v in own)
        ]

    def refuse(self, expression: Any, place: str) -> None:
        self.refused |= dict.fromkeys(map(id, parameters_in(expression)), place)

    def take(self, expression: Any, places: Places) -> None:
        if not (inside := parameters_in(expression)):
            return
        try:
            rates = reverse_ad(expression) if expression.is_expression_type() else None
        except (DifferentiationException, ArithmeticError, ValueError):
            self.refuse(expression, UNSMOOTH)
            return
        for parameter in inside:
            number = self.number.setdefault(id(parameter), len(self.number))
            rate = 1.0 if rates is None else rates[parameter]
            self.entries += [(kind, row, column, number, factor * rate) for kind, row, column, factor in places]


def parameters_in(expression: Any) -> list[Any]:
    if expression is None or is_constant(expression):
        return []
    return [*identify_mutable_parameters(expression), *(v for v in identify_variables(expression) if v.fixed)]
