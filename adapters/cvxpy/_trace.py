"""Where each row and column of a compiled problem came from. Numbers that are sent back as a solution show that."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys

from ipm_plugin import Problem, SemidefiniteCone
from ipm_plugin.seam import Array

from ._columns import plain_columns
from ._solution import inverted
from ._twin import Compiled, dense
from ._written_cones import NATIVE, compiled_cones, is_cone

MATRIX = "semidefinite"


class Origin(NamedTuple):
    """A constraint of the user's, or one side of a variable's attributes."""

    owner: Any
    place: int  # among the model's constraints or variables
    positions: Array
    bound: str = ""  # an attribute's side, or MATRIX


class Trace:
    """It serves for as long as CVXPY keeps the compiled program."""

    def __init__(self, model: cp.Problem, compiled: Compiled, problem: Problem, is_geometric: bool) -> None:
        n = problem.n
        m = problem.m
        self.program = compiled.data[keys.PARAM_PROB]
        self.sources: list[Origin] = []
        self.origin = np.full((n + m + len(problem.cones), 3), -1)  # the source, element and part of each constraint
        self.rigid = np.zeros(len(self.origin), bool)
        numbers = np.arange(1.0, n + 1)
        positions = np.pad(np.arange(n, n + m, dtype=float), (0, problem.h.size))
        found = inverted(compiled.chain, compiled.inverse, np.log(numbers) if is_geometric else numbers, positions)
        # Of each entry's real and imaginary part: its column, counted from 1 and with its sign; 0 for a constant.
        self.columns = {variable.id: parts_of(found.primal_vars[variable.id]) for variable in model.variables()}
        for variable in model.variables():  # on the way back, CVXPY would have moved the numbers within its bounds
            if span := plain_columns(variable, compiled.chain, self.program):
                self.columns[variable.id] = parts_of(numbers[span])
        self.owner = np.full((n, 2), -1)  # the real variable and element of each column
        for place, variable in enumerate(model.variables()):
            (elements,) = np.nonzero(self.columns[variable.id][0] * (not variable.is_complex()))
            self.owner[self.columns[variable.id][0, elements] - 1] = np.c_[np.full(elements.size, place), elements]
        places = sorted({id(c): place for place, c in reversed(list(enumerate(model.constraints)))}.values())
        constraints = [model.constraints[place] for place in places]
        cones = compiled_cones(constraints, compiled.inverse) if problem.cones else [range(0)] * len(places)
        for place, constraint, own_cones in zip(places, constraints, cones, strict=True):
            if is_cone(constraint):  # an atom's cones stay hidden, since the row on its helper stands for them
                source = Origin(constraint, place, n + m + np.array(own_cones, int))
                is_native = isinstance(constraint, NATIVE)
                self.add(source, np.arange(len(own_cones)) * is_native, 0, not is_native)
            else:
                parts = np.abs(parts_of(found.dual_vars.get(constraint.id, ())))  # a complex equality is two rows
                part, element = np.nonzero(parts)
                self.add(Origin(constraint, place, parts[part, element]), element, part, False)
        self.trace_attributes(model, problem)
        self.trace_matrices(model, problem)

    def add(self, source: Origin, element: Array, part: Array | int, is_rigid: bool) -> None:
        self.origin[source.positions, 0] = len(self.sources)
        self.origin[source.positions, 1] = element
        self.origin[source.positions, 2] = part
        self.rigid[source.positions] = is_rigid
        self.sources.append(source)

    def trace_attributes(self, model: cp.Problem, problem: Problem) -> None:
        """They have no duals. They are the rows on one entry of a user's variable that no constraint accounts for."""
        n = problem.n
        A = problem.A.tocsr()
        is_left = (self.origin[n : n + problem.m, 0] < 0) & np.isinf(problem.l)
        (rows,) = np.nonzero(is_left & (np.diff(A.indptr) == 1))
        places, elements = self.owner[A.indices[A.indptr[rows]]].T
        is_lower = A.data[A.indptr[rows]] < 0
        variables = model.variables()
        for place in np.unique(places[places >= 0]).tolist():
            for side, is_chosen in (("lower", is_lower), ("upper", ~is_lower)):
                chosen = is_chosen & (places == place)
                self.add(Origin(variables[place], place, n + rows[chosen], side), elements[chosen], 0, True)

    def trace_matrices(self, model: cp.Problem, problem: Problem) -> None:
        """The cone of a semidefinite variable is one that no constraint accounts for, and that has just its entries."""
        variables = {
            np.unique(self.columns[variable.id][0] - 1).tobytes(): (place, variable)
            for place, variable in enumerate(model.variables())
            if variable.attributes["PSD"] or variable.attributes["NSD"]
        }
        G = problem.G.tocsr()
        ends = np.cumsum([0, *(cone.size for cone in problem.cones)])
        for k, cone in enumerate(problem.cones if variables else ()):
            position = problem.n + problem.m + k
            key = np.sort(G.indices[G.indptr[ends[k]] : G.indptr[ends[k + 1]]]).astype(int).tobytes()
            is_plain = isinstance(cone, SemidefiniteCone) and not problem.h[ends[k] : ends[k + 1]].any()
            if is_plain and self.origin[position, 0] < 0 and key in variables:
                place, variable = variables.pop(key)
                self.add(Origin(variable, place, np.array([position]), MATRIX), np.zeros(1, int), 0, True)


def parts_of(value: Any) -> Array:
    """The real and the imaginary parts of whole numbers, in column-major order."""
    flat = np.ravel(dense(value), "F")
    return np.asarray(np.rint([flat.real, flat.imag]), int)
