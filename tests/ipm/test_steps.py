"""The parts of a step that large planning models need."""

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.parameters.costs import COST
from ipm_plugin.parameters.tuning import STEP


def seasonal_storage(hours):
    """Sun and a store meet a demand of 1. The variables are the two capacities, the levels, charges and releases."""
    rng, t, one, eye = np.random.default_rng(0), np.arange(hours), np.ones((hours, 1)), sp.eye_array(hours)
    sun = np.maximum(np.sin(t * np.pi / 4) * (1 + np.sin(2 * np.pi * t / hours)) * rng.uniform(0.5, 1, hours), 0)
    change = eye - eye.tocsr()[np.roll(t, 1)]
    A = sp.block_array(
        [
            [sun[:, None], None, None, -eye, eye],
            [None, None, change, -0.7 * eye, eye / 0.6],
            [None, sp.csr_array(one), -eye, None, None],
        ]
    )
    lower, upper = np.repeat([1, 0, 0], hours), np.repeat([np.inf, 0, np.inf], hours)
    return ipm.Problem(np.r_[1000, 1, np.zeros(3 * hours)], None, A, lower, upper, lb=0)


def test_a_start_far_under_the_solution_is_lifted():
    """Limits on second differences let x grow like the square of its index."""
    rng, difference = np.random.default_rng(0), sp.eye_array(100) - sp.eye_array(100, k=-1)
    problems = [
        ipm.Problem(rng.standard_normal(100), None, difference @ difference, -1, rng.random(100), lb=0)
        for _ in range(10)
    ]
    results = [ipm.solve(problem) for problem in problems]
    for problem, result in zip(problems, results, strict=True):
        assert_optimal(problem, result)
    with changed(STEP, crawl_error=np.inf):
        crawling = sum(ipm.solve(problem).iterations for problem in problems)
    assert sum(result.iterations for result in results) < 0.9 * crawling


def test_weights_make_the_correctors_count():
    problems = [seasonal_storage(hours) for hours in range(1000, 4001, 500)]
    weighted = sum(ipm.solve(problem).iterations for problem in problems)
    with changed(STEP, heaviest=1, weight_cost=1e3):  # each corrector is taken whole, or not at all
        unweighted = sum(ipm.solve(problem).iterations for problem in problems)
    assert weighted < 0.95 * unweighted


def test_a_factor_given_back_for_crossover_serves_the_next_solve():
    problem = seasonal_storage(300)
    solver = ipm.Solver(problem, crossover=True)
    with changed(COST, least_released=0):
        first = solver.solve()
    solver.update(A=2 * problem.A, l=2 * problem.l)
    second = solver.solve(warm_start=False, crossover=False)
    assert_optimal(solver.problem, second)
    assert second.stats.analyses == 0 and abs(second.objective - first.objective) <= 1e-7 * first.objective


@pytest.mark.parametrize("crossover", [False, True])
def test_pivots_finish_a_presolved_lp_whose_solves_are_poor(crossover, capsys):
    problem = seasonal_storage(3000)
    with changed(STEP, poor=-1):
        result = ipm.solve(problem, polish=False, crossover=crossover, verbose=True)
    log = capsys.readouterr().out
    assert "Presolve leaves" in log and "Crossing over" in log
    assert_optimal(problem, result, 1e-11)
    assert result.objective == pytest.approx(9927.699336982, rel=1e-10) and (result.basis is None) != crossover
