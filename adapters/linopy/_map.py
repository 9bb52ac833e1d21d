"""The map between a linopy model and a `Problem` in its owner's units."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr
from linopy.constraints import ConstraintBase

from ipm_plugin import InputError, Problem, Result, Solver
from ipm_plugin.seam import ModelMap, Move, Part, Point, shortened

from ._model import BuiltModel

END_TERMS = 20  # the terms named at each end of a row, which are more than a report shows


class LinopyMap(ModelMap):
    def __init__(self, model: Any) -> None:
        if not isinstance(model, linopy.Model):
            raise InputError(f"this needs a linopy.Model, such as a network's `model`, not {type(model).__name__}")
        self.model = model
        self.compiled = BuiltModel(model)
        super().__init__(unscaled(self.compiled))

    def part(self, position: int) -> Part:
        plain, (group, coordinates) = super().part(position), self.compiled.names.place(position)
        return Part(
            kind=plain.kind,
            index=plain.index,
            name=self.compiled.names.of(position),
            group=group,
            element=coordinates,
            component=(self.model.variables if plain.kind == "bound" else self.model.constraints)[group],
        )

    @cached_property
    def rows(self) -> Any:
        return self.problem.A.tocsr()

    def demand(self, position: int, side: str) -> str:
        if (row := position - self.problem.n) < 0:
            return super().demand(position, side)
        entries = list(range(*self.rows.indptr[row : row + 2]))
        del entries[END_TERMS:-END_TERMS]
        terms = " ".join(term(self.rows.data[k], self.compiled.names.of(self.rows.indices[k])) for k in entries)
        side = "both" if self.problem.l[row] == self.problem.u[row] else side
        return shortened(f"{terms.removeprefix('+ ') or 0} {super().demand(position, side)}")

    def component(self, key: Any) -> Any:
        """The variable or constraint that a key is or names."""
        model = self.model
        found = [key]
        if isinstance(key, str):
            found = [group[key] for group in (model.variables, model.constraints) if key in group]
        if not found or not isinstance(found[0], linopy.Variable | ConstraintBase) or found[0].model is not model:
            raise InputError(f"{shortened(str(key))!r} is no constraint or variable of this model")
        if len(found) > 1:
            raise InputError(f"{key!r} names both a variable and a constraint: pass the one that you mean")
        return found[0]

    def positions(self, key: Any) -> Sequence[int]:
        n = self.problem.n
        if isinstance(key, Part):
            return [key.index + n * (key.kind == "row")]
        positions = self.positions_of(self.component(key)).values
        return np.unique(positions[positions >= 0]).tolist()

    def positions_of(self, component: Any) -> xr.DataArray:
        """−1 for an entry that is not in the problem."""
        is_variable = isinstance(component, linopy.Variable)
        known = self.compiled.matrices.vlabels if is_variable else self.compiled.rows.labels
        labels = component.labels
        position = np.full(max(known.max(initial=0), labels.values.max(initial=0)) + 2, -1)
        position[known] = np.arange(known.size) + (0 if is_variable else self.problem.n)
        found: xr.DataArray = labels.copy(data=position[labels.values])
        return found

    def held(self) -> Point:
        model = self.model
        held = Point(np.full(self.problem.n, np.nan), np.full(self.problem.n + self.problem.m, np.nan))
        for group, field, target in ((model.variables, "solution", held.x), (model.constraints, "dual", held.dual)):
            for component in group.data.values():
                if model.status == "ok" and field in component.data:
                    positions = self.positions_of(component)
                    values = component.data[field].broadcast_like(positions).transpose(*positions.dims).values
                    target[positions.values[positions.values >= 0]] = values[positions.values >= 0]
        return held

    def last_result(self) -> Result | None:
        solver = self.model.solver_model
        result = solver.result if isinstance(solver, Solver) else None
        columns = self.compiled.matrices.var_scaling
        rows = self.compiled.rows.scaling
        if not result or (result.x.size, result.y.size) != (columns.size, rows.size):
            return None
        return replace(result, x=result.x / columns, y=result.y * rows, z=result.z * columns)

    def is_variable(self, component: Any) -> bool:
        return isinstance(self.component(component), linopy.Variable)

    def table(self, component: Any, is_variable: bool, find: Callable[[int], Any], constant: Any) -> xr.DataArray:
        """On the component's coordinates, with a last dimension "end" for a range. Masked entries are NaN."""
        group = self.model.variables if is_variable else self.model.constraints
        component = group[component] if isinstance(component, str) and component in group else self.component(component)
        if isinstance(component, linopy.Variable) != is_variable:
            raise InputError(f"{component.name!r} is no {'variable' if is_variable else 'constraint'}")
        positions = self.positions_of(component)
        masked = np.full(np.shape(constant), np.nan)
        values = [find(position) if position >= 0 else masked for position in positions.values.ravel().tolist()]
        dimensions = positions.dims + ("end",) * masked.ndim
        found = xr.DataArray(
            np.reshape(values, positions.shape + masked.shape), positions.coords, dimensions, component.name
        )
        return found.assign_coords(end=["lower", "upper"]) if masked.ndim else found

    def apply(self, moves: Sequence[Move]) -> Any:
        copy, data = self.model.copy(), self.compiled.matrices
        for kind, group in dict.fromkeys((move.kind, move.group) for move in moves):
            own = [move for move in moves if (move.kind, move.group) == (kind, group)]
            if kind == "row":
                down, up = amounts(copy.constraints[group].labels, self.compiled.rows.labels, own)
                relax_constraint(copy, group, down, up)
            else:
                variable = copy.variables[group]
                down, up = amounts(variable.labels, data.vlabels, own)
                variable.update(lower=variable.lower - down, upper=variable.upper + up)
        return copy


def term(coefficient: float, name: str) -> str:
    size = f"{abs(coefficient):.9g}"
    return f"{'-' if coefficient < 0 else '+'} {name if size == '1' else f'{size} {name}'}"


def unscaled(compiled: BuiltModel) -> Problem:
    """linopy hands over R A C⁻¹ in the variables Cx. A repair must be least in the units of A and x."""
    fields, columns = compiled.fields(), compiled.matrices.var_scaling
    C = sp.diags_array(columns)
    fields |= {"q": fields["q"] * columns, "lb": fields["lb"] / columns, "ub": fields["ub"] / columns}
    if fields["P"] is not None:
        fields["P"] = C @ fields["P"] @ C
    rows = compiled.rows.scaling
    fields |= {"A": sp.diags_array(1 / rows) @ fields["A"] @ C, "l": fields["l"] / rows, "u": fields["u"] / rows}
    return Problem(**fields)


def amounts(labels: Any, label_of: Any, moves: Sequence[Move]) -> tuple[Any, Any]:
    """By how much the lower sides fall and the upper sides rise, on the coordinates of `labels`."""
    down, up = np.zeros(labels.shape), np.zeros(labels.shape)
    for move in moves:
        (down if move.side == "lower" else up)[labels.values == label_of[move.index]] = move.amount
    return labels.copy(data=down), labels.copy(data=up)


def relax_constraint(model: Any, name: str, down: Any, up: Any) -> None:
    """linopy has no ranges, so a relaxed equation keeps the side that stays as a constraint of its own."""
    constraint = model.constraints.data[name] = model.constraints[name].mutable()
    sign, rhs = constraint.sign, constraint.rhs
    split = (sign == "=") & (down + up > 0)
    if split.any():
        other = f"{name}-other-side"
        while other in model.constraints:
            other += "-again"
        model.add_constraints(constraint.lhs, sign.where(up > 0, "<=").where(up == 0, ">="), rhs, other, mask=split)
    moved = sign.astype("U2").where(~split | (up > 0), ">=").where(~split | (up == 0), "<=")
    constraint.update(sign=moved, rhs=rhs + up - down)
