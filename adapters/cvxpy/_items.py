"""The problems of a batch: one model, at many values of its Parameters."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys

from ipm_plugin import InputError, Problem
from ipm_plugin.seam import Folding, Sides, edited, problem_of

from ._cones import CONIC
from ._session import FoldedRows
from ._template import CONE_ROWS, CONE_SIDES, Template, parameter_vector, template_of, with_data
from ._twin import Compiled, Twin, Values


class Item(NamedTuple):
    """What is needed to read an item's result."""

    compiled: Compiled
    sides: Sides


class Items:
    def __init__(self, twin: Twin, values: Values, count: int) -> None:
        self.twin = twin
        self.stored = twin.present_values()
        self.values = values
        self.made: list[Item | None] = [None] * count
        self.has_nan = np.zeros(count, bool)
        for array in values.values():
            self.has_nan |= np.isnan(array).reshape(count, -1).any(1)
        with twin.lock:
            self.compiled = self.compile(int(self.has_nan.argmin()))
            self.program = self.compiled.data[keys.PARAM_PROB]
            self.template = self.found_template()
            self.vector = parameter_vector(self.program) if self.template else None  # at that item

    def compile(self, k: int) -> Compiled:
        return self.twin.compiled(self.stored, {parameter: array[k] for parameter, array in self.values.items()})

    def found_template(self) -> Template | None:
        """None unless CVXPY keeps a map from just these Parameters to the data."""
        known = getattr(self.program, "id_to_param", {})
        if self.twin.callbacks or any(known.get(key.id) is not self.twin.own[key.id] for key in self.values):
            return None
        if not template_of(self.program):
            self.compile(int(self.has_nan.argmin()))  # the second time leaves one, if CVXPY has kept the program
        return template_of(self.program)

    def problems(self, group: range) -> Iterable[Problem | Exception]:
        """CVXPY compiles in the calling thread: on another, release 1.10 may use an earlier item's values."""
        return self.mapped(self.template, group) if self.template else list(self.compiled_singly(group))

    def compiled_singly(self, group: range) -> Iterator[Problem | Exception]:
        """That serves any model, also one that is not DPP."""
        rows = FoldedRows()
        for k in group:
            try:
                self.require_numbers(k)
                compiled = self.compile(k)
                fields, sides = rows.fields(compiled.data)
                self.made[k] = Item(compiled, sides)
                yield problem_of(fields)
            except (ValueError, cp.DCPError) as error:
                yield error

    def mapped(self, template: Template, group: range) -> Iterator[Problem | Exception]:
        """One product gives the data of the whole group. Each problem shares with the last what does not vary."""
        assert self.vector is not None
        vectors = np.tile(self.vector[:, None], len(group))
        for parameter, array in self.values.items():
            first = self.program.param_id_to_col[parameter.id]
            vectors[first : first + parameter.size] = array[group.start : group.stop].T.reshape(-1, len(group))
        spans = template.spans
        data: dict[str, Any] = template.data
        rows = {name: data[name] for name in (keys.A, keys.F)}
        last = None
        for k, numbers in zip(group, np.ascontiguousarray((template.tensor @ vectors).T), strict=True):
            fields = {"q": numbers[spans[keys.Q]], "offset": numbers.item(spans[keys.OFFSET].start)}
            has_new_rows = last is None
            for name, pattern in template.patterns.items():
                target, field = (rows, name) if name in rows else (fields, "G" if name == CONE_ROWS else "P")
                target[field] = with_data(pattern, numbers[spans[name]])
                has_new_rows |= name in rows
            if has_new_rows:
                folding = Folding(*rows.values())
                fields["A"] = folding.matrix
            if CONIC in data:
                fields["h"] = numbers[spans[CONE_SIDES]]
            sides = folding.sides(numbers[spans[keys.B]], numbers[spans[keys.G]])
            fields |= sides.fields
            try:
                self.require_numbers(k)
                last = edited(last, fields) if last else problem_of({"P": data[keys.P]} | data.get(CONIC, {}) | fields)
                self.made[k] = Item(self.compiled, sides)
                yield last
            except InputError as error:
                yield error

    def require_numbers(self, k: int) -> None:
        if self.has_nan[k]:
            name = next(parameter.name() for parameter, array in self.values.items() if np.isnan(array[k]).any())
            raise InputError(f"Parameter {name!r} holds NaN")
