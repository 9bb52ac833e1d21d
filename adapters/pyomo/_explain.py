"""`explain` in the names of a Pyomo model's components."""

from collections.abc import Iterable, Sequence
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
    return diagnose(PyomoView(model), weights, fixed, time_limit, threads)


class PyomoView(ModelView):
    """A compiled model, whose lines are named after its components."""

    def __init__(self, model: BlockData) -> None:
        session = Session(model)
        super().__init__(session.problem)
        self.model = model
        self.compiled = compiled = session.compiled
        self.components = [*compiled.variables, *compiled.constraints]
        self.rigid[self.problem.n :] = [relation(c) is None for c in compiled.constraints]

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

    def demand(self, line: int, side: str) -> str:
        if line < self.problem.n or self.rigid[line]:
            return super().demand(line, side)
        return shortened(str(relation(self.components[line])))

    @cached_property
    def line_of(self) -> dict[int, int]:
        return {id(component): line for line, component in enumerate(self.components)}

    def lines(self, key: Any) -> Sequence[int]:
        key = key.component if isinstance(key, Part) else key
        found = self.model.find_component(key) if isinstance(key, str) else key
        if getattr(found, "ctype", None) not in (Constraint, Var, Block) or found.model() is not self.model.model():
            raise InputError(f"{str(key)!r} is no constraint, variable or block of this model")
        members = list(found.values()) if found.is_indexed() else [found]
        if found.ctype is Block:
            members = [c for block in members for c in block.component_data_objects((Constraint, Var))]
        return [self.line_of[id(c)] for c in members if id(c) in self.line_of]

    def apply(self, moves: Sequence[Move]) -> Any:
        whole = self.model.model()  # a block's constraints may hold variables from outside it
        copy = whole.clone()
        for move in moves:
            twin = ComponentUID(move.component).find_component_on(copy)
            lower, upper = twin.lb, twin.ub
            lower, upper = (lower - move.amount, upper) if move.side == "lower" else (lower, upper + move.amount)
            if move.kind == "row":
                twin.set_value((lower, twin.body, upper))
            else:
                twin.domain, twin.bounds = Reals, (lower, upper)
        return copy if self.model is whole else ComponentUID(self.model).find_component_on(copy)
