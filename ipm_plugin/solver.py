"""`solve` and `Solver`: the entry points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import __version__, resizing
from .backends import AUTO
from .data import inputs
from .data.answer import Point, Start
from .data.layer import Layer
from .data.standard_form import StandardForm
from .driver import messages
from .driver.verdict import Verdict, result_of, verdict_on
from .driver.workspace import Workspace
from .errors import InputError
from .ipm.context import SolveContext
from .kkt.suitability import require_suitable
from .linalg.types import Vector
from .problem import Problem
from .result import Result, Status, states_of
from .runtime.resources import InUse, Resources
from .settings import Settings, settings_from
from .verify.verifier import Verifier

FEASIBLE = Status.OPTIMAL, Status.OPTIMAL_INACCURATE, Status.UNBOUNDED  # x is, with these


def solve(problem: Problem, settings: Settings | None = None, **options: Any) -> Result:
    """Solve a problem once.

    Parameters
    ----------
    problem : Problem
        The linear or convex quadratic program.
    settings : Settings, optional
        The settings. By default, ``Settings()``.
    **options
        Any fields of `Settings`, such as ``tol=1e-9``. They override `settings`.

    Returns
    -------
    Result
        Its `status` says whether the problem was solved, or why not.

    Raises
    ------
    InputError
        If a setting is unknown or invalid, or does not suit the problem.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> result = ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0))
    >>> print(result.status, result.x)
    optimal [3. 0.]
    """
    return Solver(problem, settings, **options).solve()


class Solver:
    """Solves a problem again and again as its data changes.

    It keeps the ordering, the symbolic factor and the last solution, from which the next solve starts. It serves one
    call at a time: while it is busy, a call from another thread or from a callback raises RuntimeError. A copy or a
    pickle has the problem, the settings, the result and the warm start.

    Parameters
    ----------
    problem : Problem
        The first problem.
    settings : Settings, optional
        The settings of every solve. By default, ``Settings()``.
    **options
        Any fields of `Settings`. They override `settings`.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> solver = ipm.Solver(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0))
    >>> round(solver.solve().objective, 9)
    3.0
    >>> solver.update(l=4)
    >>> round(solver.solve().objective, 9)
    4.0
    """

    layer = Layer()  # what an adapter knows of the model
    _resources: Resources | None = None  # of the last solve

    def __init__(self, problem: Problem, settings: Settings | None = None, **options: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be an ipm_plugin.Problem, not {type(problem).__name__}")
        self._problem = problem
        self._settings = settings_from(settings, options)
        self._workspace = Workspace()
        self._result: Result | None = None
        self._has_grown = False  # whether rows or variables have come or gone
        self._solution: Start | None = None  # the last one, in arrays that the caller cannot change
        self._in_use = InUse("This Solver")

    def __getstate__(self) -> dict[str, Any]:
        """Plain fields only, so that a pickle does not depend on how they are held."""
        return {
            "problem": self._problem,
            "settings": self._settings,
            "result": self._result,
            "has_grown": self._has_grown,
            "start": self._solution and self._solution._asdict(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Solver.__init__(self, state["problem"], state["settings"])
        self._result = state["result"]
        self._has_grown = state["has_grown"]
        self._solution = state["start"] and Start(**state["start"])

    @property
    def problem(self) -> Problem:
        """The present problem, with all updates."""
        return self._problem

    @property
    def settings(self) -> Settings:
        """The settings that the constructor was given."""
        return self._settings

    @property
    def result(self) -> Result | None:
        """The result of the last solve, or None. After Ctrl-C it holds the best iterate."""
        return self._result

    def update(self, **fields: Any) -> None:
        """Replace some of the problem's data.

        Parameters
        ----------
        **fields
            Any of ``q``, ``P``, ``A``, ``l``, ``u``, ``lb``, ``ub``, ``offset``, ``maximize``, ``G``, ``h``,
            ``cones`` and the names, as `Problem` takes them.
            Their sizes may change, but then the next solve starts cold.

        Raises
        ------
        InputError
            If the new data cannot be used. The solver then stays as it was.
        """
        with self._in_use:
            self._problem = self._problem._replace(fields)

    def add_rows(self, A: Any, l: Any = None, u: Any = None, names: Any = None) -> None:
        """Append the rows l ≤ Ax ≤ u, and keep the warm start.

        Parameters
        ----------
        A : matrix or array_like
            The new rows, or one row as a vector.
        l, u : array_like or float, optional
            Their limits, which are infinite by default.
        names : sequence of str, optional
        """
        self._resize(lambda old: resizing.with_rows(old, A, l, u, names))

    def add_variables(self, q: Any, A: Any = None, lb: Any = None, ub: Any = None, names: Any = None) -> None:
        """Append variables that have no quadratic term and are in no cone, and keep the warm start.

        Parameters
        ----------
        q : array_like or float
            Their costs.
        A : matrix or array_like, optional
            Their columns in the present rows, or one column as a vector. By default they are in no row.
        lb, ub : array_like or float, optional
            Their bounds. They are free by default.
        names : sequence of str, optional
        """
        self._resize(lambda old: resizing.with_variables(old, q, A, lb, ub, names))

    def remove_rows(self, indices: Any) -> None:
        """Remove the rows with these numbers, and keep the warm start. Later rows move up."""
        self._resize(lambda old: resizing.without_rows(old, indices))

    def remove_variables(self, indices: Any) -> None:
        """Remove the variables with these numbers, as if they were zero, and keep the warm start."""
        self._resize(lambda old: resizing.without_variables(old, indices))

    def _resize(self, change: Callable[[Problem], tuple[dict[str, Any], resizing.Kept]]) -> None:
        """`change` gives the new fields, and the old place of each variable and row."""
        with self._in_use:
            old = self._problem
            fields, kept = change(old)
            problem = old._replace(fields)
            positions = resizing.old_positions(kept, old)
            last = self._warm_start(old._form, True)
            if old.cones or problem.cones:
                start = last and resizing.carried_over_with_cones(last, positions, old, problem)
            else:
                start = last and resizing.carried_over(last, positions, problem)
            self._problem = problem
            self._has_grown = True
            self._solution = start

    def solve(self, settings: Settings | None = None, **options: Any) -> Result:
        """Solve the present problem.

        Parameters
        ----------
        settings : Settings, optional
            Replaces the solver's settings, for this call only.
        **options
            Any fields of `Settings`, for this call only.

        Returns
        -------
        Result
            Also kept as `result`.
        """
        with self._in_use:
            return self._solve(settings_from(self._settings if settings is None else settings, options))

    def _solve(self, settings: Settings, context: SolveContext | None = None) -> Result:
        form = self._problem._form
        is_special = settings.crossover or settings.blocks is not None or settings.cluster or settings.tie_break
        if is_special or settings.polish or settings.backend != AUTO.name:
            require_suitable(form, settings)
        warm = self._warm_start(form, settings.warm_start)
        context = context or SolveContext(settings, self._problem, self.layer.name_of)
        self._resources = context.resources
        if context.verbose:
            context.say(f"ipm-plugin {__version__}: {messages.describe_size(form)}")
        self._workspace.limits_crossover = self.layer.limits_crossover
        with context:
            verdict = verdict_on(form, context, self._workspace, warm, self._has_grown)
            if settings.tie_break and verdict.status is Status.OPTIMAL:
                from .driver.ties import with_ties_broken

                verdict = with_ties_broken(verdict, context, self._workspace.verifier, self.layer.tie_weights)
            if form.cones and verdict.status in FEASIBLE:
                verdict = self._as_written(verdict, context)
            self._result = result = result_of(verdict, context)
        if result.status is Status.OPTIMAL or result.status is Status.OPTIMAL_INACCURATE:
            answer = verdict.answer
            self._solution = Start(answer.x.copy(), answer.dual.copy(), answer.is_polished, verdict.states)
        if interruption := context.interruption:
            context.interruption = None
            raise interruption
        return result

    def _as_written(self, verdict: Verdict, context: SolveContext) -> Verdict:
        test = self.layer.written or self._problem._written
        if not (test or self.layer.keeps_domains):
            return verdict
        from .driver.as_written import in_domains, tested_as_written

        verifier = self._workspace.verifier
        if self.layer.keeps_domains and verdict.status != Status.UNBOUNDED:
            verdict = in_domains(verdict, verifier, context.tol, self.layer.recomputed)
        return tested_as_written(verdict, test, verifier, context) if test else verdict

    def _interrupt(self) -> None:
        """Ends the solve that another thread is running, as Ctrl-C would."""
        if self._resources is not None:
            self._resources.interrupt()

    def _warm_start(self, form: StandardForm, given: Any) -> Start | None:
        if given is None or isinstance(given, int):
            last = self._solution
            fits = last and last.dual is not None and (last.x.size, last.dual.size) == (form.n, form.lower.size)
            return last if given and fits else None
        if not isinstance(given, Result):
            guess = inputs.finite_vector("warm_start", given)
            if guess.size != form.n:
                raise InputError(f"warm_start has {guess.size} entries, but q has {form.n}")
            return Start(guess)
        if (given.x.size, given.y.size, given.w.size) != (form.n, self._problem.m, self._problem.h.size):
            raise InputError(
                f"warm_start is the result of a problem with {given.x.size} variables "
                f"and {given.y.size + given.w.size} rows, but this one has {form.n} and {form.m}"
            )
        if given.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return None
        dual = multipliers_of(self._problem, given)
        states = states_of(given.basis) if given.basis else None
        return Start(np.array(given.x, float), dual, given.stats.polished, states)


def multipliers_of(problem: Problem, result: Result) -> Vector:
    """(z, y, w), as the standard form has them."""
    form = problem._form
    w = form.cones.turned_multipliers(np.array(result.w, float)) if form.cones else result.w
    return np.concatenate((result.z, result.y, w), dtype=float) * (-1.0 if problem.maximize else 1.0)


def sizes_of_variables(problem: Problem, result: Result) -> Vector:
    """Those that the test of an answer gives them, and at least their own."""
    sizes = Verifier(problem._form).details(Point(result.x, multipliers_of(problem, result))).primal_size
    return np.maximum(sizes[: problem.n], np.abs(result.x))
