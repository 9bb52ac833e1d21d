"""`sensitivity` in the names of a CVXPY problem's constraints, variables and Parameters."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import NonNeg

from ipm_plugin import InputError, Result
from ipm_plugin.data.answer import Point
from ipm_plugin.linalg.types import Array
from ipm_plugin.what_if.study import Entry, Lines

from .._sensitivity import ModelSensitivity
from ._interface import session_in
from ._last_solve import carried_over
from ._parameters import BORROWING, Parameters, dense, value_of
from ._view import CvxpyView, name_of, named
from ._written_cones import is_cone


def sensitivity(model: cp.Problem, **settings: Any) -> "CvxpySensitivity":
    """Ask how the solution moves with the data, at the Parameters' present values.

    It uses the model's last solve if that still holds, and otherwise solves with the keywords as its settings.
    The model's own values stay as they are.
    """
    session = session_in(getattr(model, "_solver_cache", {}))
    with BORROWING:
        session.view = view = (session.view and session.view.renewed()) or CvxpyView(model)
    return CvxpySensitivity(view, settings, carried_over(*session.last, view.data) if session.last else None)


class CvxpySensitivity(ModelSensitivity):
    """The ranges come as arrays of the constraint's or the variable's shape, with a last axis for the two ends.

    A constraint's *side* is its constant argument; if it has none, it is a zero that is added on the right.
    """

    def __init__(self, view: CvxpyView, settings: dict[str, Any], last: Result | None = None) -> None:
        super().__init__(view.problem, -1.0 if isinstance(view.model.objective, cp.Maximize) else 1.0, settings, last)
        self._view, self._parameters, n = view, Parameters(view.twin, view.data), view.problem.n
        self._sides = {at: written_side(s.twin) for at, s in enumerate(view.sources) if not is_cone(s.twin)}
        traced = view.unpacked(np.arange(1.0, n + 1), np.zeros(view.problem.m)).primal_vars
        self._columns: dict[int, Array] = {}  # of each real variable's entries; −1 for a constant zero
        self._owner: dict[int, tuple[cp.Variable, int]] = {}
        for variable in (v for v in view.model.variables() if not v.is_complex()):
            columns = np.rint(np.ravel(dense(traced[view.stand_ins[id(variable)].id]), "F")).astype(int) - 1
            self._columns[variable.id] = columns
            self._owner |= {line: (variable, k) for k, line in enumerate(columns.tolist()) if line >= 0}
        self._variables = Lines(list(self._owner), self._entry)
        self._rows = Lines(np.flatnonzero(~view.hidden[: n + view.problem.m]), self._entry)
        self._study.held = self._held()

    def cost_range(self, variable: cp.Variable) -> Array:
        """For an LP: where each entry's coefficient in the objective keeps the solution optimal."""
        columns = self._columns_of(variable).tolist()
        return shaped([self._range(j) if j >= 0 else (-np.inf, np.inf) for j in columns], variable.shape)

    def side_range(self, constraint: Any) -> Array:
        """For an LP: where each entry of the side keeps the duals optimal. A label may stand for the constraint."""
        return self._by_entry(constraint, self._range)

    def price_range(self, constraint: Any) -> Array:
        """The least and greatest of the objective's two one-sided derivatives by each entry of the side."""
        return self._by_entry(constraint, lambda line: self._study.price_range(self._entry(line)))

    def multiplier_range(self, constraint: Any) -> Array:
        """The least and greatest optimal `dual_value`."""
        return self._by_entry(constraint, self._study.prices.range)

    def derivative(self, of: Any, parameter: cp.Parameter, weights: Any = None) -> Any:
        """The derivative of a variable, or of `model.objective`, by a Parameter.

        Its shape is that of the variable followed by that of the Parameter. With `weights`, it is the gradient of
        sum(weights * variable), which takes one backward pass however large the two are.
        """
        is_objective = of is self._view.model.objective or of is self._view.model
        columns, shape = (None, ()) if is_objective else (self._columns_of(of), of.shape)
        if weights is not None:
            if np.shape(weights) != shape:
                raise InputError(f"weights has shape {np.shape(weights)}, but needs {shape}")
            weights, shape = np.ravel(weights, "F"), ()
        found = self._jacobian(columns, self._parameters.jacobian(parameter), weights)
        return found.reshape(shape + parameter.shape, order="F")[()]

    def _held(self) -> Point:
        """The values and duals that the model holds, with NaN for the rest."""
        view = self._view
        held = Point(np.full(view.problem.n, np.nan), np.full(self._study.at.dual.size, np.nan))
        for variable in view.model.variables():
            if variable.id in self._columns and (value := value_of(variable)) is not None:
                columns = self._columns[variable.id]
                held.x[columns[columns >= 0]] = np.ravel(value, "F")[columns >= 0]
        for source, lines in zip(view.sources, view.lines_of, strict=True):
            dual = None if source.bound or is_cone(source.twin) else source.owner.dual_value
            if dual is not None and np.isrealobj(dual) and np.size(dual) == lines.size:
                held.dual[lines] = np.ravel(dual, "F")
        return held

    def _read(self, point: Point, component: Any) -> Any:
        if isinstance(component, cp.Variable):
            lines, shape = self._columns_of(component), component.shape
            values = np.where(lines >= 0, point.x[lines], 0.0)
        else:
            lines, shape = self._lines_of(component)
            values = point.dual[lines]
        return values.reshape(shape, order="F")[()]

    def _columns_of(self, variable: Any) -> Array:
        if not isinstance(variable, cp.Variable) or variable.id not in self._columns:
            raise InputError(f"{str(variable)!r} is no real variable of this model")
        return self._columns[variable.id]

    def _lines_of(self, constraint: Any) -> tuple[Array, tuple[int, ...]]:
        """The lines of a constraint's entries, and its shape."""
        lines = self._view.lines(constraint)
        twin = self._view.sources[self._view.origin[lines[0], 0]].twin
        if is_cone(twin):
            raise InputError("a cone has no side, so it has no range")
        if len(lines) != twin.size:
            raise InputError("give one real constraint; a variable's attributes stand in the report")
        return np.array(lines), twin.shape

    def _by_entry(self, constraint: Any, find: Callable[[int], tuple[float, float]]) -> Array:
        lines, shape = self._lines_of(constraint)
        return shaped([find(line) for line in lines.tolist()], shape)

    def _entry(self, line: int) -> Entry:
        view = self._view
        if line < view.problem.n:
            variable, k = self._owner[line]
            return Entry(named("bound", line, variable, name_of(variable), variable.shape, k).name, line)
        at, element, part = view.origin[line]
        sign, values = self._sides[at]
        side = (values[element].real, values[element].imag)[part]
        name = view.part(line).name + (f" ({bound[0]} bound)" if (bound := view.sources[at].bound) else "")
        ours = view.problem.u[line - view.problem.n]
        return Entry(name, line, sign, side - sign * ours if np.isfinite(ours) else 0.0)


def written_side(constraint: Any) -> tuple[float, Array]:
    """The side's entries, and +1 if raising them raises our upper side. CVXPY turns a ≥ b into b ≤ a."""
    sign, side = -1.0 if isinstance(constraint, NonNeg) else 1.0, 0.0
    if len(constraint.args) == 2 and any(argument.is_constant() for argument in constraint.args):
        left, right = constraint.args
        sign, side = (1.0, right.value) if right.is_constant() else (-1.0, left.value)
    return sign, np.broadcast_to(dense(side), constraint.shape).ravel("F")


def shaped(ranges: list[tuple[float, float]], shape: tuple[int, ...]) -> Array:
    return np.reshape(ranges, (*shape, 2), order="F")
