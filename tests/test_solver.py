import dataclasses
import io
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import planted
import pytest
import threadpoolctl
from proofs import assert_optimal

import ipm_plugin as ipm


@pytest.fixture
def case():
    return planted.unique_optimum(np.random.default_rng(0), 15, 25, True)


def test_signs_of_multipliers_and_the_offset():
    problem = ipm.Problem(q=[-1, -2, 1], A=[[1, 1, 0]], u=4, lb=0, ub=[5, 3, 5], offset=10)
    result = ipm.solve(problem)
    assert result.objective == pytest.approx(3)
    np.testing.assert_allclose(result.x, [1, 3, 0], atol=1e-7)
    np.testing.assert_allclose(result.y, [1], atol=1e-7)
    np.testing.assert_allclose(result.z, [0, 1, -1], atol=1e-7)


def test_log_callback_and_history_show_the_same_records(case):
    seen, log = [], io.StringIO()
    result = ipm.solve(case.problem, callback=seen.append, verbose=log)
    assert seen == result.history
    assert [r.iteration for r in seen] == list(range(result.iterations + 1))
    assert all(f"{r.objective:.8e}" in log.getvalue() for r in seen)
    assert seen[-1].objective == pytest.approx(case.objective)
    assert 0 < result.stats.proximal_iterations <= result.iterations


def test_only_verbose_prints(case, capsys):
    ipm.solve(case.problem)
    assert capsys.readouterr() == ("", "")
    ipm.solve(case.problem, verbose=True)
    assert "Status optimal" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "status", "iterations"),
    [
        ({"max_iter": 2}, "iteration_limit", 2),
        ({"time_limit": 0}, "time_limit", 0),
        ({"time_limit": 1e-9}, "time_limit", 0),
        ({"callback": lambda r: r.iteration == 3}, "interrupted", 3),
    ],
)
def test_limits_keep_a_point_within_bounds(case, settings, status, iterations):
    problem = case.problem
    result = ipm.solve(problem, **settings)
    assert (result.status, result.iterations) == (status, iterations)
    assert np.all(problem.lb <= result.x) and np.all(result.x <= problem.ub)


def test_an_unknown_setting_suggests_the_nearest(case):
    with pytest.raises(ValueError, match="did you mean 'max_iter'"):
        ipm.solve(case.problem, max_iters=5)


@pytest.mark.parametrize(
    "bad",
    [{"tol": 0}, {"tol": "1e-8"}, {"max_iter": 2.5}, {"threads": 0}, {"backend": "x"}, {"time_limit": -1}],
)
def test_an_invalid_setting_is_named(bad):
    with pytest.raises(ipm.InputError, match=next(iter(bad))):
        ipm.Settings(**bad)


def test_settings_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        ipm.Settings().tol = 1e-3


def test_update_keeps_the_analysis_until_the_pattern_changes(case):
    solver = ipm.Solver(case.problem)
    assert solver.solve().stats.analyses == 1
    solver.update(q=case.q + 0.1, A=case.A * 1.01)
    result = solver.solve()
    assert result.stats.analyses == 0
    assert_optimal(solver.problem, result)
    solver.update(P=np.eye(25))
    result = solver.solve()
    assert result.stats.analyses == 1
    assert_optimal(solver.problem, result)


def test_update_may_change_every_size():
    solver = ipm.Solver(ipm.Problem(q=[1], lb=[2]))
    solver.update(q=[1, 1], lb=[2, 3], A=[[1, -1]], l=[0])
    assert solver.solve().objective == pytest.approx(6)


@pytest.mark.parametrize("bad", [{"q": [1, 2]}, {"u": [np.nan] * 15}, {"b": 1}])
def test_a_refused_update_changes_nothing(case, bad):
    solver = ipm.Solver(case.problem)
    with pytest.raises(ipm.InputError):
        solver.update(offset=5, **bad)
    assert solver.solve().objective == pytest.approx(case.objective)


def test_solves_repeat_bit_for_bit_also_in_threads(case):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(ipm.solve, [case.problem] * 6))
    assert all(np.array_equal(r.x, results[0].x) for r in results)


def test_auto_takes_dense_for_dense_data_and_restores_thread_counts():
    case = planted.unique_optimum(np.random.default_rng(0), 150, 300, True)
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        result = ipm.solve(case.problem, threads=1)
        assert threadpoolctl.threadpool_info() == before
    assert result.stats.backend == "dense"
    assert result.objective == pytest.approx(case.objective)


def run_python(code, *flags, **options):
    return subprocess.run([sys.executable, *flags, "-c", code], capture_output=True, text=True, **options)


def test_import_loads_no_modelling_package():
    code = "import sys, ipm_plugin; print(sorted({'cvxpy', 'pyomo', 'pymetis', 'dask'} & set(sys.modules)))"
    assert run_python(code).stdout.strip() == "[]"


def test_an_unbuilt_tree_says_what_to_do(tmp_path):
    source = Path(ipm.__file__).parent
    shutil.copytree(source, tmp_path / "ipm_plugin", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    assert "pip install -e" in run_python("import ipm_plugin", "-S", cwd=tmp_path).stderr
