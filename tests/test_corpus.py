"""The public test sets, from the folder that --problems or IPM_PROBLEMS names."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from proofs import assert_infeasible, assert_optimal

import ipm_plugin as ipm
from ipm_plugin.driver import recovery


def read(path):
    data = np.load(path)
    n = data["q"].size
    P, A = (
        sp.csc_array(tuple(data[f"{key}_{part}"] for part in ("data", "indices", "indptr")), shape=(rows, n))
        for key, rows in (("P", n), ("A", data["l"].size))
    )
    return ipm.Problem(P=P, A=A, offset=data["r"], **{key: data[key] for key in ("q", "l", "u", "lb", "ub")})


def published_objective(path):
    with open(path.parent.parent / "objectives.csv") as file:
        rows = [row for row in csv.DictReader(file) if (row["set"], row["name"]) == (path.parent.name, path.stem)]
    return float(rows[0]["objective"]) if rows else None


def test_public_problem(corpus_file):
    problem = read(corpus_file)
    result = ipm.solve(problem)
    if corpus_file.parent.name == "infeasible":
        assert_infeasible(problem, result)
        return
    assert_optimal(problem, result)
    if (published := published_objective(corpus_file)) is not None:
        assert abs(result.objective - published) <= 1e-5 * (1 + max(abs(published), abs(problem.offset)))


@pytest.mark.parametrize("name", ["agg", "agg2", "sierra"])
def test_stable_reaches_twelve_digits_where_postsolve_rounds_them_away(name, pytestconfig):
    path = Path(pytestconfig.getoption("--problems") or pytest.skip("needs --problems"), "netlib", f"{name}.npz")
    if not path.exists():
        pytest.skip(f"needs {path}")
    result = ipm.solve(problem := read(path), backend="stable", polish=False, tol=1e-12)
    assert_optimal(problem, result, 1e-12)
    assert not result.stats.fallbacks and result.objective == pytest.approx(published_objective(path), rel=1e-7)


def test_pivots_end_a_stall_far_sooner_than_new_runs_do(pytestconfig, monkeypatch):
    path = Path(pytestconfig.getoption("--problems") or pytest.skip("needs --problems"), "netlib", "greenbea.npz")
    if not path.exists():
        pytest.skip(f"needs {path}")
    usual = ipm.solve(read(path))
    monkeypatch.setitem(recovery.STAGES, "finish", [])
    without = ipm.solve(read(path))
    assert usual.status == "optimal" and (without.status != "optimal" or without.iterations > usual.iterations)
