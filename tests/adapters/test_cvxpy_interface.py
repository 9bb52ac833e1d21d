"""Choosing the solver, passing settings, and reading statuses and statistics."""

import dataclasses
import io
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from numpy.testing import assert_allclose

import ipm_plugin
from ipm_plugin.adapters.cvxpy import IPM, IPMSolver

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def projection():
    """The point of the simplex nearest to (1, 0.5, -1) is (0.75, 0.25, 0), at squared distance 1.125."""
    x = cp.Variable(3)
    objective = cp.Minimize(cp.sum_squares(x - np.array([1.0, 0.5, -1.0])))
    return cp.Problem(objective, [cp.sum(x) == 1, x >= 0]), x


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def force_status(monkeypatch, status):
    solve = ipm_plugin.Solver.solve

    def relabelled(self, **settings):
        return dataclasses.replace(solve(self, **settings), status=status, message="the cause")

    monkeypatch.setattr(ipm_plugin.Solver, "solve", relabelled)


@pytest.mark.parametrize(
    "choice",
    [
        {"solver": IPM},
        {"solver": "ipm"},
        {"solver": IPMSolver()},
        {"solver_path": [IPM, "CLARABEL"]},
        {"solver_path": [(IPM, {"tol": 1e-9})]},
    ],
)
def test_every_way_to_choose_the_solver(choice):
    model, x = projection()
    assert model.solve(**choice) == pytest.approx(1.125)
    assert model.status == cp.OPTIMAL
    assert model.solver_stats.solver_name == "IPM"
    assert_allclose(x.value, [0.75, 0.25, 0], atol=1e-6)


def test_the_solver_is_installed_but_is_no_default():
    assert IPM in cp.installed_solvers()
    assert defines.QP_SOLVERS.index(IPM) == len(defines.QP_SOLVERS) - 1
    x = cp.Variable()
    for objective, default in ((x, "CLARABEL"), (cp.square(x), "OSQP"), (cp.exp(x), "CLARABEL")):
        model = cp.Problem(cp.Minimize(objective), [x >= 1])
        model.solve()
        assert model.solver_stats.solver_name == default


def test_a_missing_cvxpy_names_the_extra():
    run = run_python("import sys; sys.modules['cvxpy'] = None; import ipm_plugin.adapters.cvxpy")
    assert "ModuleNotFoundError" in run.stderr
    assert 'pip install ".[cvxpy]"' in run.stderr


def test_the_core_does_not_import_cvxpy():
    assert run_python("import sys, ipm_plugin; print('cvxpy' in sys.modules)").stdout == "False\n"


def test_solver_stats_hold_the_result():
    model, _ = projection()
    model.solve(solver=IPM)
    stats = model.solver_stats
    assert isinstance(stats.extra_stats, ipm_plugin.Result)
    assert stats.num_iters == stats.extra_stats.iterations > 0
    assert stats.solve_time == stats.extra_stats.stats.total_time
    assert stats.setup_time == stats.extra_stats.stats.setup_time


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_the_constant_of_the_objective_counts_once(sense, sign):
    x = cp.Variable()
    model = cp.Problem(sense(sign * (2 * x + 40)), [x >= 1])
    model.solve(solver=IPM)
    assert model.solution.opt_val == pytest.approx(sign * 42)
    assert model.solver_stats.extra_stats.objective == pytest.approx(42)


def test_settings_are_keywords():
    model, _ = projection()
    model.solve(solver=IPM, backend="direct", tol=1e-10, use_quad_obj=True)
    result = model.solver_stats.extra_stats
    assert result.stats.backend == "direct"
    assert result.residuals.error <= 1e-10


@pytest.mark.parametrize(
    ("setting", "named"), [({"max_iters": 5}, "max_iter"), ({"tol": -1.0}, "tol"), ({"tol": "low"}, "tol")]
)
def test_a_bad_setting_is_refused_by_name(setting, named):
    model, _ = projection()
    with pytest.raises(ipm_plugin.InputError, match=named):
        model.solve(solver=IPM, **setting)
    assert model.solve(solver=IPM) == pytest.approx(1.125)


def test_the_log_is_written_only_when_asked_for(capsys):
    projection()[0].solve(solver=IPM, verbose=0)
    assert capsys.readouterr().out == ""
    stream = io.StringIO()
    projection()[0].solve(solver=IPM, solver_verbose=stream)
    first_node = stream.getvalue().strip().splitlines()[0]
    assert first_node not in capsys.readouterr().out
    projection()[0].solve(solver=IPM, verbose=True)
    assert first_node in capsys.readouterr().out


def test_the_citation_has_the_version():
    assert f"Version {ipm_plugin.__version__}" in IPMSolver().cite({})


@pytest.mark.parametrize(
    ("setting", "status"), [({"max_iter": 1}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_a_limit_gives_the_best_point(setting, status):
    model, x = projection()
    model.solve(solver=IPM, **setting)
    assert model.status == cp.USER_LIMIT
    assert model.solver_stats.extra_stats.status == status
    assert np.isfinite(x.value).all() and (x.value >= 0).all()


@pytest.mark.parametrize("status", sorted(set(ipm_plugin.Status) - {ipm_plugin.Status.NUMERICAL_ERROR}))
def test_every_status_has_a_cvxpy_status(monkeypatch, status):
    force_status(monkeypatch, status)
    model, x = projection()
    model.solve(solver=IPM)
    stopped = status in ("iteration_limit", "time_limit", "interrupted")
    assert model.status == (cp.USER_LIMIT if stopped else status)
    assert (x.value is None) == (status in ("infeasible", "unbounded"))


def test_a_numerical_error_gives_its_cause_and_yields_to_the_next_solver(monkeypatch):
    force_status(monkeypatch, ipm_plugin.Status.NUMERICAL_ERROR)
    model, _ = projection()
    with pytest.raises(cp.SolverError, match="the cause"):
        model.solve(solver=IPM)
    assert model.solve(solver_path=[IPM, "CLARABEL"]) == pytest.approx(1.125)
    assert model.solver_stats.solver_name == "CLARABEL"


@pytest.mark.parametrize(("sense", "value"), [(cp.Minimize, -np.inf), (cp.Maximize, np.inf)])
def test_an_unbounded_model_has_a_direction(sense, value):
    x = cp.Variable(2)
    link = x[0] == 2 * x[1]
    model = cp.Problem(sense(cp.sum(x)), [link])
    assert model.solve(solver=IPM) == value
    assert model.status == cp.UNBOUNDED
    assert x.value is None and link.dual_value is None
    direction = model.solver_stats.extra_stats.certificate.x
    assert_allclose(direction / abs(direction[1]), np.sign(value) * np.array([2, 1]), rtol=1e-6)


def test_a_model_without_constraints():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * x[0])).solve(solver=IPM) == pytest.approx(-1)
    assert_allclose(x.value, [1, 0], atol=1e-6)


@pytest.mark.parametrize("solver", [IPM, IPMSolver()])
def test_integer_models_are_refused(solver):
    count = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(count), [count >= 0.5]).solve(solver=solver)


def test_an_indefinite_objective_behind_psd_wrap_is_refused():
    x = cp.Variable(2)
    saddle = cp.quad_form(x, cp.psd_wrap(np.array([[1.0, 2.0], [2.0, 1.0]])))
    with pytest.raises(ipm_plugin.InputError):
        cp.Problem(cp.Minimize(saddle), [x >= -1, x <= 1]).solve(solver=IPM)


@pytest.mark.parametrize("below", [0.0, 0.5])
def test_an_unsymmetric_matrix_behind_psd_wrap_means_its_symmetric_part(below):
    """CVXPY 1.10's default compiler mirrors one triangle before any solver sees it, so the test names another."""
    x = cp.Variable(2)
    form = cp.quad_form(x, cp.psd_wrap(np.array([[2.0, 2.0 - below], [below, 2.0]])))
    cp.Problem(cp.Minimize(form - 6 * cp.sum(x))).solve(solver=IPM, canon_backend="SCIPY")
    assert_allclose(x.value, [1, 1], atol=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: x >= np.array([0, np.nan]),
        lambda x: cp.sum(x) == np.nan,
        lambda x: np.nan * x[0] <= 1,
        lambda x: np.array([1, np.nan]) @ x <= 1,
    ],
)
def test_nan_is_refused(constraint):
    x = cp.Variable(2)
    with pytest.raises(ValueError, match="(?i)nan"):
        cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= -1, constraint(x)]).solve(solver=IPM)


def test_write_saves_the_model_that_is_solved(tmp_path):
    x = cp.Variable(2, nonneg=True)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - [1, -2]) + 3), [cp.sum(x) == 2])
    assert model.solve(solver="IPM", write=tmp_path / "bug.mps") == pytest.approx(8)
    assert ipm_plugin.solve(ipm_plugin.read(tmp_path / "bug.mps")).objective == pytest.approx(8)


def test_crossover_gives_a_vertex():
    X = cp.Variable((5, 5), nonneg=True)
    model = cp.Problem(cp.Minimize(cp.sum(X)), [cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1])
    model.solve(solver="IPM", crossover=True)
    assert sorted(X.value.ravel()) == [0] * 20 + [1] * 5


def test_the_name_works_in_a_worker_that_has_not_imported_the_adapter():
    code = """if True:
        import pickle, sys, cvxpy as cp
        name, x = pickle.load(sys.stdin.buffer), cp.Variable()
        print(round(cp.Problem(cp.Minimize(cp.square(x - 1)), [x <= 0]).solve(solver=name), 6), name)"""
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(IPM), capture_output=True, check=True)
    assert done.stdout.split() == [b"1.0", b"IPM"]


def test_skfolio_learns_the_name_even_if_it_was_imported_first():
    code = """if True:
        import sys, types
        sys.modules["skfolio.optimization.convex._base"] = base = types.SimpleNamespace(INSTALLED_SOLVERS=["SCS"])
        import ipm_plugin.adapters.cvxpy
        print(*base.INSTALLED_SOLVERS)"""
    assert run_python(code).stdout == "SCS IPM\n"


def test_a_problem_that_is_being_solved_refuses_another_solve():
    x, side = cp.Variable(3), cp.Parameter(value=1.0)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= side])

    def solve_again(record):
        side.value = 3.0
        with pytest.raises(RuntimeError, match="This CVXPY problem is being solved"):
            model.solve(solver=IPM)

    assert model.solve(solver=IPM, callback=solve_again) == pytest.approx(1 / 3)
    assert model.solve(solver=IPM) == pytest.approx(3)
