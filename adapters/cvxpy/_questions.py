"""`explain` and `sensitivity`, in the names of a CVXPY problem's constraints, variables and Parameters."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from ipm_plugin import Explanation, InputError
from ipm_plugin.seam import ModelSensitivity, diagnose

from ._map import CvxpyMap
from ._parameters import Parameters


def explain(
    model: cp.Problem,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
    gp: bool = False,
) -> Explanation:
    """A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.

    `weights` maps constraints, or their labels, to the cost of moving an element by one unit, which is 1 by
    default. `fixed` lists those that the repair may not move. It never moves a variable's attributes.
    With `gp`, the model is a geometric program, and moves and rates are those of logarithms.
    """
    return diagnose(CvxpyMap(model, gp), weights, fixed, time_limit, threads)


def sensitivity(model: cp.Problem, *, gp: bool = False, **settings: Any) -> "CvxpySensitivity":
    """Ask how the solution moves with the data, at the Parameters' present values.

    It uses the model's last solve if that still holds, and otherwise solves with the keywords as its settings.
    The model's own values stay as they are. With `gp`, the model is a geometric program.
    """
    return CvxpySensitivity(CvxpyMap(model, gp), settings)


class CvxpySensitivity(ModelSensitivity):
    """The ranges come as arrays of the constraint's or the variable's shape, with a last axis for the two ends.

    A constraint's *side* is its constant argument; if it has none, it is a zero that is added on the right. A label
    may stand for its constraint.
    """

    _map: CvxpyMap

    def __init__(self, model_map: CvxpyMap, settings: dict[str, Any]) -> None:
        super().__init__(model_map, settings)
        self._parameters = Parameters(model_map.twin, model_map.stored, model_map.compiled.data)

    def derivative(self, of: Any, parameter: cp.Parameter, weights: Any = None) -> Any:
        """The derivative of a variable, or of `model.objective`, by a Parameter.

        Its shape is that of the variable followed by that of the Parameter. With `weights`, it is the gradient of
        sum(weights * variable), which takes one backward pass however large the two are.
        """
        is_objective = of is self._map.model.objective or of is self._map.model
        columns, shape = (None, ()) if is_objective else (self._map.columns_of(of), of.shape)
        if weights is not None:
            if np.shape(weights) != shape:
                raise InputError(f"weights has shape {np.shape(weights)}, but needs {shape}")
            weights, shape = np.ravel(weights, "F"), ()
        found = self._jacobian(columns, self._parameters.jacobian(parameter), weights)
        return found.reshape(shape + parameter.shape, order="F")[()]
