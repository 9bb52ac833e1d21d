"""Keeps one `Solver` in step with one model."""

from functools import partial
from operator import is_
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData

import ipm_plugin
from ipm_plugin import InputError, Problem, Result
from ipm_plugin.seam import Follower, Layer, with_names

from ._blocks import labels_of
from ._compiler import CompiledModel, Compiler
from ._edits import Edits
from ._inputs import as_floats
from ._written import written_errors


class PyomoSession:
    """A model with its solver. After `update` has raised, it must not be used again."""

    def __init__(
        self, model: BlockData, edits: Edits | None = None, relax_integers: bool = False, limits: Any = None
    ) -> None:
        self.model, self._compiler, self._follower = model, Compiler(model), Follower()
        self._last_x = np.zeros(0)
        self.wants_vertex = False  # whether the last solve tried for one unasked
        self.compiled: CompiledModel = self._compiler.compile(edits or Edits(), relax_integers)
        self._load(None, limits)

    @property
    def problem(self) -> Problem:
        return self._solver.problem

    def update(self, edits: Edits, relax_integers: bool, limits: Any) -> None:
        """Hand the solver the fields that the model's edits have changed."""
        last, self.compiled = self.compiled, self._compiler.compile(edits, relax_integers)
        variables = _old_places(self.compiled.variables, last.variables)
        old_rows = last.linear_constraints
        rows = _old_places(self.compiled.linear_constraints, old_rows)
        is_same = all(
            np.array_equal(new, np.arange(len(old))) for new, old in ((variables, last.variables), (rows, old_rows))
        )
        self._load(None if is_same or last.helpers or self.compiled.helpers else (variables, rows), limits)

    def _load(self, kept: Any, limits: Any) -> None:
        fields = dict(self.compiled.fields)
        if fields["cones"] is None and self._follower.solver and self.problem.cones:
            # The follower passes no None on, so the last cone goes this way.
            fields |= {"G": np.zeros((0, len(self.compiled.variables))), "h": np.zeros(0), "cones": ()}
        try:
            self._solver = self._follower.load(fields, kept, limits)
        except InputError as error:
            raise _in_model_terms(error, self.compiled) from error

    def solve(self, settings: dict[str, Any]) -> Result:
        """An LP ends at a vertex, unless a setting says otherwise or cannot go with that."""
        compiled = self.compiled
        if settings.get("blocks") is not None:
            settings["blocks"] = labels_of(settings["blocks"], compiled.variables, self.problem)
        is_lp = not (compiled.cost.P.nnz or self.problem.cones)
        is_plain = settings.get("backend", "auto") == "auto" and settings.get("polish") is not False
        is_plain &= not (settings.get("tie_break") or settings.get("cluster"))
        self.wants_vertex = is_lp and is_plain and "crossover" not in settings
        if self.wants_vertex:
            settings["crossover"] = True
        self._solver.layer = Layer(
            compiled.name_of,
            tie_weights=(np.arange(self.problem.n) < len(compiled.variables)).astype(float),
            keeps_domains=bool(compiled.helpers),
            limits_crossover=self.wants_vertex,
            written=partial(written_errors, compiled),
        )
        result = self._solver.solve(**settings | self._follower.time_left)
        self._last_x = result.x[: len(compiled.variables)]
        return result

    def write(self, path: Any) -> None:
        """Save the problem with the model's own names and sense."""
        compiled = self.compiled
        fields = compiled.fields | {name: compiled.sign * compiled.fields[name] for name in ("q", "P", "offset")}
        owns = len(compiled.variables), compiled.A.shape[0], len(compiled.constraints) - compiled.A.shape[0]
        kinds = "variable_names", "row_names", "cone_names"
        names: dict[str, Any] = {
            kind: [f"{owner.name}.helper{k}" if k >= own else str(owner.name) for k, owner in enumerate(owners)] or None
            for kind, owners, own in zip(kinds, compiled.owners, owns, strict=True)
        }
        ipm_plugin.write(Problem(**fields | names, maximize=compiled.sign < 0), path)

    def start_from_model(self) -> Any:
        """Return the `warm_start` setting that starts from the values that the variables have."""
        values = as_floats([variable.value for variable in self.compiled.variables])
        if np.array_equal(values, self._last_x):
            return True  # the solver has this point, and its multipliers too
        values = np.pad(values, (0, self.problem.n - values.size), constant_values=np.nan)
        known = np.isfinite(values)
        if not known.any():
            return False
        return np.where(known, values, np.clip(0.0, self.compiled.lb, self.compiled.ub))


def _old_places(new: list[Any], old: list[Any]) -> Any:
    """The index of each new component among the old ones, or −1."""
    if len(new) == len(old) and all(map(is_, new, old)):
        return np.arange(len(new))
    place = {id(component): index for index, component in enumerate(old)}
    return np.array([place.get(id(component), -1) for component in new], np.intp)


def _in_model_terms(error: InputError, compiled: CompiledModel) -> Exception:
    """Compiling has checked every number, which leaves the objective's curvature as the likely fault."""
    reason = with_names(error, compiled.lb.size, compiled.name_of)
    if compiled.objective is None or compiled.cost.P.nnz == 0:
        return IncompatibleModelError(f"ipm cannot take model {compiled.model.name!r}: {reason}")
    if any(part.epigraph for part in compiled.parts):  # whose curvature might make up for it
        shape = "convex" if compiled.sign > 0 else "concave"
        message = f"Objective {compiled.objective.name!r} is not proved {shape}: its quadratic terms alone are not."
        return IncompatibleModelError(message)
    shape = "convex to be minimized" if compiled.sign > 0 else "concave to be maximized"
    return IncompatibleModelError(f"Objective {compiled.objective.name!r} must be {shape}: {reason}")
