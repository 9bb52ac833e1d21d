"""`solve_many`: one CVXPY problem, solved at many values of its Parameters."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys
from cvxpy.constraints.constraint import Constraint
from cvxpy.reductions.solution import Solution

from ipm_plugin import InputError, Result, Settings, Status
from ipm_plugin.seam import Array, Layer, Vector, as_result, solve_batch

from ._columns import plain_columns, tie_weights
from ._cones import cone_rows
from ._internals import stored_value
from ._items import Item, Items
from ._session import duals_of
from ._solution import STATUSES, inverted
from ._template import arrays_in
from ._twin import Compiled, copied, dense, twin_of

SOLVED = Status.OPTIMAL, Status.OPTIMAL_INACCURATE
COMPILER_OPTIONS = "gp", "enforce_dpp", "ignore_dpp", "canon_backend"


def solve_many(model: cp.Problem, values: Mapping[cp.Parameter, Any], **settings: Any) -> "Batch":
    """Solve the model once for each set of values, side by side. The model's own values stay as they are.

    Parameters
    ----------
    model : cvxpy.Problem
    values : mapping from Parameter to array_like
        Each array has one more axis than its Parameter, in front. Other Parameters keep their values.
    **settings
        The solver's settings, as `ipm_plugin.solve_many` takes them, and CVXPY's `gp`.

    Returns
    -------
    Batch
        Its `status` and `value`, and its items for a variable or a constraint, are stacked along that axis.
    """
    if not (isinstance(model, cp.Problem) and model.variables()):
        raise InputError("model must be a cvxpy.Problem that has variables")
    options = {name: settings.pop(name) for name in COMPILER_OPTIONS if name in settings}
    given = Settings(**settings)
    arrays = checked_values(model, values)
    count = len(next(iter(arrays.values())))
    if not count:
        return Batch(model, None, [])
    items = Items(twin_of(model, options), arrays, count)
    data, chain, _ = items.compiled
    weights = tie_weights(model, chain, data[keys.PARAM_PROB]) if given.tie_break else None
    size = sum(np.size(array) for array in arrays_in(data))
    outcomes = solve_batch(count, size, items.problems, given, Layer(tie_weights=weights, keeps_domains=True))
    return Batch(model, items, [as_result(outcome, data[keys.Q].size, 0, 0) for outcome in outcomes])


def checked_values(model: cp.Problem, values: Any) -> dict[cp.Parameter, Array]:
    if not (isinstance(values, Mapping) and values):
        raise InputError("values must map at least one Parameter to an array")
    known = {parameter.id for parameter in model.parameters()}
    has_callback = any(isinstance(parameter, cp.CallbackParam) for parameter in model.parameters())
    arrays = {}
    for parameter, given in values.items():
        if type(parameter) is not cp.Parameter or not (parameter.id in known or has_callback):
            raise InputError(f"{str(parameter)!r} is no Parameter of this model that can be set")
        arrays[parameter] = checked_array(parameter, given)
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{len(array)} for {parameter.name()!r}" for parameter, array in arrays.items())
        raise InputError(f"each Parameter needs the same number of values, but there are {lengths}")
    for parameter in model.parameters():
        if parameter not in arrays and type(parameter) is cp.Parameter and stored_value(parameter) is None:
            raise InputError(f"Parameter {parameter.name()!r} has no value")
    return arrays


def checked_array(parameter: cp.Parameter, given: Any) -> Array:
    """The values must meet the Parameter's attributes, on which the model's convexity may rest."""
    name = parameter.name()
    try:
        array = np.asarray([dense(value) for value in given] if isinstance(given, list | tuple) else given)
        array = array.astype(complex if parameter.is_complex() else float, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the values of {name!r} are no array of numbers: {error}") from None
    if not array.ndim or array.shape[1:] != parameter.shape:
        wanted = ", ".join(map(str, ("items", *parameter.shape)))
        raise InputError(f"the values of {name!r} have shape {array.shape}, but need ({wanted})")
    used = {key for key, value in parameter.attributes.items() if value is not None and value is not False}
    is_doubtful = np.full(array.shape, bool(used))
    if used and used <= {"nonneg", "pos"}:
        is_doubtful = array <= 0 if "pos" in used else array < 0
    within = tuple(range(1, array.ndim))
    for k in np.flatnonzero(is_doubtful.any(within) & ~np.isnan(array).any(within)):
        try:
            copied(parameter).value = array[k]
        except ValueError as error:
            raise InputError(f"item {k} of {name!r}: {error}") from None
    return array


class Batch:
    """What `solve_many` found. `batch[variable]` has the values, and `batch[constraint]` the duals.

    An item without a solution has NaN for both. A cone's duals are a list of arrays, as in its `dual_value`.

    Attributes
    ----------
    status : ndarray of str
        CVXPY's status of each item. It is "user_limit" after a limit or Ctrl-C, and "solver_error" after a failure.
    value : ndarray
        The objective. It is infinite for an infeasible or unbounded item, and NaN for any other without a solution.
    results : list of ipm_plugin.Result
        The solver's own, with their messages and statistics.
    """

    def __init__(self, model: cp.Problem, items: Items | None, results: list[Result]) -> None:
        self._model = model
        self._items = items
        self.results = results
        self.status = np.array([STATUSES.get(result.status, keys.SOLVER_ERROR) for result in results], str)
        self._solved = [k for k, result in enumerate(results) if result.status in SOLVED]
        self.value = np.array([result.objective for result in results], float)
        self.value[np.isin(self.status, (keys.USER_LIMIT, keys.SOLVER_ERROR))] = np.nan
        if isinstance(model.objective, cp.Maximize):
            self.value = 0.0 - self.value
        self._is_geometric = bool(items and items.twin.options.get("gp"))
        if self._is_geometric:
            self.value = np.exp(self.value)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"<Batch: {', '.join(f'{count} {status}' for status, count in counts) or 'empty'}>"

    def __getitem__(self, component: Any) -> Any:
        if any(component is variable for variable in self._model.variables()):
            return self._stacked(self._values(component), component.shape)
        if not any(component is constraint for constraint in self._model.constraints):
            raise InputError(f"{str(component)!r} is no variable or constraint of this model")
        shapes = [variable.shape for variable in component.dual_variables]
        parts = self._duals(component) if self._solved else [np.zeros((0, *shape)) for shape in shapes]
        stacked = [self._stacked(part, part.shape[1:]) for part in parts]
        return stacked[0] if len(stacked) == 1 else stacked

    def _stacked(self, solved: Any, shape: tuple[int, ...]) -> Array:
        found = np.full((len(self), *shape), np.nan, complex if np.iscomplexobj(solved) else float)
        found[self._solved] = np.reshape(solved, (-1, *shape))
        return found

    @cached_property
    def _made(self) -> list[tuple[Item, Result]]:
        """Of the solved items."""
        made = self._items.made if self._items else []
        return [(item, self.results[k]) for k in self._solved if (item := made[k])]

    @cached_property
    def _shared(self) -> Compiled | None:
        """The way back to the model, if it is the same for all items."""
        first = self._made[0][0].compiled
        program = first.data[keys.PARAM_PROB]
        return first if all(item.compiled.data[keys.PARAM_PROB] is program for item, _ in self._made) else None

    @cached_property
    def _x(self) -> list[Vector]:
        return [result.x for _, result in self._made]

    @cached_property
    def _multipliers(self) -> list[Any]:
        return [duals_of(result, item.sides) for item, result in self._made]

    @cached_property
    def _solutions(self) -> list[Solution]:
        """Through CVXPY's reductions, item by item."""
        answers = zip(self._made, self._x, self._multipliers, strict=True)
        return [inverted(item.compiled.chain, item.compiled.inverse, x, duals) for (item, _), x, duals in answers]

    def _values(self, variable: cp.Variable) -> Any:
        if not self._solved:
            return np.zeros(0)
        shared = None if self._is_geometric else self._shared
        if shared and (span := plain_columns(variable, shared.chain, shared.data[keys.PARAM_PROB])):
            return np.array(self._x)[:, span].T.reshape(*variable.shape[::-1], -1).T
        return [dense(solution.primal_vars[variable.id]) for solution in self._solutions]

    def _duals(self, constraint: Constraint) -> list[Array]:
        twin = constraint.copy()

        def read(solution: Solution) -> list[Array]:
            if constraint.id not in solution.dual_vars:
                return [np.full(variable.shape, np.nan) for variable in twin.dual_variables]
            twin.save_dual_value(solution.dual_vars[constraint.id])
            return [np.array(variable.value) for variable in twin.dual_variables]

        if self._shared and (picks := traced(self._shared, read)):
            multipliers = np.array(self._multipliers)
            return [np.sign(pick) * multipliers[:, np.abs(pick) - 1] for pick in picks]
        return [np.array(part) for part in zip(*map(read, self._solutions), strict=True)]


def traced(compiled: Compiled, read: Callable[[Solution], list[Array]]) -> list[Array] | None:
    """The row of each dual, counted from 1 and with its sign. None unless a second trial shows that it is only that."""
    data, chain, inverse = compiled
    rows = np.arange(1.0, data[keys.B].size + data[keys.G].size + cone_rows(data) + 1)
    picks, roots = (read(inverted(chain, inverse, np.ones(data[keys.Q].size), trial)) for trial in (rows, rows**0.5))
    for pick, root in zip(picks, roots, strict=True):
        if np.iscomplexobj(pick) or not np.array_equal(np.sign(pick) * np.abs(pick) ** 0.5, root):
            return None
    return [pick.astype(np.intp) for pick in picks]
