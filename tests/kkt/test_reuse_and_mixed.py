"""What sets `reuse` and `mixed` apart from a fresh float64 factorization."""

import io

import numpy as np
import planted
import pytest
from experiment import changed
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.bridge import Allowed, factor_and_solve
from ipm_plugin.kkt.select import Selection
from ipm_plugin.parameters.costs import COST
from ipm_plugin.parameters.tuning import SAFEGUARD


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
    backend = Selection(P, A_, ipm.Settings(backend="mixed")).solver
    diagonal = np.r_[np.full(150, size), np.full(60, 1 / size)] * rng.uniform(1, 2, 210)
    rhs = np.r_[np.zeros(150), np.full(60, 1e50)]
    [(_, work)] = factor_and_solve(backend, np.zeros(150, bool), diagonal, [rhs], Allowed(1e41 * size, 1e41))
    assert work.ratio <= 1 and work.factorizations == 0 and backend.factorization.ldl.single


@pytest.mark.parametrize("method", ["pcg", "gmres"])
def test_mixed_runs_the_method_that_is_named(method):
    problem, x = sparse_lp()
    result = ipm.solve(problem, backend="mixed", mixed_method=method, verbose=(log := io.StringIO()))
    assert f"corrected by {method.upper().removeprefix('P')}" in log.getvalue()
    assert result.stats.krylov_iterations > result.iterations
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_the_safeguard_shortens_a_step_that_leaves_the_neighbourhood():
    problem, x = sparse_lp()
    with changed(SAFEGUARD, gamma=0.1):
        result = ipm.solve(problem, backend="mixed")
    assert result.stats.guarded_steps > ipm.solve(problem, backend="mixed").stats.guarded_steps
    assert any(r.primal_step == r.dual_step < 0.9 for r in result.history[1:])
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_the_safeguard_refuses_a_step_that_cannot_stay_inside():
    problem, x = sparse_lp()
    with changed(SAFEGUARD, gamma=1):
        result = ipm.solve(problem, backend="mixed")
    assert (result.stats.guarded_steps, result.stats.float32_factorizations) == (1, 2)  # the start's, and one
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_auto_follows_its_cost_model_and_says_why():
    problem, x = sparse_lp()
    assert ipm.solve(problem).stats.backend == "direct"
    with changed(COST, mixed_share=-1, mixed_wins=0):
        result = ipm.solve(problem, verbose=(log := io.StringIO()))
    assert "Back end mixed, since a sparse factorization costs about" in log.getvalue()
    np.testing.assert_allclose(result.x, x, atol=1e-5)
