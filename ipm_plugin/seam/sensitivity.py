"""`sensitivity(model)`, for any map."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.answer import Point
from ..data.inputs import real_array
from ..errors import InputError
from ..linalg.types import Array
from ..problem import Problem
from ..report import Report
from ..result import Result, Status
from ..settings import Settings
from ..solver import solve
from ..what_if.by_parameter import DataJacobian, jacobian
from ..what_if.optimum import optimum_of
from ..what_if.study import Shown, Study, Written, ordered
from .model_map import ModelMap

ANY = -np.inf, np.inf


class ModelSensitivity:
    """Ranges, prices and derivatives in a model's own terms. It prints as a report."""

    def __init__(self, model_map: ModelMap, settings: dict[str, Any]) -> None:
        """The last solve serves if it passes the test on this problem, and no setting asks for more."""
        problem = model_map.problem
        result = None if settings.keys() - {"tol"} else model_map.last_result()
        if result is None or not solves(result, problem, Settings(**settings).tol):
            result = solve(problem, **settings)
        if result.status not in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
            raise InputError(
                f"sensitivity needs an optimal solution, but the status is {result.status}; try explain(model)"
            )
        self._map = model_map
        self._study = Study(problem, result, model_map.sense)
        self._dual_sign = -self._study.sense if model_map.duals_are_prices else 1.0
        held = model_map.held()
        self._study.held = Point(held.x, self._dual_sign * held.dual)

    def cost_range(self, variable: Any) -> Any:
        """For an LP: where each entry's coefficient in the objective keeps the solution optimal."""
        return self._map.table(variable, True, lambda position: self._range(Written("", position)), ANY)

    def side_range(self, constraint: Any) -> Any:
        """For an LP: where each entry's active side keeps the duals optimal."""
        return self._map.table(constraint, False, lambda position: self._range(self._map.entry(position)), ANY)

    def price_range(self, constraint: Any) -> Any:
        """The least and greatest of the objective's two one-sided derivatives by each entry's side."""
        return self._map.table(
            constraint, False, lambda position: self._study.price_range(self._map.entry(position)), ANY
        )

    def multiplier_range(self, constraint: Any) -> Any:
        """The least and greatest optimal dual, with the modelling package's sign."""
        prices = self._study.prices
        return self._map.table(
            constraint, False, lambda position: ordered(self._dual_sign, prices.range(position)), ANY
        )

    @cached_property
    def vertex(self) -> "ModelVertex":
        """For an LP: an optimal vertex, with its own ranges."""
        self._require_plain()
        found = copy(self)
        found._study = Study(self._map.problem, self._study.vertex, self._map.sense)
        return ModelVertex(found)

    def report(self, most: int | None = 20) -> Report:
        """Prices and ranges as tables, for at most so many constraints and variables. It has `str` and `html`."""
        own = self._map
        n = own.problem.n
        rows = n + np.flatnonzero(~own.hidden[n : n + own.problem.m])
        subject = "logarithm of the objective" if own.is_logarithmic else "objective"
        return self._study.report(Shown(own.shown_variables(), own.entry), Shown(rows, own.entry), most, subject)

    def __str__(self) -> str:
        return str(self.report())

    def _repr_html_(self) -> str:
        return self.report().html

    def _require_plain(self) -> None:
        if self._map.is_logarithmic:
            raise InputError("ranging needs a basis, which a geometric program does not have; use its derivatives")

    def _range(self, entry: Written) -> tuple[float, float]:
        """For the solution that the model holds."""
        self._require_plain()
        return self._study.range_of(entry, self._study.is_off_vertex)

    def _jacobian(self, positions: Array | None, data: DataJacobian, weights: Any = None) -> Array:
        """Of these variables, where −1 is a constant; or of the objective for None. Weights sum them up first."""
        study = self._study
        n = study.problem.n
        factors = np.array([study.sense]) if positions is None else (positions >= 0).astype(float)
        columns = np.array([n]) if positions is None else np.maximum(positions, 0)
        if self._map.is_logarithmic:
            factors *= np.exp(np.append(study.at.x, study.sense * study.result.objective)[columns])
        outputs = sp.csr_array((factors, (np.arange(factors.size), columns)), (factors.size, n + 1))
        outputs.eliminate_zeros()
        if weights is not None:
            weights = real_array("weights", weights)
            if not np.isfinite(weights).all():
                raise InputError("weights must be finite")
            outputs = sp.csr_array(weights.reshape(1, -1)) @ outputs
        return jacobian(study.derivatives, data, outputs)


class ModelVertex:
    """`vertex[variable]` is the variable's value, and `vertex[constraint]` the constraint's dual.

    `cost_range` and `side_range` are those in which its basis stays optimal.
    """

    def __init__(self, found: ModelSensitivity) -> None:
        self._map = found._map
        self._x = found._study.at.x
        self._duals = found._dual_sign * found._study.at.dual + 0.0
        self.cost_range = found.cost_range
        self.side_range = found.side_range

    def __getitem__(self, component: Any) -> Any:
        is_variable = self._map.is_variable(component)
        return self._map.table(component, is_variable, (self._x if is_variable else self._duals).item, 0.0)


def solves(result: Result, problem: Problem, tol: float) -> bool:
    fits = (result.x.size, result.y.size, result.w.size) == (problem.n, problem.m, problem.h.size)
    return fits and result.status == Status.OPTIMAL and optimum_of(problem, result).error <= tol
