"""`sensitivity`: the entry point for a `Problem` and its `Result`."""

from dataclasses import fields
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data import inputs
from ..errors import InputError
from ..linalg.types import Vector
from ..problem import Problem
from ..report import Report
from ..result import Result
from .derivatives import Change
from .piece import Gradient, Rates
from .ranging import Ranges
from .study import Shown, Study, Written, ordered


def sensitivity(problem: Problem, result: Result) -> "Sensitivity":
    """Ask how a solution moves with the data.

    Parameters
    ----------
    problem : Problem
        A linear, quadratic or conic program whose matrices are stored, and not given as operators.
    result : Result
        Any optimal result of it. The active set or the basis is found when a question needs it.

    Returns
    -------
    Sensitivity

    Raises
    ------
    InputError
        If the result is not optimal, or belongs to other data.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> problem = ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0, ub=[2, 5])
    >>> s = ipm.sensitivity(problem, ipm.solve(problem))
    >>> s.side_ranges[0]
    array([2., 7.])
    >>> s.forward(l=1).x
    array([0., 1.])
    """
    return Sensitivity(problem, result)


class Sensitivity:
    """Ranges, prices and derivatives at one optimum, as `sensitivity` returns them. It prints as a report.

    Attributes
    ----------
    cost_ranges : array of shape (n, 2)
        For an LP: an interval of q[j] in which the result's x stays optimal, with all other data fixed. It is a single
        point if x[j] lies between tied optima.
    side_ranges : array of shape (m, 2)
        The same for the active or nearer side of each row, and the result's multipliers. Both arrays compute a row
        when it is first read, so a few rows of a large model are cheap.
    vertex : Result
        For an LP: an optimal vertex. It also has the `cost_ranges` and `side_ranges` in which its basis stays optimal.
    """

    def __init__(self, problem: Problem, result: Result) -> None:
        self._sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        self._study = Study(problem, result)
        self._n = problem.n
        self._m = problem.m
        self._cone_rows = problem.h.size

    @cached_property
    def vertex(self) -> "VertexResult":
        return VertexResult(self._study.problem, self._study.vertex)

    @cached_property
    def cost_ranges(self) -> Ranges:
        return self._ranges(0, self._n)

    @cached_property
    def side_ranges(self) -> Ranges:
        return self._ranges(self._n, self._m)

    def _ranges(self, first: int, count: int) -> Ranges:
        study = self._study
        is_off = study.is_off_vertex
        return Ranges(count, lambda k: study.range_of(Written("", first + k), is_off))

    def multiplier_range(self, i: int) -> tuple[float, float]:
        """The least and the greatest y[i] over all optimal multipliers.

        Their negatives are the objective's one-sided derivatives by the row's side. An end is infinite if the
        least move of the side in that direction makes the problem infeasible. A problem with cones is refused.
        """
        if not (isinstance(i, Integral) and -self._m <= i < self._m):
            raise InputError(f"{i!r} is not the number of a row; there are {self._m}")
        return ordered(self._sense, self._study.prices.range(self._n + i % self._m))

    def forward(
        self,
        *,
        q: Any = None,
        P: Any = None,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        offset: Any = 0.0,
        G: Any = None,
        h: Any = None,
    ) -> Change:
        """The one-sided derivative of the solution along a change of the data.

        Parameters
        ----------
        q, P, A, l, u, lb, ub, offset, G, h : optional
            The rates at which those fields change. A number stands for every entry of a vector. To move an
            equality, give both of its sides. The matrices may have any pattern.

        Returns
        -------
        Change
            With `x`, `y`, `z`, `w` and `objective`. An entry is NaN if it jumps as the change begins, as x does when
            a tie is broken, and a price at its kink.

        Raises
        ------
        ArithmeticError
            If the least step along the change leaves the problem without an optimum.
        """
        n = self._n
        m = self._m
        rows = self._cone_rows
        lower = np.concatenate((vector("lb", lb, n), vector("l", l, m), np.zeros(rows)))
        upper = np.concatenate((vector("ub", ub, n), vector("u", u, m), vector("h", h, rows)))
        sense = self._sense
        P = matrix("P", P, n, n)
        A = matrix("A", A, m, n)
        G = matrix("G", G, rows, n)
        if rows and not (A is None and G is None):
            A = sp.vstack((sp.csc_array((m, n)) if A is None else A, sp.csc_array((rows, n)) if G is None else G))
        objective = sense * vector("q", q, n), None if P is None else sense * P
        rates = Rates(*objective, A, lower, upper, sense * inputs.finite_number("offset", offset))
        change = self._study.derivatives.forward(rates, self._study.given)
        return Change(
            x=change.x, y=sense * change.y, z=sense * change.z, w=sense * change.w, objective=sense * change.objective
        )

    def backward(self, *, x: Any = None, y: Any = None, z: Any = None, objective: Any = 0.0, w: Any = None) -> Gradient:
        """The gradient of a function of the solution with respect to all the data.

        At a kink, it is that of one adjoining piece.

        Parameters
        ----------
        x, y, z, objective, w : optional
            The function's gradient with respect to those parts of the result.

        Returns
        -------
        Gradient
            With `q`, `P`, `A`, `l`, `u`, `lb`, `ub`, `offset`, `G` and `h`. The matrices have the problem's own
            patterns.
        """
        dual = np.concatenate((vector("z", z, self._n), vector("y", y, self._m), vector("w", w, self._cone_rows)))
        sense = self._sense
        objective = inputs.finite_number("objective", objective)
        x = vector("x", x, self._n)
        piece = self._study.derivatives.any_piece(not (x.any() or dual.any()))
        return piece.backward(self._study.problem, x, sense * dual, sense * objective, sense)

    def report(self, most: int | None = 20) -> Report:
        """Prices and ranges as tables, for at most so many rows and variables. It has `str` and `html`."""
        n = self._n
        m = self._m

        def entry(position: int) -> Written:
            return Written(self._study.problem._name_of(position), position)

        return self._study.report(Shown(range(n), entry), Shown(range(n, n + m), entry), most)

    def __str__(self) -> str:
        return str(self.report())

    def _repr_html_(self) -> str:
        return self.report().html


class VertexResult(Result):
    """An optimal vertex with the ranges of its basis. It is pickled as a plain `Result`."""

    def __init__(self, problem: Problem, result: Result) -> None:
        super().__init__(**{field.name: getattr(result, field.name) for field in fields(Result)})
        self._own = Sensitivity(problem, result)

    @property
    def cost_ranges(self) -> Ranges:
        return self._own.cost_ranges

    @property
    def side_ranges(self) -> Ranges:
        return self._own.side_ranges

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, tuple(getattr(self, field.name) for field in fields(Result))


def vector(name: str, given: Any, size: int) -> Vector:
    if given is None:
        return np.zeros(size)
    values = inputs.finite_vector(name, given)
    if np.ndim(given) and values.size != size:
        raise InputError(f"{name} has {values.size} entries, but needs {size}")
    return values if values.size == size else np.full(size, values[0])


def matrix(name: str, given: Any, rows: int, columns: int) -> Any:
    if given is None:
        return None
    found = inputs.matrix(name, given, columns)
    if found.rows != rows:
        raise InputError(f"{name} has shape {found.shape}, but needs {(rows, columns)}")
    return found.to_scipy()
