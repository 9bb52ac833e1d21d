"""The methods of Pyomo's persistent interfaces: the new one, APPSI's names, and the classic one.

Each solve finds changed numbers and variables by itself, so the methods that announce them only check the call.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from pyomo.contrib.solver.common.util import NoSolutionError
from pyomo.core import Constraint, Objective, Suffix
from pyomo.core.base.block import BlockData

from ._components import inside, kind_of
from ._edits import Edits
from ._loader import IpmSolutionLoader


class Persistent:
    """A solver that has been given a model."""

    _model: BlockData | None = None
    _loader: IpmSolutionLoader | None = None  # of the last solve
    _edits: Edits

    def is_persistent(self) -> bool:
        return True

    def has_instance(self) -> bool:
        return self._model is not None

    def _instance(self) -> BlockData:
        if self._model is None:
            raise RuntimeError("Call set_instance(model) or solve(model) first.")
        return self._model

    def set_objective(self, obj: Any) -> None:
        """Solve for this objective, for as long as it is active."""
        self._instance()
        if kind_of(obj) is not Objective and obj is not None:
            raise TypeError(f"{obj!r} is no objective.")
        self._edits.objective = obj

    def add_constraints(self, cons: Iterable[Any]) -> None:
        self._instance()
        self._edits.add(members(cons))

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        self._instance()
        self._edits.removed.update(members(cons))

    def add_constraint(self, con: Any) -> None:
        self.add_constraints([con])

    def remove_constraint(self, con: Any) -> None:
        self.remove_constraints([con])

    def add_block(self, block: BlockData) -> None:
        self.add_constraints(block.component_data_objects(Constraint, active=True))

    def remove_block(self, block: BlockData) -> None:
        self.remove_constraints(block.component_data_objects(Constraint))

    def update_variables(self, variables: Any = None) -> None:
        """The next solve reads variables and Params afresh in any case."""
        self._instance()

    add_var = remove_var = update_var = add_variables = remove_variables = update_variables
    add_params = remove_params = update_params = update_parameters = update_variables

    def add_column(
        self, model: BlockData, var: Any, obj_coef: Any, constraints: Sequence[Any], coefficients: Sequence[Any]
    ) -> None:
        """Add a term in `var` to the model's objective and to each of these constraints."""
        if model is not self._instance() or var.model() is not model.model():
            raise RuntimeError("The model, and the model of the variable, must be the one given to set_instance.")
        if len(constraints) != len(coefficients):
            raise RuntimeError(f"There are {len(constraints)} constraints, but {len(coefficients)} coefficients.")
        objective = self._edits.objective
        if objective is None:
            objective = next(model.component_data_objects(Objective, active=True), None)
        if objective is not None:
            objective.expr = objective.expr + obj_coef * var
        for constraint, coefficient in zip(constraints, coefficients, strict=True):
            lower, body, upper = constraint.to_bounded_expression()
            body = body + coefficient * var
            constraint.set_value((body, upper) if constraint.equality else (lower, body, upper))

    def _solution(self) -> IpmSolutionLoader:
        if self._loader is None:
            raise NoSolutionError()
        return self._loader

    def load_vars(self, vars_to_load: Any = None) -> None:
        self._solution().load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Any = None) -> Any:
        return self._solution().get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Any = None) -> Any:
        return self._solution().get_duals(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        return self._solution().get_reduced_costs(vars_to_load)

    def get_slacks(self, cons_to_load: Any = None) -> Any:
        slacks = self._solution().slacks()
        return slacks if cons_to_load is None else {c: slacks[c] for c in cons_to_load if c in slacks}

    def load_duals(self, cons_to_load: Any = None) -> None:
        self._fill("dual", self.get_duals(cons_to_load))

    def load_rc(self, vars_to_load: Any = None) -> None:
        self._fill("rc", self.get_reduced_costs(vars_to_load))

    def load_slacks(self, cons_to_load: Any = None) -> None:
        self._fill("slack", self.get_slacks(cons_to_load))

    def _fill(self, name: str, numbers: Any) -> None:
        model = self._instance()
        if model.component(name) is None:
            model.add_component(name, Suffix(direction=Suffix.IMPORT))
        model.component(name).update(numbers)


def members(constraints: Iterable[Any]) -> list[Any]:
    found = []
    for constraint in constraints:
        if kind_of(constraint) is not Constraint:
            raise TypeError(f"{constraint!r} is no constraint.")
        found += inside(constraint, Constraint)
    return found
