"""Compiles a model to arrays, and on later calls recompiles only the expressions that changed."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import attrgetter, is_
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from scipy import sparse

from ipm_plugin import Result

from ._assembly import Columns, Cost, RowSides, Vector, assemble_cost, assemble_matrix, assemble_sides
from ._bounds import variable_bounds
from ._components import active_parts
from ._cones import ConeCompiler, Cones
from ._edits import Edits
from ._helpers import Helpers
from ._inputs import Inputs, InputState
from ._kernel_cones import KernelCone
from ._terms import ObjectivePart, Row, TermReader, relation, split_sum, with_new_sides


@dataclass(frozen=True)
class CompiledModel:
    """One state of a model: row i is `constraints[i]` and column j is `variables[j]`.

    `A` and `sides` hold the constraints that have a row. The quadratic ones follow, and then the kernel's cones.
    Columns, rows and cones that `helpers` adds come after the model's own.
    The model's objective is `sign` times the cost. Later edits of the model leave all this as it is.
    """

    model: BlockData
    objective: ObjectiveData | None
    constraints: list[ConstraintData]
    variables: list[VarData]
    sign: float
    cost: Cost
    A: sparse.csc_array
    sides: RowSides
    lb: Vector
    ub: Vector
    fixed: list[tuple[VarData, float]]  # the fixed variables in the expressions, with their values
    rows: list[Row]
    parts: list[ObjectivePart]
    inputs: InputState
    cones: Cones
    helpers: Helpers | None
    columns: Columns

    @property
    def linear_constraints(self) -> list[ConstraintData]:
        return self.constraints[: self.A.shape[0]]

    @cached_property
    def owners(self) -> tuple[list[Any], list[Any], list[Any]]:
        """The component behind each column, row and cone of the problem."""
        m = self.A.shape[0]
        quadratic = self.constraints[m : m + len(self.cones.rows)]
        if not (more := self.helpers):
            return self.variables, self.constraints[:m], quadratic
        return self.variables + more.column_owners, self.constraints[:m] + more.row_owners, quadratic + more.cone_owners

    def name_of(self, position: int) -> str:
        """Of a constraint of the standard form, where a cone has one for each of its rows."""
        columns, rows, cones = self.owners
        if position >= len(columns) + len(rows):
            ends = np.cumsum([cone.size for cone in self.fields["cones"]])
            return str(cones[int(np.searchsorted(ends, position - len(columns) - len(rows), "right"))].name)
        return str((columns[position] if position < len(columns) else rows[position - len(columns)]).name)

    def multipliers(self, point: Result) -> list[Any]:
        """One for each constraint, with the signs of the solver's y. That of a kernel's cone is an array."""
        found: list[Any] = point.y[: self.A.shape[0]].tolist()
        found += self.cones.multipliers(point.x, point.w).tolist() if self.cones.rows else []
        for row in self.rows[len(found) :]:
            assert self.helpers and isinstance(row.epigraph, KernelCone)
            found.append(-self.helpers.multipliers(row.epigraph, point.w))
        return found

    @cached_property
    def fields(self) -> dict[str, Any]:
        """The arguments of `Problem`."""
        fields = {"q": self.cost.q, "P": self.cost.P, "offset": self.cost.offset, "lb": self.lb, "ub": self.ub}
        fields |= {"A": self.A, "l": self.sides.lower, "u": self.sides.upper} | self.cones.fields
        if more := self.helpers:
            fields["A"] = sparse.vstack((self.A, more.A), "csc")
            fields["l"] = np.concatenate((self.sides.lower, more.lower))
            fields["u"] = np.pad(self.sides.upper, (0, more.lower.size), constant_values=np.inf)
        if more and more.cones and self.cones.rows:
            fields["G"] = sparse.vstack((fields["G"], more.G), "csc")
            fields["h"] = np.concatenate((fields["h"], more.h))
            fields["cones"] += more.cones
        elif more and more.cones:
            fields |= {"G": more.G, "h": more.h, "cones": more.cones}
        return fields


class Compiler:
    """Follows one model through its edits. After `compile` has raised, it must not be used again."""

    def __init__(self, model: BlockData) -> None:
        self.model = model
        self._inputs = Inputs()
        self._rows: dict[ConstraintData, Row] = {}
        self._objective_source: Any = None
        self._sense: bool | None = None
        self._parts: list[ObjectivePart] = []
        self._columns = Columns([])
        self._cones = ConeCompiler(self._columns, [])
        self._last: CompiledModel | None = None

    def compile(self, edits: Edits, relax_integers: bool) -> CompiledModel:
        with PauseGC():
            objective, constraints = active_parts(self.model, edits.objective)
            constraints = edits.chosen(constraints)
            old_rows, old_parts = list(self._rows.values()), self._parts
            changed = self._inputs.poll()
            reader = TermReader(self._inputs)
            self._refresh_objective(objective, changed, reader)
            self._refresh_rows(constraints, changed, reader)
            rows, parts = list(self._rows.values()), self._parts

            self._inputs.remember_new()
            if not (_extends(rows, old_rows) and _extends(parts, old_parts)):
                self._inputs.keep_only(chain((row.inputs for row in rows), (part.inputs for part in parts)))
            free = self._inputs.free_variables()
            variables = list(free.values())
            last = self._last
            owned = [(constraint, row.epigraph) for constraint, row in self._rows.items() if row.epigraph]
            owned += [(objective, part.epigraph) for part in parts if part.epigraph]
            added = [id(helper) for _, epigraph in owned for helper in epigraph.helpers]
            if (ids := [*free, *added]) != self._columns.ids:
                self._columns, last = Columns(ids), None
                self._cones = ConeCompiler(self._columns, variables)

            sign = 1.0 if objective is None or objective.is_minimizing() else -1.0
            if last and last.sign == sign and _identical(parts, old_parts):
                cost = last.cost
            else:
                cost = assemble_cost(parts, self._columns, sign)
            constraints, rows, m, quadratic = _by_kind(constraints, rows)
            linear = rows[:m]
            old_linear = last.rows[: last.A.shape[0]] if last else []
            if last and [row.linear for row in linear] == [row.linear for row in old_linear]:
                matrix = last.A
            else:
                matrix = assemble_matrix(linear, self._columns)
            sides = last.sides if last and _identical(linear, old_linear) else assemble_sides(linear)
            lb, ub = variable_bounds(variables, relax_integers)
            lb = np.append(lb, np.full(len(added), -np.inf))
            ub = np.append(ub, np.full(len(added), np.inf))
            cones = self._cones.compile(constraints[m : m + quadratic], rows[m : m + quadratic], lb, ub)
            helpers = last.helpers if last else None
            if not (helpers and _identical(helpers.epigraphs, [epigraph for _, epigraph in owned])):
                helpers = Helpers(owned, self._columns) if owned else None

        parts_of_model = self.model, objective, constraints, variables
        origins = self._inputs.fixed_variables(), rows, parts, self._inputs.snapshot()
        added_parts = cones, helpers, self._columns
        self._last = CompiledModel(*parts_of_model, sign, cost, matrix, sides, lb, ub, *origins, *added_parts)
        return self._last

    def _refresh_objective(self, objective: ObjectiveData | None, changed: set[int], reader: TermReader) -> None:
        source = None if objective is None else objective.expr
        sense = None if objective is None else objective.is_minimizing()
        if source is None:
            self._parts = []
        elif source is not self._objective_source or sense != self._sense:
            self._parts = [reader.objective_part(objective, part) for part in split_sum(source)]
        else:
            self._parts = [
                part if _holds(part, changed) else reader.objective_part(objective, part.source) for part in self._parts
            ]
        self._objective_source = source
        self._sense = sense

    def _refresh_rows(self, constraints: list[ConstraintData], changed: set[int], reader: TermReader) -> None:
        known, self._rows = self._rows, {}
        for constraint in constraints:
            row = known.get(constraint)
            if row is None or row.source is not relation(constraint):
                row = reader.row(constraint)
            elif not _holds(row, changed):
                has_same_body = row.in_body and changed.isdisjoint(row.inputs[: row.in_body])
                row = with_new_sides(constraint, row) if has_same_body else reader.row(constraint)
            self._rows[constraint] = row


def _holds(piece: Row | ObjectivePart, changed: set[int]) -> bool:
    return changed.isdisjoint(piece.inputs) and not (piece.epigraph and piece.epigraph.is_stale())


def _by_kind(constraints: list[ConstraintData], rows: list[Row]) -> tuple[list[ConstraintData], list[Row], int, int]:
    """Both lists in the order of a `CompiledModel`, and how many have a row and how many are quadratic."""
    if not (any(map(attrgetter("quadratic"), rows)) or any(map(attrgetter("epigraph"), rows))):
        return constraints, rows, len(rows), 0
    kinds = [1 if row.quadratic else 2 * isinstance(row.epigraph, KernelCone) for row in rows]
    order = sorted(range(len(rows)), key=kinds.__getitem__)
    return [constraints[k] for k in order], [rows[k] for k in order], kinds.count(0), kinds.count(1)


def _identical(new: list[Any], old: list[Any]) -> bool:
    return len(new) == len(old) and all(map(is_, new, old))


def _extends(new: list[Any], old: list[Any]) -> bool:
    """Whether each old piece still has its inputs at its place, so that none can have fallen out of use."""
    return [piece.inputs for piece in new[: len(old)]] == [piece.inputs for piece in old]
