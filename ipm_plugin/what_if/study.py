"""All that can be asked of one optimum, in the standard form and in the terms of the model's owner."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..data.answer import Point
from ..errors import InputError
from ..parameters.promises import VERIFY
from ..parameters.tuning import SENSITIVITY
from ..problem import Problem
from ..result import Result, Status
from ..solver import solve
from ..verify.sides import reconciled
from .derivatives import Derivatives
from .optimum import Optimum
from .prices import Prices
from .ranging import Ranging
from .report import Report, interval, number

NOT_UNIQUE = "* Not unique: the objective changes at one rate as the side rises, and at the other as it falls."
MAYBE_NOT_UNIQUE = "* May not be unique: the objective may change at other rates as the side rises and as it falls."
SHARP = 1e-10  # the tolerance for a conic answer that was not polished
OTHER_VERTEX = (
    "The ranges belong to an optimal vertex whose values or multipliers differ from those of your solution, as happens "
    "when the optimum is not unique. They do not hold for yours: use them with the sensitivity's `vertex`."
)


class Entry(NamedTuple):
    """A line as its owner wrote it: the owner's activity and sides are `shift + sign` times ours."""

    name: str
    line: int
    sign: float = 1.0
    shift: float = 0.0


@dataclass
class Lines:
    """The variables or the rows that a report may show, and how to name one."""

    lines: Sequence[int] | Any
    entry: Callable[[int], Entry]


class Study:
    """The owner's objective is `sense` times the one that was minimized."""

    def __init__(self, problem: Problem, result: Result, sense: float = 1.0) -> None:
        if not (isinstance(problem, Problem) and isinstance(result, Result)):
            raise InputError("sensitivity takes an ipm_plugin.Problem and the Result of solving it")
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
        self.at = at
        self.seen = Point(at.x, at.dual)  # what the owner has of the solution, with NaN for the rest
        self.seen_error = result.residuals.error
        if not result.stats.polished and (self.at.is_touching.size > self.at.is_equality.sum()):
            self.sharpen()
        self.prices = Prices(self.at)
        self.derivatives = Derivatives(problem, self.at, self.prices)

    def sharpen(self) -> None:
        """An interior point shows its active set only roughly."""
        form = self.problem._form
        if np.isinf(form.lower[~self.at.is_equality]).all() and np.isinf(form.upper[~self.at.is_equality]).all():
            return
        if form.cones:
            result = solve(self.problem, warm_start=self.result, polish=True, tol=SHARP)
        else:
            result = solve(self.problem, warm_start=self.result, polish=bool(form.P.nnz), crossover=not form.P.nnz)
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

    @cached_property
    def is_vertex_seen(self) -> bool:
        """Whether the owner's solution is the vertex that the ranges belong to."""
        at = self.ranging.at
        ours = np.concatenate((at.x, at.dual))
        theirs = np.concatenate(self.seen)
        sizes = np.concatenate((at.sizes.primal_size[: at.n], at.sizes.dual_size))
        allowed = max(SENSITIVITY.same, 100 * self.seen_error) * (np.abs(theirs) + sizes)
        return not (np.abs(ours - theirs) > allowed).any()

    def warn_of_other_vertex(self, stacklevel: int) -> None:
        if not self.is_vertex_seen:
            warnings.warn(OTHER_VERTEX, stacklevel=stacklevel + 1)

    def cost_range(self, j: int) -> tuple[float, float]:
        return ordered(self.sense, self.ranging.cost(j))

    def side_range(self, entry: Entry) -> tuple[float, float]:
        return ordered(entry.sign, self.ranging.side(entry.line), entry.shift)

    def price_range(self, entry: Entry) -> tuple[float, float]:
        """The one-sided derivatives of the owner's objective by the owner's side."""
        return ordered(-self.sense * entry.sign, self.prices.range(entry.line))

    def report(self, variables: Lines, rows: Lines, most: int | None) -> Report:
        """Of more than `most` of a kind, it shows the rows with the largest prices, and the largest variables."""
        if most is not None and not (isinstance(most, Integral) and most >= 0):
            raise InputError(f"most must be a number of lines or None, not {most!r}")
        is_linear = not (self.problem._form.P.nnz or self.problem.cones)
        tables = []
        notes = []
        at = self.ranging.at if is_linear else self.at
        for kind, given, size, heads in (
            ("constraints", rows, at.dual, ["name", "activity", "price", "side range"]),
            ("variables", variables, at.activity, ["name", "value", "reduced cost", "cost range"]),
        ):
            lines = np.asarray(given.lines, np.intp)
            shown = lines[np.sort(np.argsort(-np.abs(size[lines]), kind="stable")[:most])]
            cells = [self.cells(given.entry(line), at, is_linear) for line in shown.tolist()]
            if cells:
                tables.append((kind.capitalize(), [heads if is_linear else heads[:-1], *cells]))
            if shown.size < lines.size:
                notes.append(f"{lines.size - shown.size} more {kind} are left out; report(most=None) shows all.")
        if any(row[2].endswith("*") for _, cells in tables for row in cells):
            notes.insert(0, MAYBE_NOT_UNIQUE if self.problem.cones else NOT_UNIQUE)
        if is_linear and not self.is_vertex_seen:
            notes.insert(0, "The optimum is not unique. These values and ranges are those of the sensitivity's vertex.")
        objective = self.sense * self.own_sense * self.result.objective + 0.0
        return Report(f"The optimal objective is {objective:.10g}.", tables, notes)

    def cells(self, entry: Entry, at: Optimum, is_linear: bool) -> list[str]:
        cells = [entry.name, number(entry.shift + entry.sign * at.activity[entry.line])]
        cells.append(self.price(entry))
        if is_linear:
            cells.append(interval(self.cost_range(entry.line) if entry.line < at.n else self.side_range(entry)))
        return cells

    def price(self, entry: Entry) -> str:
        if self.problem.cones:
            found = number(-self.sense * entry.sign * self.at.dual[entry.line])
            return found if self.prices.are_unique[entry.line] else f"{found} *"
        least, most = self.price_range(entry)
        is_unique = most - least <= SENSITIVITY.zero * min(abs(least), abs(most)) < np.inf
        return number(least) if is_unique else f"{interval((least, most))} *"


def optimum_of(problem: Problem, result: Result) -> Optimum:
    form = problem._form
    w = form.cones.turned_multipliers(np.array(result.w, float)) if form.cones else result.w
    dual = np.concatenate((result.z, result.y, w)) * (-1.0 if problem.maximize else 1.0)
    is_unlimited = (dual != 0) & np.isinf(np.where(dual > 0, form.upper, form.lower))
    if form.written and is_unlimited[: form.linear].any():  # a stand-in for no limit binds
        form = form.written
    return Optimum(reconciled(form)[0], result.x.copy(), dual, result.stats.polished, problem.cones)


def ordered(factor: float, ends: tuple[float, float], shift: float = 0.0) -> tuple[float, float]:
    first, second = (float(shift + factor * end) for end in ends)
    return min(first, second), max(first, second)
