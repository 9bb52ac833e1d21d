"""A CVXPY problem as rows and columns that can be traced back to its constraints and variables."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import Equality, NonNeg, Zero
from cvxpy.reductions.solution import Solution

from ipm_plugin import InputError, Problem
from ipm_plugin.diagnose.findings import Move, Part
from ipm_plugin.diagnose.view import ModelView, shortened

from .._shared import as_a_model
from ._cones import CONIC
from ._folding import Vector, stack
from ._interface import IPM
from ._solution import inverted
from ._written_cones import NATIVE, compiled_cones, is_cone, shape_of, widened

BOUNDING = {"nonneg", "nonpos", "pos", "neg", "bounds"}  # the attributes that only bound a variable


@dataclass(frozen=True)
class Source:
    """A constraint of the user's, or one side of a variable's attributes."""

    owner: Any
    name: str
    twin: Any  # the same on the stand-in variables
    bound: tuple[str, Any] | None = None  # an attribute's side, and its values


class CvxpyView(ModelView):
    """Compiles a twin of the model, in which attributes are constraints, so that each row has one source."""

    def __init__(self, model: cp.Problem) -> None:
        if not isinstance(model, cp.Problem):
            raise InputError(f"model must be a cvxpy.Problem, not {type(model).__name__}")
        if not model.variables():
            raise InputError("the model has no variables, so there is nothing to ask about")
        self.model, self.stand_ins, self.sources = model, {}, []
        for variable in model.variables():
            used = {name for name, value in variable.attributes.items() if value is not None and value is not False}
            self.stand_ins[id(variable)] = plain = cp.Variable(variable.shape) if used <= BOUNDING else variable
            self.sources += attribute_sources(variable, plain) if used <= BOUNDING else []
        written = {id(c): (at, c) for at, c in reversed(list(enumerate(model.constraints)))}
        for at, constraint in sorted(written.values(), key=lambda pair: pair[0]):
            name = getattr(constraint, "label", None) or f"constraints[{at}]"
            self.sources.append(Source(constraint, name, constraint.tree_copy(dict(self.stand_ins))))
        self.twin = cp.Problem(model.objective.tree_copy(dict(self.stand_ins)), [s.twin for s in self.sources])
        self.labels = labels_of(model)
        super().__init__(self.compile())
        self.trace_rows()
        if self.problem.cones:
            self.trace_cones()
        self.hidden = self.origin[:, 0] < 0

    def compile(self) -> Problem:
        """At the Parameters' present values."""
        self.data, self.chain, self.inverse = self.twin.get_problem_data(IPM)
        data = self.data
        fields = {
            "q": data[keys.Q],
            "P": data[keys.P],
            "A": stack(data[keys.A], data[keys.F]),
            "l": np.concatenate((data[keys.B], np.full(data[keys.G].size, -np.inf))),
            "u": np.concatenate((data[keys.B], data[keys.G])),
            "offset": data[keys.OFFSET],
        }
        return as_a_model(lambda given: Problem(**given), fields | data.get(CONIC, {}))

    def renewed(self) -> "CvxpyView | None":
        """A view at the Parameters' present values that shares the twin and its tracing, if those still serve."""
        bounds = [bound for variable in self.model.variables() for bound in variable.bounds or ()]
        if any(isinstance(bound, cp.Expression) for bound in bounds) or labels_of(self.model) != self.labels:
            return None
        view = copy(self)
        view.problem = view.compile()
        return view if view.data[keys.PARAM_PROB] is self.data[keys.PARAM_PROB] else None

    def unpacked(self, x: Vector, duals: Vector) -> Solution:
        """The duals of the cones' rows follow the others, and are zero if left out."""
        duals = np.pad(duals, (0, self.problem.m + self.problem.h.size - duals.size))
        return inverted(self.chain, self.inverse, x, duals)

    def trace_rows(self) -> None:
        """Each row's dual is its own line, which shows where the row came from."""
        n, size = self.problem.n, self.hidden.size
        duals = self.unpacked(np.zeros(n), np.arange(n, n + self.problem.m, dtype=float)).dual_vars
        self.lines_of, self.origin = [], np.full((size, 3), -1)  # source, element and part of each line
        for at, source in enumerate(self.sources):
            dual = np.reshape(() if is_cone(source.twin) else duals.get(source.twin.id, ()), -1, order="F")
            parts = np.abs([dual.real, dual.imag]).astype(int)  # a complex equality is two rows
            part, element = np.nonzero(parts)
            self.lines_of.append(lines := parts[part, element])
            self.origin[lines] = np.c_[np.full(lines.size, at), element, part]
            self.rigid[lines] = source.bound is not None

    def trace_cones(self) -> None:
        """The cones of an atom stay hidden, since the row on its helper variable stands for the constraint."""
        first = self.problem.n + self.problem.m
        twins = [source.twin for source in self.sources]
        for at, cones in enumerate(compiled_cones(twins, self.inverse)):
            if not (cones and is_cone(twins[at])):
                continue
            is_native = isinstance(twins[at], NATIVE)
            self.lines_of[at] = lines = first + np.array(cones)
            self.origin[lines] = at, 0, 0
            self.rigid[lines] = not is_native
            if is_native:
                self.origin[lines, 1] = np.arange(lines.size)

    def part(self, line: int) -> Part:
        at, element, part = self.origin[line]
        source = self.sources[at]
        kind, index = self.place(line)
        found = named(
            "bound" if source.bound else kind, index, source.owner, source.name, shape_of(source.twin), element
        )
        is_complex = not is_cone(source.twin) and source.twin.expr.is_complex()
        return of_part(found, part) if is_complex else found

    def side(self, line: int, side: str) -> str:
        source = self.sources[self.origin[line, 0]]
        return source.bound[0] if source.bound else "lower" if isinstance(source.twin, NonNeg) else side

    def demand(self, line: int, side: str) -> str:
        source = self.sources[self.origin[line, 0]]
        if is_cone(source.owner):
            return shortened(str(source.owner))
        if source.bound is None:
            return shortened(source.owner.name())
        return f"{'>=' if side == 'lower' else '<='} {source.bound[1].ravel('F')[self.origin[line, 1]]:.9g}"

    def runaways(self, direction: Vector) -> list[tuple[Part, float]]:
        values, found = self.unpacked(direction, np.zeros(self.problem.m)).primal_vars, []
        for at, variable in enumerate(self.model.variables()):
            rates = values[self.stand_ins[id(variable)].id]
            rates = np.ravel(rates.toarray() if sp.issparse(rates) else rates, "F")
            for part, values_of_part in enumerate((rates.real, rates.imag)):
                for k in np.flatnonzero(values_of_part).tolist():
                    entry = named("bound", at, variable, name_of(variable), variable.shape, k)
                    rate = float(values_of_part[k])
                    found.append((of_part(entry, part) if variable.is_complex() else entry, rate))
        return found

    def lines(self, key: Any) -> Sequence[int]:
        if isinstance(key, Part):
            return [self.problem.n + key.index + (self.problem.m if key.kind == "cone" else 0)]
        pairs = zip(self.sources, self.lines_of, strict=True)
        found = [lines for s, lines in pairs if s.owner is key or (isinstance(key, str) and s.name == key)]
        if not found:
            raise InputError(f"{shortened(str(key))!r} is no constraint or label of this model")
        return list(np.concatenate(found))

    def apply(self, moves: Sequence[Move]) -> Any:
        """A new problem on the same variables."""
        constraints: list[Any] = []
        for constraint in self.model.constraints:
            room = {side: np.zeros((2, *shape_of(constraint))) for side in ("lower", "upper")}
            own = [move for move in moves if move.component is constraint]
            for move in own:
                room[move.side][self.origin[self.lines(move)[0], 2], *move.element] = move.amount
            constraints += loosened(constraint, **room) if own else [constraint]
        return cp.Problem(self.model.objective, constraints)


def labels_of(model: cp.Problem) -> list[Any]:
    return [getattr(part, "label", None) for part in (*model.variables(), *model.constraints)]


def loosened(constraint: Any, lower: Vector, upper: Vector) -> list[Any]:
    """`lower` and `upper` hold the moves of the real part, and then those of the imaginary part."""
    relaxed = [widened(constraint, upper[0])] if is_cone(constraint) else loosened_rows(constraint, lower, upper)
    for new in relaxed if getattr(constraint, "label", None) else ():
        new.label = constraint.label
    return relaxed


def loosened_rows(constraint: Any, lower: Vector, upper: Vector) -> list[Any]:
    expression, relaxed = constraint.expr, []
    parts = (cp.real(expression), cp.imag(expression)) if expression.is_complex() else (expression,)
    for part, down, up in zip(parts, lower, upper, strict=False):
        relaxed += [] if isinstance(constraint, NonNeg) else [part <= up]
        relaxed += [part >= -down] if isinstance(constraint, Equality | Zero | NonNeg) else []
    return relaxed


def of_part(entry: Part, part: int) -> Part:
    """The real or the imaginary part of a complex entry."""
    return replace(entry, name=f"{('real', 'imag')[part]}({entry.name})")


def attribute_sources(variable: cp.Variable, plain: cp.Variable) -> list[Source]:
    given: Any = variable.bounds if variable.bounds is not None else (None, None)
    lower, upper = (
        np.broadcast_to(absent if side is None else getattr(side, "value", side), variable.shape)
        for side, absent in zip(given, (-np.inf, np.inf), strict=True)
    )
    lower = np.maximum(lower, 0) if variable.is_nonneg() else lower
    upper = np.minimum(upper, 0) if variable.is_nonpos() else upper
    below, above = following(given[0], lower.clip(-1e30)), following(given[1], upper.clip(None, 1e30))
    sides = ("lower", lower, plain >= below), ("upper", upper, plain <= above)
    return [
        Source(variable, name_of(variable), twin, (side, np.asarray(v)))
        for side, v, twin in sides
        if np.isfinite(v).any()
    ]


def following(bound: Any, values: Vector) -> Any:
    """The values, which follow the bound's Parameters wherever that bound is the one in force."""
    if not (isinstance(bound, cp.Expression) and bound.parameters()):
        return values
    in_force = np.broadcast_to(np.asarray(bound.value), values.shape) == values
    return cp.multiply(in_force.astype(float), bound) + np.where(in_force, 0.0, values)


def name_of(variable: cp.Variable) -> str:
    return getattr(variable, "label", None) or variable.name()


def named(kind: str, index: int, component: Any, group: str, shape: tuple[int, ...], flat: int) -> Part:
    element = tuple(map(int, np.unravel_index(flat, shape, order="F"))) if shape else ()
    name = f"{group}[{', '.join(map(str, element))}]" if element else group
    return Part(kind=kind, index=index, name=name, group=group, element=element, component=component)
