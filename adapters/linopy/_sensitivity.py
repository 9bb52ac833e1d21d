"""`sensitivity` in the names and coordinates of a linopy model."""

from collections.abc import Callable
from typing import Any

import linopy
import numpy as np
import xarray as xr

from ipm_plugin import InputError
from ipm_plugin.data.answer import Point
from ipm_plugin.what_if.study import Entry, Lines

from .._sensitivity import ModelSensitivity
from ._explain import LinopyView
from ._last_solve import last_result


def sensitivity(model: linopy.Model, **settings: Any) -> "LinopySensitivity":
    """Ask how the solution moves with the costs and the right-hand sides.

    It uses the model's last solve if that still holds, and otherwise solves with the keywords as its settings.
    The model's own values stay as they are. For a PyPSA network, pass ``network.model``.
    """
    if not isinstance(model, linopy.Model):
        raise InputError(f"sensitivity needs a linopy.Model, such as a network's `model`, not {type(model).__name__}")
    return LinopySensitivity(LinopyView(model), settings)


class LinopySensitivity(ModelSensitivity):
    """Each method takes a variable or a constraint, a selection from one, or its name.

    It returns a DataArray on the same coordinates, with a last dimension "end" for the two ends of a range.
    Masked entries are NaN.
    """

    def __init__(self, view: LinopyView, settings: dict[str, Any]) -> None:
        problem = view.problem
        super().__init__(problem, 1.0, settings, last_result(view.compiled))
        self._view = view
        self._variables = Lines(range(problem.n), self._entry)
        self._rows = Lines(range(problem.n, problem.n + problem.m), self._entry)
        self._study.held = self._held()

    def cost_range(self, variable: Any) -> xr.DataArray:
        """For an LP: where each entry's coefficient in the objective keeps the solution optimal."""
        return self._ranges(variable, True, self._range)

    def side_range(self, constraint: Any) -> xr.DataArray:
        """For an LP: where each right-hand side keeps the duals optimal."""
        return self._ranges(constraint, False, self._range)

    def price_range(self, constraint: Any) -> xr.DataArray:
        """The least and greatest optimal `dual`: the objective's two one-sided derivatives by the right-hand side."""
        return self._ranges(constraint, False, lambda line: self._study.price_range(self._entry(line)))

    multiplier_range = price_range

    def _held(self) -> Point:
        """The values and duals that the model holds, with NaN for the rest."""
        problem = self._view.problem
        model = self._view.model
        held = Point(np.full(problem.n, np.nan), np.full(problem.n + problem.m, np.nan))
        for group, field, target, sign in (
            (model.variables, "solution", held.x, 1.0),
            (model.constraints, "dual", held.dual, -self._study.sense),
        ):
            for component in group.data.values():
                if model.status == "ok" and field in component.data:
                    lines = self._lines(component)
                    values = component.data[field].broadcast_like(lines).transpose(*lines.dims).values
                    target[lines.values[lines.values >= 0]] = sign * values[lines.values >= 0]
        return held

    def _read(self, point: Point, component: Any) -> xr.DataArray:
        component = self._view.component(component)
        values = point.x if isinstance(component, linopy.Variable) else 0.0 - self._study.sense * point.dual
        lines = self._lines(component)
        return lines.copy(data=np.append(values, np.nan)[lines.values]).rename(component.name)

    def _lines(self, component: Any) -> xr.DataArray:
        """−1 for an entry that is not in the problem."""
        compiled = self._view.compiled
        is_variable = isinstance(component, linopy.Variable)
        known = compiled.matrices.vlabels if is_variable else compiled.rows.labels
        labels = component.labels
        line = np.full(max(known.max(initial=0), labels.values.max(initial=0)) + 2, -1)
        line[known] = np.arange(known.size) + (0 if is_variable else self._view.problem.n)
        found: xr.DataArray = labels.copy(data=line[labels.values])
        return found

    def _ranges(self, key: Any, of_variable: bool, find: Callable[[int], tuple[float, float]]) -> xr.DataArray:
        group = self._view.model.variables if of_variable else self._view.model.constraints
        component = group[key] if isinstance(key, str) and key in group else self._view.component(key)
        if isinstance(component, linopy.Variable) != of_variable:
            raise InputError(f"{component.name!r} is no {'variable' if of_variable else 'constraint'}")
        lines = self._lines(component)
        ends = [find(line) if line >= 0 else (np.nan, np.nan) for line in lines.values.ravel().tolist()]
        found = xr.DataArray(np.reshape(ends, (*lines.shape, 2)), lines.coords, (*lines.dims, "end"), component.name)
        return found.assign_coords(end=["lower", "upper"])

    def _entry(self, line: int) -> Entry:
        return Entry(self._view.compiled.names.of(line), line)
