"""`explain` in the names and coordinates of a linopy model."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
from linopy.constraints import ConstraintBase

from ipm_plugin import Explanation, InputError, Problem
from ipm_plugin.diagnose.explain import diagnose
from ipm_plugin.diagnose.findings import Move, Part
from ipm_plugin.diagnose.view import ModelView, shortened

from ._model import Compiled

END_TERMS = 20  # the terms named at each end of a row, which are more than a report shows


def explain(
    model: linopy.Model,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """Say why a linopy model has no solution.

    Parameters
    ----------
    model : linopy.Model
        It need not have been solved. For a PyPSA network, pass ``network.model``.
    weights : mapping or list of pairs, optional
        The cost of moving a constraint, or a variable's bounds, by one unit; 1 by default. A key is a constraint or
        a variable, a selection from one, or its name.
    fixed : list, optional
        Those that the repair may not move.
    time_limit : float, optional
        The most seconds.
    threads : int, optional
        The most threads.

    Returns
    -------
    Explanation
        A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.
    """
    if not isinstance(model, linopy.Model):
        raise InputError(f"explain needs a linopy.Model, such as a network's `model`, not {type(model).__name__}")
    return diagnose(LinopyView(model), weights, fixed, time_limit, threads)


class LinopyView(ModelView):
    """A model in its owner's units, whose lines are named after its variables and constraints."""

    def __init__(self, model: Any) -> None:
        self.model, self.compiled = model, Compiled(model)
        super().__init__(unscaled(self.compiled))

    def part(self, line: int) -> Part:
        plain, (group, coordinates) = super().part(line), self.compiled.names.place(line)
        return Part(
            kind=plain.kind,
            index=plain.index,
            name=self.compiled.names.of(line),
            group=group,
            element=coordinates,
            component=(self.model.variables if plain.kind == "bound" else self.model.constraints)[group],
        )

    @cached_property
    def rows(self) -> Any:
        return self.problem.A.tocsr()

    def demand(self, line: int, side: str) -> str:
        if (row := line - self.problem.n) < 0:
            return super().demand(line, side)
        entries = list(range(*self.rows.indptr[row : row + 2]))
        del entries[END_TERMS:-END_TERMS]
        terms = " ".join(term(self.rows.data[k], self.compiled.names.of(self.rows.indices[k])) for k in entries)
        side = "both" if self.problem.l[row] == self.problem.u[row] else side
        return shortened(f"{terms.removeprefix('+ ') or 0} {super().demand(line, side)}")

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

    def lines(self, key: Any) -> Sequence[int]:
        n = self.problem.n
        if isinstance(key, Part):
            return [key.index + n * (key.kind == "row")]
        component = self.component(key)
        is_variable = isinstance(component, linopy.Variable)
        labels = self.compiled.matrices.vlabels if is_variable else self.compiled.rows.labels
        first = 0 if is_variable else n
        return (first + np.flatnonzero(np.isin(labels, component.labels.values))).tolist()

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


def unscaled(compiled: Compiled) -> Problem:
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
