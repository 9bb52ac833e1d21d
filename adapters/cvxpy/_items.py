"""The problems of a batch: one model, at many values of its Parameters."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys

from ipm_plugin import InputError, Problem
from ipm_plugin.linalg.types import Array

from .._shared import as_a_model
from ._cones import CONIC
from ._folding import Vector, fold, values_of, with_data
from ._interface import IPM
from ._parameters import BORROWING, set_to
from ._session import FoldedRows
from ._sides import Sides, sides_of
from ._template import CONE_ROWS, CONE_SIDES, Data, Template, parameter_vector

Values = Mapping[cp.Parameter, Array]


class Compiled(NamedTuple):
    data: Data
    chain: Any
    inverse: Any


class Item(NamedTuple):
    """What is needed to read an item's result."""

    compiled: Compiled
    sides: Sides


@contextmanager
def at_item(values: Values, k: int) -> Iterator[None]:
    with BORROWING, ExitStack() as stack:
        for parameter, array in values.items():
            stack.enter_context(set_to(parameter, array[k]))
        yield


class Items:
    """Has CVXPY compile each item. That serves any model, also one that is not DPP."""

    def __init__(self, model: cp.Problem, values: Values, count: int, options: dict[str, Any]) -> None:
        self.model = model
        self.values = values
        self.options = options
        self.made: list[Item | None] = [None] * count
        self.has_nan = np.zeros(count, bool)
        for array in values.values():
            self.has_nan |= np.isnan(array).reshape(count, -1).any(1)
        self.first = int(self.has_nan.argmin())
        self.compiled = self.compile(self.first)

    def compile(self, k: int) -> Compiled:
        with at_item(self.values, k):
            return Compiled(*self.model.get_problem_data(IPM, **self.options))

    def problems(self, group: range) -> list[Problem | Exception]:
        """All in the calling thread: on another, CVXPY 1.10 may evaluate a model at an earlier item's values."""
        rows = FoldedRows()
        found: list[Problem | Exception] = []
        for k in group:
            try:
                self.require_numbers(k)
                found.append(self.alone(k, self.compile(k), rows))
            except (ValueError, cp.DCPError) as error:
                found.append(error)
        return found

    def require_numbers(self, k: int) -> None:
        if self.has_nan[k]:
            name = next(parameter.name() for parameter, array in self.values.items() if np.isnan(array[k]).any())
            raise InputError(f"Parameter {name!r} holds NaN")

    def alone(self, k: int, compiled: Compiled, rows: FoldedRows) -> Problem:
        fields, sides = rows.fields(compiled.data)
        self.made[k] = Item(compiled, sides)
        return as_a_model(lambda given: Problem(**given), fields)


class MappedItems:
    """Maps the values of a whole group to its data in one product, and folds all its items alike."""

    def __init__(self, items: Items, template: Template, vector: Vector) -> None:
        self.items = items
        self.template = template
        self.vector = vector  # of all Parameters, at the first item
        self.firsts = items.compiled.data[keys.PARAM_PROB].param_id_to_col
        self.data = data = template.data_with(template.tensor @ vector)
        self.has_varying_rows = bool(template.patterns.keys() & {keys.A, keys.F})
        self.constant = values_of(data[keys.A], data[keys.F])
        is_varied = np.zeros(vector.size)
        for parameter in items.values:
            is_varied[self.firsts[parameter.id] : self.firsts[parameter.id] + parameter.size] = 1
        is_reached = self.stored((abs(template.tensor) @ is_varied)[None])[0] != 0
        self.folding = fold(data[keys.A], data[keys.F], (self.constant == 0) & ~is_reached)

    def stored(self, numbers: Vector) -> Vector:
        """The values of A and F, for each item."""
        spans = self.template.spans
        parts = [
            numbers[:, spans[name]] if name in spans else np.tile(self.data[name].data, (len(numbers), 1))
            for name in (keys.A, keys.F)
        ]
        return np.hstack(parts)

    def numbers(self, group: range) -> Vector:
        vectors = np.tile(self.vector[:, None], len(group))
        for parameter, array in self.items.values.items():
            first = self.firsts[parameter.id]
            vectors[first : first + parameter.size] = array[group.start : group.stop].T.reshape(-1, len(group))
        return np.ascontiguousarray((self.template.tensor @ vectors).T)

    def problems(self, group: range) -> Iterator[Problem | Exception]:
        items = self.items
        spans = self.template.spans
        numbers = self.numbers(group)
        values = self.stored(numbers) if self.has_varying_rows else self.constant
        holds = np.broadcast_to(self.folding.holds(values), len(group))
        rhs = np.hstack((numbers[:, spans[keys.B]], numbers[:, spans[keys.G]]))
        with np.errstate(all="ignore"):  # an item for which the folding does not hold is folded by itself
            all_sides = sides_of(self.folding, self.folding.weights(values), rhs)
        last = None
        for at, k in enumerate(group):
            try:
                items.require_numbers(k)
                if not holds[at]:
                    compiled = items.compiled._replace(data=self.template.data_with(numbers[at]))
                    yield items.alone(k, compiled, FoldedRows())
                    continue
                fields = self.varying(numbers[at], values[at] if self.has_varying_rows else None) | all_sides[at].fields
                whole = self.fixed() | fields if last is None else {}
                items.made[k] = Item(items.compiled, all_sides[at])
                last = as_a_model(last._replace, fields) if last else as_a_model(lambda given: Problem(**given), whole)
                yield last
            except InputError as error:
                yield error

    def fixed(self) -> dict[str, Any]:
        return {"P": self.data[keys.P], "A": self.folding.matrix(self.constant), **self.data.get(CONIC, {})}

    def varying(self, numbers: Vector, values: Vector | None) -> dict[str, Any]:
        spans = self.template.spans
        fields = {"q": numbers[spans[keys.Q]], "offset": float(numbers[spans[keys.OFFSET].start])}
        if values is not None:
            fields["A"] = self.folding.matrix(values)
        if CONIC in self.data:
            fields["h"] = numbers[spans[CONE_SIDES]]
        for field, name in (("P", keys.P), ("G", CONE_ROWS)):
            if name in spans:
                fields[field] = with_data(self.template.patterns[name], numbers[spans[name]])
        return fields


def mapped(items: Items) -> MappedItems | None:
    """None unless CVXPY keeps a map from just these Parameters to the data."""
    program = items.compiled.data[keys.PARAM_PROB]
    has_callback = any(isinstance(parameter, cp.CallbackParam) for parameter in items.model.parameters())
    if has_callback or not all(program.id_to_param.get(parameter.id) is parameter for parameter in items.values):
        return None
    if not getattr(program, "_ipm_template", None):
        items.compile(items.first)  # the second time leaves a template, if CVXPY has kept the program
    if not (template := getattr(program, "_ipm_template", None)):
        return None
    with at_item(items.values, items.first):
        return MappedItems(items, template, parameter_vector(program))
