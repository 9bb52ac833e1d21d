"""All that can be asked of one optimum, in the standard form and in the terms of the model's owner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..data.answer import Point
from ..errors import InputError, fault_in, is_command
from ..linalg.types import Mask, Vector
from ..parameters.promises import VERIFY
from ..parameters.tuning import SENSITIVITY
from ..problem import Problem
from ..report import Report
from ..result import Result, Status
from ..solver import solve
from .derivatives import Derivatives
from .optimum import optimum_of, sharply_solved
from .prices import Prices
from .ranging import Ranging

NOT_UNIQUE = "* Not unique: the objective changes at one rate as the side rises, and at the other as it falls."
MAYBE_NOT_UNIQUE = "* May not be unique: the objective may change at other rates as the side rises and as it falls."
NARROW = "The optimum is not unique, so some ranges of this solution are single points. A vertex has wider ones."


class Written(NamedTuple):
    """A constraint as its owner wrote it: the owner's activity and sides are `shift + sign` times ours."""

    name: str
    position: int
    sign: float = 1.0
    shift: float = 0.0


@dataclass
class Shown:
    """The variables or the rows that a report may show, and how to name one."""

    positions: Sequence[int] | Any
    entry: Callable[[int], Written]


class Study:
    """The owner's objective is `sense` times the one that was minimized."""

    def __init__(self, problem: Problem, result: Result, sense: float = 1.0) -> None:
        if not (isinstance(problem, Problem) and isinstance(result, Result)):
            raise InputError("sensitivity takes an ipm_plugin.Problem and the Result of solving it")
        if problem._has_matrices:
            raise fault_in("cones", "sensitivity and derivatives take no semidefinite cones; the duals give the prices")
        if result.status not in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
            raise InputError(f"sensitivity needs an optimal solution, but the status is {result.status}")
        self.own_sense = -1.0 if problem.maximize else 1.0  # of the problem's data and result, beside its standard form
        self.problem = problem
        self.result = result
        self.sense = sense * self.own_sense
        fits = (result.x.size, result.y.size, result.w.size) == (problem.n, problem.m, problem.h.size)
        at = optimum_of(self.problem, result) if fits else None
        if at is None or not at.error <= max(VERIFY.inaccurate, 10 * result.residuals.error):
            raise InputError("the result does not solve this problem; solve again after changing the data")
        self.given = self.at = at
        self.given_error = result.residuals.error
        self.held: Point | None = None  # what a model holds of a solution, with NaN for the rest
        if not (result.stats.polished and at.error <= max(SENSITIVITY.zero, 10 * self.given_error)):
            self.sharpen()
        self.prices = Prices(self.at)
        self.derivatives = Derivatives(problem, self.result, self.at, self.prices)

    def sharpen(self) -> None:
        """An interior point shows its active set only roughly."""
        form = self.problem._form
        if np.isinf(form.lower[~self.at.is_equality]).all() and np.isinf(form.upper[~self.at.is_equality]).all():
            return
        result = sharply_solved(self.problem, self.result)
        if result.status == Status.OPTIMAL:
            self.at = optimum_of(self.problem, result)
            self.result = result

    @cached_property
    def vertex(self) -> Result:
        if self.problem.cones:
            raise InputError("ranging needs a basis, which a problem with cones does not have; use its derivatives")
        if self.problem._form.P.nnz:
            raise InputError(
                "ranging needs a basis, which a QP does not have; its derivatives and prices are available"
            )
        result = self.result if self.result.basis else solve(self.problem, warm_start=self.result, crossover=True)
        if result.basis is None:
            raise ArithmeticError(f"No optimal basis was found. {result.message} {'; '.join(result.stats.fallbacks)}")
        return result

    @cached_property
    def ranging(self) -> Ranging:
        vertex = self.vertex
        assert vertex.basis
        return Ranging(self.at if vertex is self.result else optimum_of(self.problem, vertex), vertex.basis)

    def off_vertex(self, point: Point) -> Mask:
        """Marks the variables whose value, and the rows whose multiplier, is not the vertex's."""
        n = self.at.n
        return np.delete(self.ranging.at.apart_from(*point, self.given_error), slice(n, 2 * n))

    @cached_property
    def given_off_vertex(self) -> Mask:
        return self.off_vertex(Point(self.given.x, self.given.dual))

    @cached_property
    def is_off_vertex(self) -> Mask:
        """For the owner's solution. What a model holds may be out of date, so it counts only where optima differ."""
        if self.held is None:
            return self.given_off_vertex
        n = self.at.n
        is_off = self.off_vertex(self.held)
        if is_off.any():
            is_off &= np.concatenate((self.derivatives.own.is_x_free, ~self.prices.are_unique[n:]))
        is_known = ~np.isnan(np.concatenate((self.held.x, self.held.dual[n:])))
        return np.where(is_known, is_off, self.given_off_vertex)

    @cached_property
    def activity(self) -> Vector:
        """Of the given solution of an LP, with the vertex's exact values wherever they are the same."""
        vertex = self.ranging.at
        is_same = np.abs(self.given.activity - vertex.activity) <= SENSITIVITY.same * vertex.primal_size
        return np.where(is_same, vertex.activity, self.given.activity)

    def range_of(self, entry: Written, is_off: Mask) -> tuple[float, float]:
        """Of a variable's cost, or a row's side.

        Two optima with the same x[j] stay equally good as q[j] changes, so the vertex's range holds for both. Where
        x[j] differs, the tie is broken at once. The same goes for a side and its multiplier.
        """
        position = entry.position
        form = self.at.form
        if position < form.n:
            return ordered(self.sense, (form.q[position],) * 2 if is_off[position] else self.ranging.cost(position))
        side = (form.upper if self.at.active.is_upper[position] else form.lower)[position]
        ends = (side, side) if is_off[position] else self.ranging.side(position, self.activity[position])
        return ordered(entry.sign, ends, entry.shift)

    def price_range(self, entry: Written) -> tuple[float, float]:
        """The one-sided derivatives of the owner's objective by the owner's side."""
        return ordered(-self.sense * entry.sign, self.prices.range(entry.position))

    def report(self, variables: Shown, rows: Shown, most: int | None, subject: str = "objective") -> Report:
        """Of more than `most` of a kind, it shows the rows with the largest prices, and the largest variables."""
        if most is not None and not (isinstance(most, Integral) and most >= 0):
            raise InputError(f"most must be a number of lines or None, not {most!r}")
        is_linear = not (self.problem._form.P.nnz or self.problem.cones)
        tables = []
        notes = []
        activity = self.activity if is_linear else self.at.activity
        is_off = self.given_off_vertex | self.is_off_vertex if is_linear else None
        for kind, given, size, heads in (
            ("constraints", rows, self.at.dual, ["name", "activity", "price", "side range"]),
            ("variables", variables, activity, ["name", "value", "reduced cost", "cost range"]),
        ):
            positions = np.asarray(given.positions, np.intp)
            shown = positions[np.sort(np.argsort(-np.abs(size[positions]), kind="stable")[:most])]
            cells = [self.cells(given.entry(position), activity, is_off) for position in shown.tolist()]
            if cells:
                tables.append((kind.capitalize(), heads if is_linear else heads[:-1], cells))
            if shown.size < positions.size:
                remedy = "--all" if is_command.get() else "report(most=None)"
                notes.append(f"{positions.size - shown.size} more {kind} are left out; {remedy} shows all.")
        if any(row[2].endswith("*") for _, _, cells in tables for row in cells):
            notes.insert(0, MAYBE_NOT_UNIQUE if self.problem.cones else NOT_UNIQUE)
        if is_off is not None and is_off[np.r_[variables.positions, rows.positions].astype(np.intp)].any():
            notes.insert(0, NARROW)
        objective = self.sense * self.own_sense * self.result.objective + 0.0
        quality = "optimal" if self.result.status == Status.OPTIMAL else "inaccurate"
        return Report(f"The {quality} {subject} is {objective:.10g}.", tables, notes)

    def cells(self, entry: Written, activity: Vector, is_off: Mask | None) -> list[str]:
        cells = [entry.name, number(entry.shift + entry.sign * activity[entry.position]), self.price(entry)]
        if is_off is not None:
            cells.append(interval(self.range_of(entry, is_off)))
        return cells

    def price(self, entry: Written) -> str:
        if self.problem.cones:
            found = number(-self.sense * entry.sign * self.at.dual[entry.position])
            return found if self.prices.are_unique[entry.position] else f"{found} *"
        least, most = self.price_range(entry)
        is_unique = most - least <= SENSITIVITY.zero * min(abs(least), abs(most)) < np.inf
        return number(least) if is_unique else f"{interval((least, most))} *"


def ordered(factor: float, ends: tuple[float, float], shift: float = 0.0) -> tuple[float, float]:
    first, second = (float(shift + factor * end) for end in ends)
    return min(first, second), max(first, second)


def number(value: float) -> str:
    return f"{value + 0.0:.6g}"


def interval(ends: tuple[float, float]) -> str:
    return f"{number(ends[0])} to {number(ends[1])}"
