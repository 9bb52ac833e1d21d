"""What `sensitivity(model)` has in common in CVXPY and Pyomo."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ipm_plugin import InputError, Problem, Result, Settings, Status, solve
from ipm_plugin.data.answer import Point
from ipm_plugin.data.inputs import real_array
from ipm_plugin.linalg.types import Array
from ipm_plugin.what_if.by_parameter import DataJacobian, jacobian
from ipm_plugin.what_if.report import Report
from ipm_plugin.what_if.study import Lines, Study, optimum_of


class Vertex:
    """`vertex[variable]` is the variable's value, and `vertex[constraint]` the constraint's dual."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read = read

    def __getitem__(self, component: Any) -> Any:
        return self._read(component)


def solves(result: Result, problem: Problem, tol: float) -> bool:
    fits = (result.x.size, result.y.size, result.w.size) == (problem.n, problem.m, problem.h.size)
    return fits and result.status == Status.OPTIMAL and optimum_of(problem, result).error <= tol


class ModelSensitivity:
    """Ranges, prices and derivatives in a model's own terms. It prints as a report."""

    _variables: Lines
    _rows: Lines

    def __init__(self, problem: Problem, sense: float, settings: dict[str, Any], last: Result | None = None) -> None:
        """`last` may be a solution. It serves if it passes the test on this problem, and no setting asks for more."""
        if last is not None and not settings.keys() - {"tol"} and solves(last, problem, Settings(**settings).tol):
            result = last
        else:
            result = solve(problem, **settings)
        if result.status not in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
            raise InputError(
                f"sensitivity needs an optimal solution, but the status is {result.status}; try explain(model)"
            )
        self._study = Study(problem, result, sense)

    @property
    def vertex(self) -> "Vertex":
        """For an LP: the optimal vertex that the ranges belong to."""
        at = self._study.ranging.at
        return Vertex(lambda component: self._read(Point(at.x, at.dual), component))

    def _read(self, point: Point, component: Any) -> Any:
        """A variable's value or a constraint's dual, as the model would hold it."""
        raise NotImplementedError

    def _compare_with(self, held: Point) -> None:
        """Ranges must fit the values and duals that the model holds. If it has none, our own solve stands in."""
        seen = []
        for theirs, ours, shown in zip(held, self._study.seen, (self._variables, self._rows), strict=True):
            lines = np.asarray(shown.lines, np.intp)
            seen.append(np.full(ours.size, np.nan))
            seen[-1][lines] = ours[lines] if np.isnan(theirs).all() else theirs[lines]
        self._study.seen = Point(*seen)

    def report(self, most: int | None = 20) -> Report:
        """Prices and ranges as tables, for at most so many constraints and variables. It has `str` and `html`."""
        return self._study.report(self._variables, self._rows, most)

    def __str__(self) -> str:
        return str(self.report())

    def _repr_html_(self) -> str:
        return self.report().html

    def _jacobian(self, lines: Array | None, data: DataJacobian, weights: Any = None) -> Array:
        """Of these variables, where −1 is a constant; or of the objective for None. Weights sum them up first."""
        n = self._study.problem.n
        signs = np.array([self._study.sense]) if lines is None else (lines >= 0).astype(float)
        columns = np.array([n]) if lines is None else np.maximum(lines, 0)
        outputs = sp.csr_array((signs, (np.arange(signs.size), columns)), (signs.size, n + 1))
        outputs.eliminate_zeros()
        if weights is not None:
            weights = real_array("weights", weights)
            if not np.isfinite(weights).all():
                raise InputError("weights must be finite")
            outputs = sp.csr_array(weights.reshape(1, -1)) @ outputs
        return jacobian(self._study.derivatives, data, outputs)
