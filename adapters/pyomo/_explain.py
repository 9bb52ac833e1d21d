"""`explain` in the names of a Pyomo model's components."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo.core import Block, ComponentUID, Constraint, Reals, Var
from pyomo.core.base.block import BlockData

from ipm_plugin import Explanation, InputError
from ipm_plugin.diagnose.explain import diagnose
from ipm_plugin.diagnose.findings import Move, Part
from ipm_plugin.diagnose.view import ModelView, shortened

from ._session import Session
from ._terms import relation


def explain(
    model: BlockData,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.

    `weights` maps constraints, variables (for their bounds), blocks or their names to the cost of moving them
    by one unit, which is 1 by default. `fixed` lists those that the repair may not move.
    """
    view = PyomoView(model)
    found = diagnose(view, weights, fixed, time_limit, threads)
    if found.repair is None or not view.problem.cones:
        return found
    moves = tuple(map(view.as_move_of_side, found.repair.moves))
    return replace(found, repair=replace(found.repair, moves=moves))


class PyomoView(ModelView):
    """A compiled model, whose lines are named after its components."""

    def __init__(self, model: BlockData) -> None:
        session = Session(model)
        super().__init__(session.problem)
        self.model = model
        self.compiled = compiled = session.compiled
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
        members = list(found.values()) if found.is_indexed() else [found]
        if found.ctype is Block:
            members = [c for block in members for c in block.component_data_objects((Constraint, Var))]
        return [self.line_by_id[id(c)] for c in members if id(c) in self.line_by_id]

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
