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


def assert_has_no_cones(problem, result):
    assert (problem.cones, problem.cone_names) == ((), None)
    assert (problem.G.shape, problem.h.shape, result.w.shape) == ((0, problem.n), (0,), (0,))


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
    assert stored["infeasible"].certificate.w is None
    assert_has_no_cones(problem, result)


def test_pickles_of_version_2_open_whole():
    stored = pickle.loads((Path(__file__).parent / "stored" / "version2.pickle").read_bytes())
    problem, result = stored["problem"], stored["result"]
    assert stored["settings"] == ipm.Settings(crossover=True, tol=1e-9)
    assert (problem.maximize, problem.variable_names, problem.row_names) == (True, ("wheat", "corn"), ("land",))
    assert (result.objective, result.basis.rows.tolist(), result.residuals.row) == (12, ["upper"], 0)
    assert ipm.solve(problem, stored["settings"], warm_start=result).stats.backend == "simplex"
    assert_has_no_cones(problem, result)


def test_pickles_of_version_3_open_whole():
    """Maximize 3a + 4b + c + d with ‖(a, b)‖ ≤ 2, exp(c) ≤ 3 and |d| ≤ 16^¼ · 1^¾. The infeasible one adds a ≥ 3."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "version3.pickle").read_bytes())
    problem, settings, result = stored["problem"], stored["settings"], stored["result"]
    assert settings == ipm.Settings(tol=1e-9, backend="direct", polish=True)
    assert problem.cones == (ipm.SecondOrderCone(3), ipm.ExponentialCone(), ipm.PowerCone(0.25))
    assert (problem.variable_names, problem.row_names) == (("a", "b", "c", "d"), ("total",))
    assert problem.cone_names == ("disc", "growth", "mean")
    assert problem.h.tolist() == [2, 0, 0, 0, 1, 3, 16, 1, 0]
    np.testing.assert_array_equal(problem.G.toarray(), -np.eye(9)[:, [1, 2, 3, 8]])

    x = [1.2, 1.6, np.log(3), 2]
    w = [5, -3, -4, -1, np.log(3) - 1, 1 / 3, 1 / 32, 1.5, -1]
    again = ipm.solve(problem, settings, warm_start=result)
    assert again.stats.warm_started and again.iterations == 0
    for found in (result, again):
        assert (found.status, found.objective) == ("optimal", pytest.approx(-12 - np.log(3), abs=1e-10))
        np.testing.assert_allclose(found.x, x, atol=1e-10)
        np.testing.assert_allclose(found.w, w, atol=1e-10)

    ray = stored["infeasible"].certificate
    assert stored["infeasible"].status == "infeasible"
    np.testing.assert_allclose(problem.A.T @ ray.y + ray.z + problem.G.T @ ray.w, 0, atol=1e-13)
    assert ray.y[0] >= 0 and ray.z[0] < 0 and not ray.z[1:].any()
    assert ray.w[0] >= np.linalg.norm(ray.w[1:3]) * (1 - 1e-13)
    assert problem.u @ ray.y + 3 * ray.z[0] + problem.h @ ray.w < 0


def test_a_stored_solver_opens_and_solves_again_warm():
    solver = pickle.loads((Path(__file__).parent / "stored" / "solver.pickle").read_bytes())
    assert (solver.settings, solver.problem.row_names) == (ipm.Settings(tol=1e-9), ("budget",))
    np.testing.assert_allclose(solver.result.x, [0.75, 0.25, 0], atol=1e-9)
    solver.update(q=[-1, -0.6, 1])
    result = solver.solve()
    assert result.status == "optimal" and result.stats.warm_started
    assert result.iterations < ipm.solve(solver.problem, solver.settings).iterations
    np.testing.assert_allclose(result.x, [0.7, 0.3, 0], atol=1e-9)
