"""The map between a CVXPY problem and a `Problem` that has each of its compiled rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import Equality, NonNeg, Zero

from ipm_plugin import InputError, Result
from ipm_plugin.seam import Array, ModelMap, Move, Part, Point, Vector, Written, problem_of, shortened

from ._cones import CONIC
from ._interface import session_in
from ._internals import cache_of
from ._trace import MATRIX, Origin, Trace
from ._twin import dense, twin_of, value_of
from ._written_cones import is_cone, shape_of, widened


class CvxpyMap(ModelMap):
    """At the Parameters' present values."""

    duals_are_prices = False

    def __init__(self, model: cp.Problem, is_geometric: bool) -> None:
        self.model = model
        self.twin = twin = twin_of(model, {"gp": is_geometric})
        self.stored = twin.present_values()
        self.compiled = twin.compiled(self.stored, {})
        data = self.compiled.data
        fields = {"q": data[keys.Q], "P": data[keys.P], "offset": data[keys.OFFSET]}
        fields["A"] = sp.vstack((data[keys.A].tocsr(), data[keys.F].tocsr()), "csr")
        fields["l"] = np.concatenate((data[keys.B], np.full(data[keys.G].size, -np.inf)))
        fields["u"] = np.concatenate((data[keys.B], data[keys.G]))
        super().__init__(problem_of(fields | data.get(CONIC, {})))
        self.is_logarithmic = bool(is_geometric)
        self.sense = -1.0 if isinstance(model.objective, cp.Maximize) else 1.0
        self.trace: Trace = twin.trace
        if not self.trace or self.trace.program is not data[keys.PARAM_PROB]:
            self.trace = twin.trace = Trace(model, self.compiled, self.problem, is_geometric)
        self.hidden = self.trace.origin[:, 0] < 0
        self.rigid = self.trace.rigid
        self.sides = [None if s.bound or is_cone(s.owner) else written_side(s.owner) for s in self.trace.sources]

    def source(self, position: int) -> Origin:
        return self.trace.sources[self.trace.origin[position, 0]]

    def part(self, position: int) -> Part:
        source = self.source(position)
        _, element, part = self.trace.origin[position]
        kind, index = self.place(position)
        if source.bound == MATRIX:
            return named(kind, index, source.owner, name_of(source), (), 0)
        shape = source.owner.shape if source.bound else shape_of(source.owner)
        found = named("bound" if source.bound else kind, index, source.owner, name_of(source), shape, element)
        is_complex = not (source.bound or is_cone(source.owner)) and source.owner.expr.is_complex()
        return of_part(found, part) if is_complex else found

    def side(self, position: int, side: str) -> str:
        source = self.source(position)
        if source.bound == MATRIX:
            return side
        return source.bound or ("lower" if isinstance(source.owner, NonNeg) else side)

    def demand(self, position: int, side: str) -> str:
        source = self.source(position)
        if not source.bound:
            return shortened(str(source.owner) if is_cone(source.owner) else source.owner.name())
        if source.bound == MATRIX:
            return ">> 0" if source.owner.attributes["PSD"] else "<< 0"
        limit = self.attribute_side(position)[1]
        return f"{'>=' if side == 'lower' else '<='} {np.exp(limit) if self.is_logarithmic else limit:.9g}"

    def attribute_side(self, position: int) -> tuple[float, float]:
        """The sign of the variable in the row, and its bound."""
        sign = -1.0 if self.source(position).bound == "lower" else 1.0
        return sign, sign * self.problem.u[position - self.problem.n] + 0.0

    def runaways(self, direction: Vector) -> list[tuple[Part, float]]:
        found = []
        for place, variable in enumerate(self.model.variables()):
            columns = self.trace.columns[variable.id]
            rates = np.sign(columns) * direction[np.abs(columns) - 1]
            for part, k in np.argwhere(rates).tolist():
                entry = named("bound", place, variable, label_of(variable), variable.shape, k)
                found.append((of_part(entry, part) if variable.is_complex() else entry, float(rates[part, k])))
        return found

    def positions(self, key: Any) -> Sequence[int]:
        if isinstance(key, Part):
            return [self.problem.n + key.index + (self.problem.m if key.kind == "cone" else 0)]
        found = [
            s.positions for s in self.trace.sources if (name_of(s) == key if isinstance(key, str) else s.owner is key)
        ]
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
                room[move.side][self.trace.origin[self.positions(move)[0], 2], *move.element] = move.amount
            relaxed = loosened(constraint, self.is_logarithmic, **room) if own else [constraint]
            for new in relaxed if own and constraint.label else ():
                new.label = constraint.label
            constraints += relaxed
        return cp.Problem(self.model.objective, constraints)

    def entry(self, position: int) -> Written:
        n = self.problem.n
        wording = "log {}" if self.is_logarithmic else "{}"
        if position < n:
            place, k = self.trace.owner[position]
            variable = self.model.variables()[place]
            name = named("bound", position, variable, label_of(variable), variable.shape, k).name
            return Written(wording.format(name), position)
        name = wording.format(self.part(position).name)
        at, element, part = self.trace.origin[position]
        if (written := self.sides[at]) is None:
            return Written(f"{name} ({self.source(position).bound} bound)", position, self.attribute_side(position)[0])
        sign, values = written
        side = (values[element].real, values[element].imag)[part]
        side = np.log(side or 1.0) if self.is_logarithmic else side
        ours = self.problem.u[position - n]
        return Written(name, position, sign, side - sign * ours if np.isfinite(ours) else 0.0)

    def shown_variables(self) -> Array:
        columns = np.flatnonzero(self.trace.owner[:, 0] >= 0)
        return columns[np.lexsort(self.trace.owner[columns].T[::-1])]

    def held(self) -> Point:
        held = Point(
            np.full(self.problem.n, np.nan), np.full(self.problem.n + self.problem.m + self.problem.h.size, np.nan)
        )
        for variable in () if self.is_logarithmic else self.model.variables():
            if not variable.is_complex() and (value := value_of(variable)) is not None:
                columns = self.columns_of(variable)
                held.x[columns[columns >= 0]] = np.ravel(value, "F")[columns >= 0]
        for source in self.trace.sources:
            dual = None if source.bound or is_cone(source.owner) else source.owner.dual_value
            if dual is not None and np.isrealobj(dual) and np.size(dual) == source.positions.size:
                held.dual[source.positions] = np.ravel(dual, "F")
        return held

    def last_result(self) -> Result | None:
        """The twin has the model's rows and columns, so only the folding must be undone."""
        last = session_in(cache_of(self.model)).last
        if not last or (duals := last[1].duals) is None:
            return None
        result = last[1].result
        return replace(result, y=duals[: duals.size - result.w.size], z=np.zeros(result.x.size), basis=None)

    def is_variable(self, component: Any) -> bool:
        return isinstance(component, cp.Variable)

    def table(self, component: Any, is_variable: bool, find: Callable[[int], Any], constant: Any) -> Any:
        positions, shape = (self.columns_of(component), component.shape) if is_variable else self.rows_of(component)
        found = [find(position) if position >= 0 else constant for position in positions.tolist()]
        return np.reshape(found, shape + np.shape(constant), order="F")[()]

    def columns_of(self, variable: Any) -> Array:
        """−1 stands for a constant zero."""
        if not isinstance(variable, cp.Variable) or variable.id not in self.trace.columns or variable.is_complex():
            raise InputError(f"{str(variable)!r} is no real variable of this model")
        columns: Array = self.trace.columns[variable.id][0] - 1
        return columns

    def rows_of(self, constraint: Any) -> tuple[Array, tuple[int, ...]]:
        """The constraints of a constraint's entries, and its shape."""
        positions = np.array(self.positions(constraint))
        source = self.source(positions[0])
        if is_cone(source.owner):
            raise InputError("a cone has no side, so it has no range")
        if source.bound or positions.size != source.owner.size:
            raise InputError("give one real constraint; a variable's attributes stand in the report")
        return positions, source.owner.shape


def written_side(constraint: Any) -> tuple[float, Array]:
    """+1 if raising the side raises our upper side, and the side's entries. CVXPY turns a ≥ b into b ≤ a."""
    sign = -1.0 if isinstance(constraint, NonNeg) else 1.0
    side = 0.0
    if len(constraint.args) == 2 and any(argument.is_constant() for argument in constraint.args):
        left, right = constraint.args
        sign, side = (1.0, right.value) if right.is_constant() else (-1.0, left.value)
    return sign, np.broadcast_to(dense(side), constraint.shape).ravel("F")


def loosened(constraint: Any, is_geometric: bool, lower: Vector, upper: Vector) -> list[Any]:
    """`lower` and `upper` hold the moves of the real part, and then those of the imaginary part."""
    if is_cone(constraint):
        return [widened(constraint, upper[0])]
    if is_geometric:
        left, right = constraint.args
        reverse = [right <= cp.multiply(np.exp(lower[0]), left)] if isinstance(constraint, Equality) else []
        return [left <= cp.multiply(np.exp(upper[0]), right), *reverse]
    expression = constraint.expr
    relaxed = []
    parts = (cp.real(expression), cp.imag(expression)) if expression.is_complex() else (expression,)
    for part, down, up in zip(parts, lower, upper, strict=False):
        relaxed += [] if isinstance(constraint, NonNeg) else [part <= up]
        relaxed += [part >= -down] if isinstance(constraint, Equality | Zero | NonNeg) else []
    return relaxed


def of_part(entry: Part, part: int) -> Part:
    """The real or the imaginary part of a complex entry."""
    return replace(entry, name=f"{('real', 'imag')[part]}({entry.name})")


def label_of(variable: cp.Variable) -> str:
    return variable.label or variable.name()


def name_of(source: Origin) -> str:
    return label_of(source.owner) if source.bound else source.owner.label or f"constraints[{source.place}]"


def named(kind: str, index: int, component: Any, group: str, shape: tuple[int, ...], flat: int) -> Part:
    element = tuple(map(int, np.unravel_index(flat, shape, order="F"))) if shape else ()
    name = f"{group}[{', '.join(map(str, element))}]" if element else group
    return Part(kind=kind, index=index, name=name, group=group, element=element, component=component)
