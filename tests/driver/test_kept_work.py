"""What a re-solve keeps of the last solve, and what a guess of x saves."""

import numpy as np
import pytest
from proofs import assert_optimal, assert_vertex
from scenarios import scenario_fields

import ipm_plugin as ipm

FIELDS, _ = scenario_fields(30)


def test_closing_and_opening_bounds_keeps_the_analysis():
    solver = ipm.Solver(ipm.Problem(**FIELDS), presolve=True)
    used = np.flatnonzero(solver.solve().x > 0.5)
    for closed in (used[-1:], used[-40::8], []):
        ub = np.full(FIELDS["q"].size, np.inf)
        ub[closed] = 0
        solver.update(ub=ub)
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.stats.warm_started and result.stats.analyses == 0


def test_the_tableau_lasts_until_the_matrix_changes():
    solver = ipm.Solver(ipm.Problem(**FIELDS), crossover=True)
    solver.solve()
    tableau = solver._workspace.vertex
    changes = {"q": FIELDS["q"] + 1e-3 * np.cos(FIELDS["q"] * 99)}, {"l": FIELDS["l"] * 0.99}, {"A": FIELDS["A"] * 1.01}
    for change in changes:
        solver.update(**change)
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert_vertex(solver.problem, result)
        assert result.stats.backend == "simplex"
        assert (solver._workspace.vertex is tableau) == ("A" not in change)


def test_a_guess_that_is_the_optimum_saves_half_the_iterations():
    problem = ipm.Problem(**FIELDS)
    cold = ipm.solve(problem)
    guessed = ipm.solve(problem, warm_start=cold.x)
    assert guessed.objective == pytest.approx(cold.objective)
    assert guessed.stats.warm_started and guessed.iterations <= cold.iterations / 2
