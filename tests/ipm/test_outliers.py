"""The dual step of a large LP goes past the few multipliers that block it."""

from itertools import dropwhile, pairwise

from experiment import changed
from proofs import assert_optimal
from scenarios import expansion_problem

import ipm_plugin as ipm
from ipm_plugin.parameters.tuning import OUTLIERS


def test_many_hours_take_fewer_iterations():
    problems = [expansion_problem(4000, seed=seed) for seed in range(4)]
    results = [ipm.solve(problem, threads=1) for problem in problems]
    for problem, result in zip(problems, results, strict=True):
        assert_optimal(problem, result)
    with changed(OUTLIERS, least_sides=1e18):
        without = sum(ipm.solve(problem, threads=1).iterations for problem in problems)
    assert sum(result.iterations for result in results) < 0.9 * without


def test_a_step_near_the_end_keeps_dual_feasibility():
    iterates = []
    result = ipm.solve(expansion_problem(4000, seed=56), threads=1, callback=iterates.append)
    assert result.status == "optimal"
    late = list(dropwhile(lambda iterate: iterate.gap > 3e-6, iterates))
    assert all(after.dual <= 100 * max(before.dual, 1e-8) for before, after in pairwise(late))
