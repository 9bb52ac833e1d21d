"""Adding and removing rows and variables."""

import numpy as np
import pytest
import scipy.sparse as sp
from cone_faces import planted_fields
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


def test_edits_keep_the_cones_and_the_warm_start():
    rng = np.random.default_rng(0)
    fields = planted_fields(rng, ["soc", "rotated", "soc inside"], n=12)
    fields["G"][6, -1] = 0.5  # without the last variable, the standard form takes this cone's rows apart
    solver = ipm.Solver(ipm.Problem(**fields, cone_names=["a", "b", "c"]))
    solver.solve()
    warm = cold = 0
    for edit in (
        lambda: solver.remove_variables([11]),
        lambda: solver.add_rows(np.ones(11), u=solver.result.x.sum() - 0.01),
        lambda: solver.add_variables(-0.1, [0, 0, 1, 0], 0, 1),
        lambda: solver.remove_rows([2]),
    ):
        edit()
        result, fresh = solver.solve(), ipm.solve(solver.problem)
        assert result.status == "optimal" and result.x == pytest.approx(fresh.x, abs=1e-5)
        warm, cold = warm + result.iterations, cold + fresh.iterations
    assert warm < cold
    assert (solver.problem.cones, solver.problem.cone_names) == (fields["cones"], ("a", "b", "c"))
    assert np.array_equal(solver.problem.G.toarray(), np.c_[fields["G"][:, :11], np.zeros(12)])
