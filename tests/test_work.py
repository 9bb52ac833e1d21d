"""A guard of speed that reads no clock: the work that the benchmarks' models take, as the solver counts it."""

import cProfile
import pstats
import re
import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import ipm_plugin as ipm
from ipm_plugin import adapters
from ipm_plugin.adapters.cvxpy import IPM

ROOT = Path(__file__).parent.parent
MODELS = runpy.run_path(str(ROOT / "benchmarks" / "models.py"))
# Counts vary a little with the processor and with CVXPY's release.
MARGIN = 1.3
# Factorizations, Krylov steps, and the entries of a sparse factor.
WORK = {
    "factor_portfolio": (10, 0, 0),
    "dense_portfolio": (9, 0, 0),
    "mpc": (8, 0, 35_740),
    "lasso": (9, 0, 106_699),
    "svm": (11, 0, 54_301),
    "transport": (13, 0, 50_001),
    "expansion": (17, 3, 59_599),
    "dense_lp": (13, 0, 0),
    "group_lasso": (8, 0, 106_795),
    "risk_limit": (10, 0, 28_951),
    "logistic_regression": (13, 0, 126_700),
    "entropy": (8, 0, 110_688),
    "p_norm_fit": (21, 0, 132_503),
    "nearest_correlation": (13, 0, 0),
    "max_cut_relaxation": (12, 0, 0),
    "robust_stability": (12, 1, 0),
}


@pytest.mark.parametrize("name", WORK)
def test_a_model_keeps_to_its_work(name, capsys):
    factorizations, krylov_steps, entries = WORK[name]
    model = MODELS[name](np.random.default_rng(0), 1)
    model.solve(solver=IPM, solver_verbose=True, threads=1)
    stats = model.solver_stats.extra_stats.stats
    logged = re.findall(r"(\d+) entries in L", capsys.readouterr().out)
    assert model.status == "optimal" and stats.fallbacks == []
    assert stats.factorizations <= MARGIN * factorizations
    assert stats.krylov_iterations <= krylov_steps + factorizations
    assert len(logged) == (entries > 0)
    assert sum(map(int, logged)) <= MARGIN * entries


def our_calls(action):
    """Calls of our own Python functions, which set the time of a small solve."""
    with cProfile.Profile() as profile:
        action()
    folders = str(Path(ipm.__file__).parent), str(Path(adapters.__file__).parent)
    return sum(calls for (file, _, _), (calls, *_) in pstats.Stats(profile).stats.items() if file.startswith(folders))


def test_a_small_resolve_keeps_to_its_calls():
    solver = ipm.Solver(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0))
    solver.solve()
    assert 0 < our_calls(lambda: (solver.update(l=4), solver.solve())) <= MARGIN * 14


def test_a_small_resolve_through_cvxpy_keeps_to_its_calls():
    x, target = cp.Variable(3), cp.Parameter(3, value=[1, 0.5, -1])
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [cp.sum(x) == 1, x >= 0])
    model.solve(solver=IPM)
    model.solve(solver=IPM)
    target.value = [1, 0.6, -1]
    assert 0 < our_calls(lambda: model.solve(solver=IPM)) <= MARGIN * 71
