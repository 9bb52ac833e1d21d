"""`sensitivity` in the names of a Pyomo model's components."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Param, Suffix, Var
from pyomo.core.base.block import BlockData

from ipm_plugin import InputError
from ipm_plugin.data.answer import Point
from ipm_plugin.what_if.study import Entry, Lines

from .._sensitivity import ModelSensitivity
from ._parameters import Parameters
from ._session import Session


def sensitivity(model: BlockData, **settings: Any) -> "PyomoSensitivity":
    """Solve the model as it stands, and ask how the solution moves with the data.

    The keywords are the solver's settings. The model's own values stay as they are.
    """
    return PyomoSensitivity(Session(model), settings)


class PyomoSensitivity(ModelSensitivity):
    """Each method takes one member of a component, or an indexed component, for which it returns a dict by index."""

    def __init__(self, session: Session, settings: dict[str, Any]) -> None:
        compiled, n, m = session.compiled, session.problem.n, session.problem.m
        if quadratic := compiled.quadratic_constraints:
            raise InputError(
                f"sensitivity takes linear constraints only, but constraint {quadratic[0].name!r} is quadratic; "
                "a solve gives its price in the `dual` suffix"
            )
        super().__init__(session.problem, compiled.sign, settings)
        self._compiled, self._parameters = compiled, Parameters(compiled)
        self._components = [*compiled.variables, *compiled.constraints]
        self._line = {id(component): line for line, component in enumerate(self._components)}
        self._variables, self._rows = Lines(range(n), self._entry), Lines(range(n, n + m), self._entry)
        self._study.held = self._held()

    def cost_range(self, variable: Any) -> Any:
        """For an LP: where the variable's coefficient in the objective keeps the solution optimal."""
        return self._by_member(variable, Var, self._range)

    def side_range(self, constraint: Any) -> Any:
        """For an LP: where the constraint's active side keeps the duals optimal."""
        return self._by_member(constraint, Constraint, self._range)

    def multiplier_range(self, constraint: Any) -> Any:
        """The least and greatest optimal `dual`: the objective's two one-sided derivatives by the side."""
        return self._by_member(constraint, Constraint, lambda line: self._study.price_range(self._entry(line)))

    price_range = multiplier_range

    def derivative(self, of: Any, parameter: Any) -> Any:
        """The derivative of a variable or of the objective by a mutable Param, or by a fixed variable.

        If both are indexed, it is a dict by the variable's index, of dicts by the Param's.
        """
        kind = getattr(parameter, "ctype", None)
        is_mutable = kind is Param and parameter.parent_component().mutable
        if not (is_mutable or (kind is Var and all(v.fixed for v in members(parameter)))):
            raise InputError(f"{str(parameter)!r} is no mutable Param or fixed variable")
        if parameter.model() is not self._compiled.model.model():
            raise InputError(f"{parameter.name!r} belongs to another model")
        is_objective = getattr(of, "ctype", None) is Objective and of is self._compiled.objective
        lines = None if is_objective else np.array([self._line_of(member, Var) for member in members(of)], int)
        found = self._jacobian(lines, self._parameters.jacobian(members(parameter)))
        place = {id(member): k for k, member in enumerate(members(parameter))}
        for row, member in zip(found, members(of), strict=True):
            if id(member) in place:  # a fixed variable by itself
                row[place[id(member)]] = 1
        return keyed(of, [keyed(parameter, row) for row in found.tolist()])

    def _held(self) -> Point:
        """The values and duals that the model holds, with NaN for the rest."""
        compiled = self._compiled
        suffix = compiled.model.component("dual")
        duals = suffix if isinstance(suffix, Suffix) else {}
        x = np.array([variable.value for variable in compiled.variables], float)
        y = -compiled.sign * np.array([duals.get(constraint) for constraint in compiled.constraints], float)
        return Point(x, np.concatenate((np.full(x.size, np.nan), y)))

    def _read(self, point: Point, component: Any) -> Any:
        kind: Any = getattr(component, "ctype", None)
        if kind is Var:
            return self._by_member(component, Var, lambda line: float(point.x[line]))
        return self._by_member(component, Constraint, lambda line: 0.0 - self._compiled.sign * float(point.dual[line]))

    def _line_of(self, member: Any, kind: type) -> int:
        """−1 for a variable that is fixed or unused, or a constraint that is not active."""
        if getattr(member, "ctype", None) is not kind or member.model() is not self._compiled.model.model():
            raise InputError(f"{str(member)!r} is no {'variable' if kind is Var else 'constraint'} of this model")
        return self._line.get(id(member), -1)

    def _by_member(self, component: Any, kind: type, find: Callable[[int], Any]) -> Any:
        lines = [self._line_of(member, kind) for member in members(component)]
        if component.is_indexed():
            return {index: find(line) for index, line in keyed(component, lines).items() if line >= 0}
        if lines[0] < 0:
            raise InputError(f"{component.name!r} is fixed, unused or deactivated")
        return find(lines[0])

    def _entry(self, line: int) -> Entry:
        row = line - len(self._compiled.variables)
        return Entry(self._components[line].name, line, 1.0, self._compiled.sides.constant[row] if row >= 0 else 0.0)


def members(component: Any) -> list[Any]:
    return list(component.values()) if hasattr(component, "ctype") and component.is_indexed() else [component]


def keyed(component: Any, values: list[Any]) -> Any:
    return dict(zip(component.keys(), values, strict=True)) if component.is_indexed() else values[0]
