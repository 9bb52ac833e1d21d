"""`explain` and `sensitivity`, in the names of a Pyomo model's components."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Objective, Param, Var
from pyomo.core.base.block import BlockData

from ipm_plugin import Explanation, InputError
from ipm_plugin.seam import ModelSensitivity, diagnose

from ._components import is_kernel, kind_of, members
from ._map import PyomoMap, keyed
from ._parameters import ParamRates


def explain(
    model: BlockData,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.

    `weights` maps constraints, variables (for their bounds), blocks or their names to the cost of moving them
    by one unit, which is 1 by default. `fixed` lists those that the repair may not move.
    """
    view = PyomoMap(model)
    found = diagnose(view, weights, fixed, time_limit, threads)
    if found.repair is None or not view.problem.cones:
        return found
    moves = tuple(map(view.as_move_of_side, found.repair.moves))
    return replace(found, repair=replace(found.repair, moves=moves))


def sensitivity(model: BlockData, **settings: Any) -> "PyomoSensitivity":
    """Solve the model as it stands, and ask how the solution moves with the data.

    The keywords are the solver's settings. The model's own values stay as they are.
    """
    return PyomoSensitivity(PyomoMap(model), settings)


class PyomoSensitivity(ModelSensitivity):
    """Each method takes one member of a component, or an indexed component, for which it returns a dict by index."""

    _map: PyomoMap

    def __init__(self, model_map: PyomoMap, settings: dict[str, Any]) -> None:
        super().__init__(model_map, settings)
        self._parameters = ParamRates(model_map.compiled, self._study.result)

    def derivative(self, of: Any, parameter: Any) -> Any:
        """The derivative of a variable or of the objective by a mutable Param, or by a fixed variable.

        If both are indexed, it is a dict by the variable's index, of dicts by the Param's.
        """
        kind = kind_of(parameter)
        is_mutable = kind is Param and (is_kernel(parameter) or parameter.parent_component().mutable)
        if not (is_mutable or (kind is Var and all(v.fixed for v in members(parameter)))):
            raise InputError(f"{str(parameter)!r} is no mutable Param or fixed variable")
        if not self._map.is_own(parameter, kind):
            raise InputError(f"{parameter.name!r} belongs to another model")
        is_objective = kind_of(of) is Objective and of is self._map.compiled.objective
        positions = (
            None if is_objective else np.array([self._map.line_of_member(member, Var) for member in members(of)], int)
        )
        found = self._jacobian(positions, self._parameters.jacobian(members(parameter)))
        place = {id(member): k for k, member in enumerate(members(parameter))}
        for row, member in zip(found, members(of), strict=True):
            if id(member) in place:  # a fixed variable by itself
                row[place[id(member)]] = 1
        return keyed(of, [keyed(parameter, row) for row in found.tolist()])
