"""The map between a Pyomo model and its `Problem`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Block, ComponentUID, Constraint, Reals, Suffix, Var
from pyomo.core.base.block import BlockData

from ipm_plugin import InputError
from ipm_plugin.seam import Entry, ModelMap, Move, Part, Point, shortened

from ._session import Session
from ._terms import relation


class PyomoMap(ModelMap):
    def __init__(self, model: BlockData) -> None:
        session = Session(model)
        super().__init__(session.problem)
        self.model = model
        self.compiled = compiled = session.compiled
        self.sense = compiled.sign
        self.components = [*compiled.variables, *compiled.constraints]
        self.rigid[self.problem.n :] = [relation(c) is None for c in compiled.constraints]
        self.first_cone = self.problem.n + self.problem.m
        # Of the wider cones, only a wider ball is the same constraint with another side.
        self.rigid[self.first_cone :] = [not row.is_ball for row in compiled.cones.rows]

    def part(self, line: int) -> Part:
        plain, component = super().part(line), self.components[line]
        return Part(
            kind=plain.kind,
            index=plain.index,
            name=component.name,
            group=component.parent_component().name,
            element=component.index(),
            component=component,
        )

    def side(self, line: int, side: str) -> str:
        if line < self.first_cone:
            return side
        return "upper" if self.compiled.cones.rows[line - self.first_cone].sign > 0 else "lower"

    def as_move_of_side(self, move: Move) -> Move:
        """The repair widens a ball's radius, but the model states its square."""
        if move.kind != "cone":
            return move
        radius = float(self.compiled.cones.rows[move.index].cone.h[0])
        wider = radius + move.amount
        amount = wider * abs(wider) - radius * abs(radius)
        return replace(move, kind="row", index=self.problem.m + move.index, amount=amount)

    def demand(self, line: int, side: str) -> str:
        if line < self.problem.n or relation(self.components[line]) is None:
            return super().demand(line, side)
        return shortened(str(relation(self.components[line])))

    @cached_property
    def line_by_id(self) -> dict[int, int]:
        return {id(component): line for line, component in enumerate(self.components)}

    @cached_property
    def signed(self) -> set[int]:
        """The variables whose sign makes a constraint a cone. A repair's padding must not take it away."""
        return {j for row in self.compiled.cones.rows for j in row.signed_columns}

    def lines(self, key: Any) -> Sequence[int]:
        key = key.component if isinstance(key, Part) else key
        found = self.model.find_component(key) if isinstance(key, str) else key
        if getattr(found, "ctype", None) not in (Constraint, Var, Block) or found.model() is not self.model.model():
            raise InputError(f"{str(key)!r} is no constraint, variable or block of this model")
        inside = members(found)
        if found.ctype is Block:
            inside = [c for block in inside for c in block.component_data_objects((Constraint, Var))]
        return [self.line_by_id[id(c)] for c in inside if id(c) in self.line_by_id]

    def line_of_member(self, member: Any, kind: type) -> int:
        """−1 for a variable that is fixed or unused, or a constraint that is not active."""
        if getattr(member, "ctype", None) is not kind or member.model() is not self.model.model():
            raise InputError(f"{str(member)!r} is no {'variable' if kind is Var else 'constraint'} of this model")
        return self.line_by_id.get(id(member), -1)

    def entry(self, line: int) -> Entry:
        row = line - self.problem.n
        return Entry(self.components[line].name, line, 1.0, self.compiled.sides.constant[row] if row >= 0 else 0.0)

    def held(self) -> Point:
        suffix = self.model.component("dual")
        duals = suffix if isinstance(suffix, Suffix) else {}
        x = np.array([variable.value for variable in self.compiled.variables], float)
        y = np.array([duals.get(constraint) for constraint in self.compiled.linear_constraints], float)
        return Point(x, np.pad(y, (x.size, self.problem.h.size), constant_values=np.nan))

    def is_variable(self, component: Any) -> bool:
        return getattr(component, "ctype", None) is Var

    def table(self, component: Any, is_variable: bool, find: Callable[[int], Any], constant: Any) -> Any:
        """For an indexed component, a dict by index."""
        lines = [self.line_of_member(member, Var if is_variable else Constraint) for member in members(component)]
        if max(lines, default=0) >= self.first_cone:
            raise InputError(f"{component.name!r} is not linear, so it has no range; a solve gives its `dual`")
        if component.is_indexed():
            return {index: find(line) for index, line in keyed(component, lines).items() if line >= 0}
        if lines[0] < 0:
            raise InputError(f"{component.name!r} is fixed, unused or deactivated")
        return find(lines[0])

    def apply(self, moves: Sequence[Move]) -> Any:
        whole = self.model.model()  # a block's constraints may hold variables from outside it
        copy = whole.clone()
        for move in moves:
            twin = ComponentUID(move.component).find_component_on(copy)
            lower, upper = twin.lb, twin.ub
            lower, upper = (lower - move.amount, upper) if move.side == "lower" else (lower, upper + move.amount)
            if move.kind == "bound" and move.index in self.signed:
                lower = max(lower, 0) if twin.has_lb() and twin.lb >= 0 else lower
                upper = min(upper, 0) if twin.has_ub() and twin.ub <= 0 else upper
            if move.kind == "row":
                twin.set_value((lower, twin.body, upper))
            else:
                twin.domain, twin.bounds = Reals, (lower, upper)
        return copy if self.model is whole else ComponentUID(self.model).find_component_on(copy)


def members(component: Any) -> list[Any]:
    return list(component.values()) if hasattr(component, "ctype") and component.is_indexed() else [component]


def keyed(component: Any, values: list[Any]) -> Any:
    return dict(zip(component.keys(), values, strict=True)) if component.is_indexed() else values[0]
