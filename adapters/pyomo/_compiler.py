"""Compiles a model to arrays, and on later calls recompiles only the expressions that changed."""

from dataclasses import dataclass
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

from ._assembly import Columns, Cost, Sides, Vector, assemble_cost, assemble_matrix, assemble_sides
from ._bounds import variable_bounds
from ._components import active_parts
from ._cones import ConeCompiler, Cones
from ._edits import Edits
from ._inputs import Inputs, InputState
from ._terms import ObjectivePart, Row, TermReader, relation, split_sum


@dataclass(frozen=True)
class CompiledModel:
    """One state of a model: row i is `constraints[i]` and column j is `variables[j]`.

    The quadratic constraints come last, one for each cone. `A` and `sides` hold only the linear ones.
    The model's objective is `sign` times the cost. Later edits of the model leave all this as it is.
    """

    model: BlockData
    objective: ObjectiveData | None
    constraints: list[ConstraintData]
    variables: list[VarData]
    sign: float
    cost: Cost
    A: sparse.csc_array
    sides: Sides
    lb: Vector
    ub: Vector
    fixed: list[tuple[VarData, float]]  # the fixed variables in the expressions, with their values
    rows: list[Row]
    parts: list[ObjectivePart]
    inputs: InputState
    cones: Cones

    @property
    def linear_constraints(self) -> list[ConstraintData]:
        return self.constraints[: self.A.shape[0]]

    @property
    def quadratic_constraints(self) -> list[ConstraintData]:
        return self.constraints[self.A.shape[0] :]

    def name_of(self, line: int) -> str:
        """Of a line of the standard form, where a cone has one for each of its rows."""
        m, n = self.A.shape
        if line >= n + m:
            ends = np.cumsum([row.cone.h.size for row in self.cones.rows])
            line = n + m + int(np.searchsorted(ends, line - n - m, "right"))
        return str((self.variables[line] if line < n else self.constraints[line - n]).name)

    def multipliers(self, point: Result) -> Vector:
        """One for each constraint, with the signs of the solver's y."""
        if not self.cones.rows:
            return point.y
        return np.concatenate((point.y, self.cones.multipliers(point.x, point.w)))

    def fields(self) -> dict[str, Any]:
        """Return the arguments of `Problem`."""
        return {
            "q": self.cost.q,
            "P": self.cost.P,
            "offset": self.cost.offset,
            "A": self.A,
            "l": self.sides.lower,
            "u": self.sides.upper,
            "lb": self.lb,
            "ub": self.ub,
            **self.cones.fields,
        }


class Compiler:
    """Follows one model through its edits. After `compile` has raised, it must not be used again."""

    def __init__(self, model: BlockData) -> None:
        self.model = model
        self._inputs = Inputs()
        self._rows: dict[ConstraintData, Row] = {}
        self._objective_source: Any = None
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
            if list(free) != self._columns.ids:
                self._columns, last = Columns(list(free)), None
                self._cones = ConeCompiler(self._columns, variables)

            sign = 1.0 if objective is None or objective.is_minimizing() else -1.0
            if last and last.sign == sign and _identical(parts, old_parts):
                cost = last.cost
            else:
                cost = assemble_cost(parts, self._columns, sign)
            constraints, rows, m = _linear_first(constraints, rows)
            linear = rows[:m]
            old_linear = last.rows[: last.A.shape[0]] if last else []
            if last and [row.linear for row in linear] == [row.linear for row in old_linear]:
                matrix = last.A
            else:
                matrix = assemble_matrix(linear, self._columns)
            sides = last.sides if last and _identical(linear, old_linear) else assemble_sides(linear)
            lb, ub = variable_bounds(variables, relax_integers)
            cones = self._cones.compile(constraints[m:], rows[m:], lb, ub)

        parts_of_model = self.model, objective, constraints, variables
        origins = self._inputs.fixed_variables(), rows, parts, self._inputs.snapshot()
        self._last = CompiledModel(*parts_of_model, sign, cost, matrix, sides, lb, ub, *origins, cones)
        return self._last

    def _refresh_objective(self, objective: ObjectiveData | None, changed: set[int], reader: TermReader) -> None:
        source = None if objective is None else objective.expr
        if source is None:
            self._parts = []
        elif source is not self._objective_source:
            self._parts = [reader.objective_part(objective, part) for part in split_sum(source)]
        else:
            self._parts = [
                part if changed.isdisjoint(part.inputs) else reader.objective_part(objective, part.source)
                for part in self._parts
            ]
        self._objective_source = source

    def _refresh_rows(self, constraints: list[ConstraintData], changed: set[int], reader: TermReader) -> None:
        known, self._rows = self._rows, {}
        for constraint in constraints:
            row = known.get(constraint)
            if row is None or row.source is not relation(constraint) or not changed.isdisjoint(row.inputs):
                row = reader.row(constraint)
            self._rows[constraint] = row


def _linear_first(constraints: list[ConstraintData], rows: list[Row]) -> tuple[list[ConstraintData], list[Row], int]:
    """Both lists with the quadratic ones at the end, and the number of linear ones."""
    if not any(map(attrgetter("quadratic"), rows)):
        return constraints, rows, len(rows)
    linear = [k for k, row in enumerate(rows) if not row.quadratic]
    order = linear + [k for k, row in enumerate(rows) if row.quadratic]
    return [constraints[k] for k in order], [rows[k] for k in order], len(linear)


def _identical(new: list[Any], old: list[Any]) -> bool:
    return len(new) == len(old) and all(map(is_, new, old))


def _extends(new: list[Any], old: list[Any]) -> bool:
    """Whether each old piece still has its inputs at its place, so that none can have fallen out of use."""
    return [piece.inputs for piece in new[: len(old)]] == [piece.inputs for piece in old]
