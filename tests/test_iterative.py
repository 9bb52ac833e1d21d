"""What sets `reuse` and `mixed` apart from a fresh float64 factorization."""

import io

import numpy as np
import planted
import pytest
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.ipm.neighbourhood import guarded_steps
from ipm_plugin.ipm.variables import Direction, Iterate
from ipm_plugin.kkt import select
from ipm_plugin.kkt.interface import Accuracy


def sparse_lp(density=0.04, m=60, n=150):
    rng = np.random.default_rng(0)
    A = np.eye(m, n) + rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    x, z = np.r_[rng.uniform(1, 2, m), np.zeros(n - m)], np.r_[np.zeros(m), rng.uniform(1, 2, n - m)]
    return ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0), x


@pytest.mark.parametrize("quadratic", [False, True])
def test_reuse_takes_several_iterations_per_factorization(quadratic):
    case = planted.unique_optimum(np.random.default_rng(1), 40, 80, quadratic)
    result = ipm.solve(case.problem, backend="reuse")
    assert_optimal(case.problem, result)
    assert 2 * result.stats.factorizations <= result.iterations < result.stats.krylov_iterations


@pytest.mark.parametrize(("setting", "weight"), [("fixed", None), (1e-9, 1e-9)])
def test_fixed_regularization_changes_the_path_and_not_the_answer(setting, weight):
    problem, x = sparse_lp()
    result = ipm.solve(problem, regularization=setting)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert {w for r in result.history for w in (r.rho, r.delta)} == {weight or result.history[0].rho}


@pytest.mark.parametrize("density", [0.04, 1.0])
def test_mixed_does_most_factorizations_in_float32_and_repeats(density):
    problem = sparse_lp(density)[0]
    solver = ipm.Solver(problem, backend="mixed", warm_start=False)
    first, second = solver.solve(), solver.solve()
    assert_optimal(problem, first)
    assert first.stats.float32_factorizations > first.stats.factorizations / 2
    assert first.stats.fallbacks == []
    np.testing.assert_array_equal(first.x, second.x)


@pytest.mark.parametrize("density", [0.04, 1.0])
@pytest.mark.parametrize("size", [1e-45, 1e45])
def test_mixed_stays_in_float32_on_numbers_outside_its_range(density, size):
    rng = np.random.default_rng(0)
    A = np.eye(60, 150) + rng.standard_normal((60, 150)) * (rng.random((60, 150)) < density)
    P, A_ = inputs.matrix("P", np.zeros((150, 150)), 150), inputs.matrix("A", A, 150)
    backend = select.build_backend(P, A_, ipm.Settings(backend="mixed"))
    backend.restart(np.zeros(backend.n, bool))
    backend.factor(np.r_[np.full(150, size), np.full(60, 1 / size)] * rng.uniform(1, 2, 210))
    rhs, out = np.r_[np.zeros(150), np.full(60, 1e50)], np.zeros(210)
    assert backend.solve(rhs, out, Accuracy(1e41 * size, 1e41)) <= 1
    assert backend.stats.float32_factorizations == backend.stats.factorizations == 1


def test_the_neighbourhood_shortens_a_step_that_ruins_one_product():
    it = Iterate(np.zeros(2), np.zeros(2), np.full(2, np.inf))
    it.x[:] = 1
    it.measure()
    d = Direction(it)
    d.ds[:] = [-1, -0.5]
    assert guarded_steps(it, d, 0.9, 1.0) == (0.9, 1.0)
    assert guarded_steps(it, d, 1 - 1e-10, 1.0) == pytest.approx((0.8, 0.8))


@pytest.mark.parametrize(("threshold", "name"), [("MIXED_WINS", "mixed"), ("REUSE_WINS", "reuse")])
def test_auto_follows_its_cost_model_and_says_why(threshold, name, monkeypatch):
    problem, x = sparse_lp()
    assert ipm.solve(problem).stats.backend == "direct"
    monkeypatch.setattr(select, threshold, 0)
    result = ipm.solve(problem, verbose=(log := io.StringIO()))
    assert f"Back end {name}, since a sparse factorization costs about" in log.getvalue()
    np.testing.assert_allclose(result.x, x, atol=1e-5)
