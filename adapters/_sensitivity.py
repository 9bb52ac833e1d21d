"""What `sensitivity(model)` has in common in the adapters."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ipm_plugin import InputError, Problem, Result, Settings, Status, solve
from ipm_plugin.data.answer import Point
from ipm_plugin.data.inputs import real_array
from ipm_plugin.linalg.types import Array
from ipm_plugin.what_if.by_parameter import DataJacobian, jacobian
from ipm_plugin.what_if.optimum import optimum_of
from ipm_plugin.what_if.report import Report
from ipm_plugin.what_if.study import Entry, Lines, Study


class Vertex:
    """`vertex[variable]` is the variable's value, and `vertex[constraint]` the constraint's dual.

    `cost_range` and `side_range` are those in which its basis stays optimal.
    """

    def __init__(self, found: Any) -> None:
        self._found = found
        self.cost_range = found.cost_range
        self.side_range = found.side_range

    def __getitem__(self, component: Any) -> Any:
        at = self._found._study.at
        return self._found._read(Point(at.x, at.dual), component)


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

    @cached_property
    def vertex(self) -> Vertex:
        """For an LP: an optimal vertex, with its own ranges."""
        study = self._study
        found = copy(self)
        found._study = Study(study.problem, study.vertex, study.sense * study.own_sense)
        return Vertex(found)

    def _entry(self, line: int) -> Entry:
        raise NotImplementedError

    def _range(self, line: int) -> tuple[float, float]:
        """Of a variable's cost or of a row's side, for the solution that the model holds."""
        is_variable = line < self._study.problem.n
        return self._study.range_of(Entry("", line) if is_variable else self._entry(line), self._study.is_off_vertex)

    def _read(self, point: Point, component: Any) -> Any:
        """A variable's value or a constraint's dual, as the model would hold it."""
        raise NotImplementedError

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
