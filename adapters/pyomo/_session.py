"""Keeps one `Solver` in step with one model."""

from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData

from ipm_plugin import InputError, Problem, Result

from .._shared import Follower
from ._compiler import CompiledModel, Compiler
from ._inputs import as_floats


class Session:
    """A model with its solver. After `update` has raised, it must not be used again."""

    def __init__(self, model: BlockData) -> None:
        self.model, self._compiler, self._follower = model, Compiler(model), Follower()
        self._last_x = np.zeros(0)
        self.update()

    @property
    def problem(self) -> Problem:
        return self._solver.problem

    def update(self) -> None:
        """Hand the solver the fields that the model's edits have changed."""
        self.compiled = self._compiler.compile()
        try:
            self._solver = self._follower.load(self.compiled.fields())
        except InputError as error:
            raise _in_model_terms(error, self.compiled) from error

    def solve(self, settings: dict[str, Any]) -> Result:
        result = self._solver.solve(**settings)
        self._last_x = result.x
        return result

    def start_from_model(self) -> Any:
        """Return the `warm_start` setting that starts from the values that the variables have."""
        values = as_floats([variable.value for variable in self.compiled.variables])
        if np.array_equal(values, self._last_x):
            return True  # the solver has this point, and its multipliers too
        known = np.isfinite(values)
        if not known.any():
            return False
        return np.where(known, values, np.clip(0.0, self.compiled.lb, self.compiled.ub))


def _in_model_terms(error: InputError, compiled: CompiledModel) -> Exception:
    """Compiling has checked every number, which leaves the objective's curvature as the likely fault."""
    if compiled.objective is None or compiled.cost.P.nnz == 0:
        return IncompatibleModelError(f"ipm cannot take model {compiled.model.name!r}: {error}")
    shape = "convex to be minimized" if compiled.sign > 0 else "concave to be maximized"
    return IncompatibleModelError(f"Objective {compiled.objective.name!r} must be {shape}: {error}")
