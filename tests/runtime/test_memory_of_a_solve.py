"""The whole solve is weighed against the free memory, and a large one returns what it does not need."""

import io

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from proofs import assert_optimal
from scenarios import expansion_problem

import ipm_plugin as ipm
from ipm_plugin.parameters.costs import COST
from ipm_plugin.runtime import limits


def test_the_iteration_is_refused_if_it_alone_does_not_fit(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 7e7)
    problem = ipm.Problem(np.ones(400_000), lb=0, ub=1)
    with pytest.raises(MemoryError, match="the iteration needs 104 MB, but the available memory is 70 MB"):
        ipm.solve(problem, presolve=False)
    assert ipm.solve(problem, presolve=False, memory_limit=1e8).status == "optimal"


def test_a_factor_must_fit_beside_the_iteration(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 1.2e8)
    with pytest.raises(MemoryError, match="sparse factor needs 40 MB and the rest of the solve 104 MB"):
        ipm.solve(ipm.Problem(np.ones(400_000), lb=0, ub=1), presolve=False, backend="direct")


def test_the_log_says_what_the_solve_needs():
    log = io.StringIO()
    ipm.solve(expansion_problem(100, seed=0), verbose=log)
    assert " kB, of which the factor takes " in log.getvalue()


def test_returning_idle_memory_changes_no_digit():
    problem = expansion_problem(40_000, seed=0)
    results = []
    for frugal in (0, np.inf):
        with changed(COST, frugal=frugal):
            results.append(ipm.solve(problem, threads=1))
    assert_optimal(problem, results[0])
    np.testing.assert_array_equal(results[0].x, results[1].x)


def test_a_solver_sees_new_values_and_a_new_pattern_without_a_copy_of_the_old():
    solver = ipm.Solver(ipm.Problem([1, 1], A=sp.csc_array([[1.0, 0], [0, 1]]), l=[2, 3]), presolve=False)
    assert solver.solve().objective == pytest.approx(5)
    solver.update(A=sp.csc_array([[1.5, 0], [0, 1]]))
    assert (solver.solve().objective, solver.result.stats.analyses) == (pytest.approx(13 / 3), 0)
    solver.update(A=sp.csc_array([[0, 1.5], [1, 0]]))
    assert (solver.solve().objective, solver.result.stats.analyses) == (pytest.approx(13 / 3), 1)
