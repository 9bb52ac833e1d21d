"""Turns the quadratic constraints of a model into second-order cones, and reads their duals and slacks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from ipm_plugin import InputError
from ipm_plugin.seam import Array, Entries, RowCone, WrittenRows, cone_of_row, conic_fields, rates

from ._assembly import Columns, Vector
from ._terms import Row


@dataclass(frozen=True)
class QuadraticRow:
    """A constraint as xᵀQx + aᵀx ≤ b. One with a lower side has been negated, and its `sign` is −1."""

    row: Row
    sign: float
    Q: Entries
    a: tuple[Array, Vector]
    b: float
    cone: RowCone

    @property
    def signed_columns(self) -> list[int]:
        """The t of ‖x‖² ≤ t², or the u and v of ‖x‖² ≤ uv."""
        head = self.cone.G.column[self.cone.G.row == 0]
        return list(np.setdiff1d(head, self.a[0]).tolist())

    def slack(self, x: Vector) -> float:
        """Side minus body, as the constraint was written."""
        columns, values = self.a
        body = self.Q.value @ (x[self.Q.row] * x[self.Q.column]) + values @ x[columns]
        return self.sign * float(self.b - body)


@dataclass(frozen=True)
class Cones:
    """Cone k stands for `rows[k]`. `fields` are G, h and cones, as `Problem` takes them."""

    rows: list[QuadraticRow]
    fields: dict[str, Any]

    @cached_property
    def written(self) -> WrittenRows | None:
        return WrittenRows([row.cone for row in self.rows]) if self.rows else None

    def multipliers(self, x: Vector, w: Vector) -> Vector:
        """With the signs of a linear row's y: positive at an upper side."""
        signs = np.array([row.sign for row in self.rows])
        return -signs * rates([row.cone for row in self.rows], x, w)


NO_CONES = Cones([], conic_fields([], 0))


class ConeCompiler:
    """Serves one numbering of the variables. It converts a row again if the row, or a bound in it, changed."""

    def __init__(self, columns: Columns, variables: Sequence[VarData]) -> None:
        self._columns = columns
        self._variables = variables
        self._bounds = np.zeros((2, len(columns)))
        self._last = NO_CONES

    def compile(self, constraints: Sequence[ConstraintData], rows: Sequence[Row], lb: Vector, ub: Vector) -> Cones:
        if not rows:
            self._last = NO_CONES
            return NO_CONES
        has_moved = (self._bounds != (lb, ub)).any(axis=0)
        old = self._last.rows
        if has_moved.any():
            old = [row for row in old if row.cone.is_ball or not has_moved[row.cone.G.column].any()]
        known = {id(row.row.quadratic): row for row in old}
        found = [
            _renewed(known.get(id(row.quadratic)), row) or self._converted(constraint, row, lb, ub)
            for constraint, row in zip(constraints, rows, strict=True)
        ]
        if list(map(id, found)) != list(map(id, self._last.rows)):
            self._last = Cones(found, conic_fields([row.cone for row in found], len(self._columns)))
        self._bounds = np.array((lb, ub))
        return self._last

    def _converted(self, constraint: ConstraintData, row: Row, lb: Vector, ub: Vector) -> QuadraticRow:
        assert row.quadratic
        sign = 1.0 if row.upper < math.inf else -1.0
        pairs = self._columns.of(chain.from_iterable(row.quadratic))
        Q = Entries(pairs[::2], pairs[1::2], sign * np.fromiter(row.quadratic.values(), float))
        a = self._columns.of(row.linear), sign * np.fromiter(row.linear.values(), float)
        b = row.upper if sign > 0 else -row.lower
        try:
            cone = cone_of_row(Q, a, b, lb, ub, lambda j: repr(self._variables[j].name))
        except InputError as error:
            raise IncompatibleModelError(f"Constraint {constraint.name!r} {error}.") from None
        return QuadraticRow(row, sign, Q, a, b, cone)


def _renewed(old: QuadraticRow | None, row: Row) -> QuadraticRow | None:
    """For a row with the same body. None if it must be converted again."""
    if old is None or old.row is row:
        return old
    b = row.upper if old.sign > 0 else -row.lower
    cone = old.cone.with_side(b) if math.isfinite(b) else None
    return cone and QuadraticRow(row, old.sign, old.Q, old.a, b, cone)
