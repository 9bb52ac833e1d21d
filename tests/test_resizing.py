"""Adding and removing rows and variables."""

import numpy as np
import pytest
import scipy.sparse as sp
from proofs import assert_optimal

import ipm_plugin as ipm

FARM = {"q": [3, 2], "A": [[1, 1]], "u": 4, "lb": 0, "ub": [3, 9], "offset": 1, "maximize": True}


@pytest.mark.parametrize("options", [{}, {"crossover": True}, {"polish": False}])
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_any_sequence_of_edits_gives_the_cold_answer(options, is_quadratic):
    rng = np.random.default_rng(0)
    P = sp.eye_array(30) if is_quadratic and "crossover" not in options else None
    solver = ipm.Solver(ipm.Problem(rng.standard_normal(30), P, rng.random((12, 30)), u=5, lb=0, ub=2), **options)
    solver.solve()
    warm = cold = 0
    for step in range(24):
        problem = solver.problem
        [
            lambda p: solver.add_rows(rng.random((2, p.n)), u=4.5),
            lambda p: solver.add_variables(-1, rng.random(p.m), 0, 1),
            lambda p: solver.remove_rows([rng.integers(p.m)]),
            lambda p: solver.remove_variables(rng.integers(p.n)),
        ][step % 4](problem)
        result, fresh = solver.solve(), ipm.solve(solver.problem)
        assert_optimal(solver.problem, result)
        assert result.objective == pytest.approx(fresh.objective, rel=1e-6)
        assert (result.basis is not None) == ("crossover" in options)
        warm, cold = warm + result.iterations, cold + fresh.iterations
    assert warm < (1 if "polish" in options else 0.5) * cold


def test_edits_keep_names_and_sense_and_a_refused_one_changes_nothing():
    solver = ipm.Solver(ipm.Problem(**FARM, variable_names=["wheat", "corn"]))
    solver.solve()
    solver.add_variables(5, [1], 0, 1, names="rice")
    solver.add_rows([0, 1, 0], l=1, names=["feed"])
    solver.remove_variables([0])
    problem = solver.problem
    assert (problem.variable_names, problem.row_names) == (("corn", "rice"), ("row[0]", "feed"))
    for edit in (
        lambda: solver.add_rows([[1, 2, 3]]),
        lambda: solver.add_variables([1], [[1], [2], [3]]),
        lambda: solver.remove_rows([2]),
        lambda: solver.remove_variables([0.5]),
    ):
        with pytest.raises(ipm.InputError):
            edit()
    assert solver.problem is problem and solver.solve().objective == pytest.approx(12)
