"""Pickles of this release and of earlier ones."""

import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import planted
import pytest

import ipm_plugin as ipm


@pytest.fixture
def case():
    return planted.unique_optimum(np.random.default_rng(0), 15, 25, True)


def test_problem_settings_and_result_pickle(case):
    settings = ipm.Settings(tol=1e-6, backend="dense")
    result = ipm.solve(case.problem, **vars(settings))
    sent = SimpleNamespace(problem=case.problem, settings=settings, result=result)
    back = pickle.loads(pickle.dumps(sent))
    assert back.settings == settings
    assert not back.problem.q.flags.writeable
    assert (back.result.status, back.result.history) == (result.status, result.history)
    np.testing.assert_array_equal(ipm.solve(back.problem, **vars(back.settings)).x, back.result.x)


def test_pickles_of_version_1_open_whole():
    stored = pickle.loads((Path(__file__).parent / "stored" / "version1.pickle").read_bytes())
    problem, settings, result = stored["problem"], stored["settings"], stored["result"]
    assert settings == ipm.Settings(tol=1e-9, backend="dense", polish=True)
    assert (problem.offset, problem.q.tolist(), problem.A.toarray().tolist()) == (2, [-1, -0.5, 1], [[1, 1, 1]])
    np.testing.assert_allclose(ipm.solve(problem, settings, warm_start=result).x, result.x, atol=1e-12)
    assert (result.status, result.stats.polished, result.history[-1].iteration) == ("optimal", True, result.iterations)
    assert result.residuals.error < 1e-14 and np.isnan(result.residuals.row)
    assert "1.4375" in str(pickle.loads(pickle.dumps(result)))
    assert stored["infeasible"].certificate.y[0] < 0


def test_pickles_of_version_2_open_whole():
    stored = pickle.loads((Path(__file__).parent / "stored" / "version2.pickle").read_bytes())
    problem, result = stored["problem"], stored["result"]
    assert stored["settings"] == ipm.Settings(crossover=True, tol=1e-9)
    assert (problem.maximize, problem.variable_names, problem.row_names) == (True, ("wheat", "corn"), ("land",))
    assert (result.objective, result.basis.rows.tolist(), result.residuals.row) == (12, ["upper"], 0)
    assert ipm.solve(problem, stored["settings"], warm_start=result).stats.backend == "simplex"


def test_a_stored_solver_opens_and_solves_again_warm():
    solver = pickle.loads((Path(__file__).parent / "stored" / "solver.pickle").read_bytes())
    assert (solver.settings, solver.problem.row_names) == (ipm.Settings(tol=1e-9), ("budget",))
    np.testing.assert_allclose(solver.result.x, [0.75, 0.25, 0], atol=1e-9)
    solver.update(q=[-1, -0.6, 1])
    result = solver.solve()
    assert result.status == "optimal" and result.stats.warm_started
    assert result.iterations < ipm.solve(solver.problem, solver.settings).iterations
    np.testing.assert_allclose(result.x, [0.7, 0.3, 0], atol=1e-9)
