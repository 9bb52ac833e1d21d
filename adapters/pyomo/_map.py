"""The map between a Pyomo model and its `Problem`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Reals, Var
from pyomo.core.base.block import BlockData

from ipm_plugin import InputError
from ipm_plugin.seam import Array, ModelMap, Move, Part, Point, Vector, Written, shortened

from ._components import (
    by_name,
    import_suffixes,
    inside,
    is_kernel,
    kind_of,
    members,
    members_by_index,
    place_of,
    root_of,
    twin_in,
)
from ._kernel_cones import CLASSES
from ._session import PyomoSession
from ._terms import relation


class PyomoMap(ModelMap):
    def __init__(self, model: BlockData) -> None:
        session = PyomoSession(model)
        super().__init__(session.problem)
        self.model = model
        self.compiled = compiled = session.compiled
        self.sense = compiled.sign
        columns, rows, cones = compiled.owners
        self.components = [*columns, *rows, *cones]
        n = self.problem.n
        m = compiled.A.shape[0]
        self.first_cone = n + self.problem.m
        self.hidden[len(compiled.variables) : n] = True
        self.hidden[n + m : self.first_cone] = True
        self.hidden[self.first_cone + len(compiled.constraints) - m :] = True
        self.rigid[n : n + m] = [relation(c) is None and not is_kernel(c) for c in compiled.linear_constraints]
        # Of the wider cones, only a wider ball is the same constraint with another side.
        balls = self.first_cone + np.flatnonzero([row.cone.is_ball for row in compiled.cones.rows])
        self.rigid[self.first_cone :] = True
        self.rigid[balls] = False

    def part(self, position: int) -> Part:
        plain, component = super().part(position), self.components[position]
        group, element = place_of(component)
        return replace(plain, name=component.name, group=group, element=element, component=component)

    def runaways(self, direction: Vector) -> list[tuple[Part, float]]:
        return super().runaways(direction[: len(self.compiled.variables)])

    def shown_variables(self) -> Array:
        return np.arange(len(self.compiled.variables))

    def side(self, position: int, side: str) -> str:
        if not 0 <= position - self.first_cone < len(self.compiled.cones.rows):
            return side
        return "upper" if self.compiled.cones.rows[position - self.first_cone].sign > 0 else "lower"

    def as_move_of_side(self, move: Move) -> Move:
        """The repair widens a ball's radius, but the model states its square."""
        if move.kind != "cone":
            return move
        radius = float(self.compiled.cones.rows[move.index].cone.h[0])
        wider = radius + move.amount
        amount = wider * abs(wider) - radius * abs(radius)
        return replace(move, kind="row", index=self.problem.m + move.index, amount=amount)

    def demand(self, position: int, side: str) -> str:
        component = self.components[position]
        if position >= self.first_cone and isinstance(component, CLASSES):
            return f"conic.{type(component).__name__}"
        written = getattr(component, "expr", None) if position >= self.problem.n else None
        return super().demand(position, side) if written is None else shortened(str(written))

    @cached_property
    def position_by_id(self) -> dict[int, int]:
        return {id(self.components[position]): position for position in np.flatnonzero(~self.hidden).tolist()}

    @cached_property
    def signed(self) -> set[int]:
        """The variables whose sign makes a constraint a cone. A repair's padding must not take it away."""
        found = {j for row in self.compiled.cones.rows for j in row.signed_columns}
        epigraphs = self.compiled.helpers.epigraphs if self.compiled.helpers else []
        return found | {self.position_by_id[key] for epigraph in epigraphs for key in epigraph.reader.bounds}

    def is_own(self, component: Any, *kinds: type) -> bool:
        return kind_of(component) in kinds and root_of(component) is root_of(self.model)

    def positions(self, key: Any) -> Sequence[int]:
        key = key.component if isinstance(key, Part) else key
        found = by_name(self.model, key) if isinstance(key, str) else key
        if not self.is_own(found, Constraint, Var, Block):
            raise InputError(f"{str(key)!r} is no constraint, variable or block of this model")
        keys = map(id, inside(found, Constraint) + inside(found, Var))
        return [self.position_by_id[key] for key in keys if key in self.position_by_id]

    def line_of_member(self, member: Any, kind: type) -> int:
        """−1 for a variable that is fixed or unused, or a constraint that is not active."""
        if not self.is_own(member, kind):
            raise InputError(f"{str(member)!r} is no {'variable' if kind is Var else 'constraint'} of this model")
        return self.position_by_id.get(id(member), -1)

    def entry(self, position: int) -> Written:
        row = position - self.problem.n
        return Written(
            self.components[position].name, position, 1.0, self.compiled.sides.constant[row] if row >= 0 else 0.0
        )

    def held(self) -> Point:
        duals: Any = next((suffix for suffix in import_suffixes(self.model) if suffix.local_name == "dual"), {})
        n = self.problem.n
        held = Point(np.full(n, np.nan), np.full(n + self.problem.m + self.problem.h.size, np.nan))
        held.x[: len(self.compiled.variables)] = np.array([v.value for v in self.compiled.variables], float)
        y = np.array([duals.get(constraint) for constraint in self.compiled.linear_constraints], float)
        held.dual[n : n + y.size] = y
        return held

    def is_variable(self, component: Any) -> bool:
        return kind_of(component) is Var

    def table(self, component: Any, is_variable: bool, find: Callable[[int], Any], constant: Any) -> Any:
        """For an indexed component, a dict by index."""
        positions = [self.line_of_member(member, Var if is_variable else Constraint) for member in members(component)]
        if max(positions, default=0) >= self.first_cone:
            raise InputError(f"{component.name!r} is not linear, so it has no range; a solve gives its `dual`")
        if members_by_index(component) is not None:
            return {index: find(position) for index, position in keyed(component, positions).items() if position >= 0}
        if positions[0] < 0:
            raise InputError(f"{component.name!r} is fixed, unused or deactivated")
        return find(positions[0])

    def apply(self, moves: Sequence[Move]) -> Any:
        copy = root_of(self.model).clone()  # a block's constraints may hold variables from outside it
        for move in moves:
            twin = twin_in(copy, move.component)
            lower, upper = twin.lb, twin.ub
            lower, upper = (lower - move.amount, upper) if move.side == "lower" else (lower, upper + move.amount)
            if move.kind == "bound" and move.index in self.signed:
                lower = max(lower, 0) if twin.has_lb() and twin.lb >= 0 else lower
                upper = min(upper, 0) if twin.has_ub() and twin.ub <= 0 else upper
            if is_kernel(twin) and move.kind == "row":
                twin.equality = False
                twin.bounds = lower, upper
            elif move.kind == "row":
                twin.set_value((lower, twin.body, upper))
            else:
                if not is_kernel(twin):
                    twin.domain = Reals
                twin.bounds = lower, upper
        return twin_in(copy, self.model)


def keyed(component: Any, values: list[Any]) -> Any:
    by_index = members_by_index(component)
    return values[0] if by_index is None else dict(zip(by_index, values, strict=True))
