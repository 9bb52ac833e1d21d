"""Importing this module makes ``solver="ipm"`` work in qpsolvers."""

import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ipm_plugin import InputError, Problem, Result, Settings, Status, solve
from ipm_plugin.seam import finite_vector

try:
    import qpsolvers
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'The qpsolvers adapter needs qpsolvers. Install the "qpsolvers" extra: '
        'run `pip install ".[qpsolvers]"` in a clone of ipm-plugin.',
        name="qpsolvers",
    ) from error

__all__: list[str] = []


def _solve_problem(problem: Any, initvals: Any = None, verbose: Any = False, **options: Any) -> Any:
    """The multipliers have the same signs in both packages: Px + q + Gᵀz + Aᵀy + z_box = 0."""
    began = time.perf_counter()
    try:
        settings = Settings(**({} if initvals is None else {"warm_start": initvals}) | options, verbose=verbose)
    except InputError as error:
        raise qpsolvers.ParamError(str(error)) from error
    try:
        ours = _translated(problem)
        if not isinstance(settings.warm_start, int | Result | None):
            guess = finite_vector("warm_start", settings.warm_start)
            settings = replace(settings, warm_start=_with_residuals(guess, problem))
        built = time.perf_counter()
        result = solve(ours, settings)
    except InputError as error:
        raise qpsolvers.ProblemError(str(error)) from error
    solution = qpsolvers.Solution(problem, extras={"result": result}, found=result.status is Status.OPTIMAL)
    solution.build_time, solution.solve_time = built - began, time.perf_counter() - built
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        solution.x, solution.obj = result.x, result.objective
        solution.z, solution.y = np.split(result.y, [0 if problem.h is None else problem.h.size])
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.z
        if not solution.found:
            warnings.warn(f"ipm found no solution. {result.message}", stacklevel=3)
    return solution


def _translated(problem: Any) -> Problem:
    P, q, G, h, A, b, lb, ub = problem.unpack()
    blocks, lower, upper = [], [], []
    for names, matrix, side in ((("G", "h"), G, h), (("A", "b"), A, b)):
        if matrix is not None:
            if matrix.shape != (side.size, q.size):
                raise InputError(f"{names[0]} has shape {matrix.shape}, but {names[1]} and q need {side.size, q.size}")
            blocks.append(matrix)
            lower.append(side if names[0] == "A" else np.full(side.size, -np.inf))
            upper.append(side)
    if not blocks:
        return Problem(q, P, lb=lb, ub=ub)
    rows = sp.vstack([sp.csr_array(block) for block in blocks]) if any(map(sp.issparse, blocks)) else np.vstack(blocks)
    return Problem(q, P, rows, np.concatenate(lower), np.concatenate(upper), lb, ub)


def _with_residuals(guess: Any, problem: Any) -> Any:
    """The sparse `solve_ls` appends the variables y and the rows Rx − y = s, but passes on a guess of x alone."""
    n = guess.size
    added = problem.q.size - n
    if problem.A is None or not 0 < added <= problem.A.shape[0]:
        return guess
    rows = sp.csr_array(problem.A)[-added:]
    defines_y = (rows[:, n:] + sp.eye_array(added)).count_nonzero() == 0
    costs_only_y = sp.csc_array(problem.P)[:, :n].count_nonzero() == 0
    if not (defines_y and costs_only_y):
        return guess
    return np.concatenate((guess, rows[:, :n] @ guess - np.ravel(problem.b)[-added:]))


def _register() -> None:
    tables = qpsolvers.solvers
    tables.solve_function["ipm"] = _solve_problem
    for names in (tables.available_solvers, tables.dense_solvers, tables.sparse_solvers):
        if "ipm" not in names:
            names.append("ipm")


_register()
