"""Exact zeros, and tolerances near the end of float64."""

import numpy as np
import planted
import pytest
from experiment import changed
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.parameters.tuning import POLISH, REFINEMENT


def portfolio(n=500, held=50):
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((n, 20))
    P = 0.01 * (loadings @ loadings.T + np.diag(rng.uniform(1, 3, n)))
    weights = np.r_[rng.dirichlet(np.full(held, 3.0)), np.zeros(n - held)]
    return P, -P @ weights - 0.05 + (weights == 0) * rng.uniform(1e-4, 1e-2, n), weights


@pytest.mark.parametrize("backend", ["auto", "direct", "mixed", "reuse", "krylov"])
def test_a_portfolio_holds_exactly_its_planted_assets(backend):
    P, q, weights = portfolio()
    problem = ipm.Problem(q, P, np.ones((1, 500)), 1, 1, lb=0)
    result = ipm.solve(problem, backend=backend)
    assert result.stats.polished
    np.testing.assert_array_equal(result.x != 0, weights != 0)
    np.testing.assert_array_equal(result.z == 0, weights != 0)
    np.testing.assert_allclose(result.x, weights, atol=1e-9, rtol=0)
    blurred = ipm.solve(problem, backend=backend, polish=False)
    assert np.count_nonzero(blurred.x) > 200 and not blurred.stats.polished
    assert result.stats.factorizations <= blurred.stats.factorizations + 2


def test_a_written_constraint_gives_exact_zeros_through_cvxpy():
    cp = pytest.importorskip("cvxpy")
    from ipm_plugin.adapters.cvxpy import IPM

    (P, q, weights), x = portfolio(), cp.Variable(500)
    cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(P)) / 2 + q @ x), [cp.sum(x) == 1, x >= 0]).solve(IPM)
    np.testing.assert_array_equal(x.value != 0, weights != 0)


@pytest.mark.parametrize("presolve", [False, True])
def test_rows_that_hold_one_variable_are_met_exactly(presolve):
    P, q, weights = portfolio(60, 10)
    problem = ipm.Problem(q, P, np.r_[np.ones((1, 60)), 3 * np.eye(60)], np.r_[1, [0] * 60], np.r_[1, [9] * 60])
    result = ipm.solve(problem, presolve=presolve)
    np.testing.assert_array_equal(result.x != 0, weights != 0)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_sides_are_exactly_active_or_their_multipliers_exactly_zero(quadratic, seed):
    rng = np.random.default_rng(seed)
    plant = planted.degenerate_optimum if seed % 2 else planted.unique_optimum
    problem = plant(rng, 20, 30, quadratic).in_units(*planted.random_units(rng, 20, 30)).problem
    result = ipm.solve(problem, polish=True)
    assert_optimal(problem, result)
    if seed % 2 == 0:
        assert result.stats.polished
    if result.stats.polished:
        x, z = result.x, result.z
        np.testing.assert_array_equal(x[z != 0], np.where(z > 0, problem.ub, problem.lb)[z != 0])


def test_a_polish_that_misses_the_tolerance_is_dropped():
    problem = planted.unique_optimum(np.random.default_rng(0), 10, 20, True).problem
    with changed(POLISH, worth_verifying=1e20, early=1e20, retry_fall=1e20), changed(REFINEMENT, held=1e-3):
        result = ipm.solve(problem)  # solves the wrong system at every iterate
    assert_optimal(problem, result)
    assert result.stats.factorizations > 2 * result.iterations > 6


def test_zeros_of_norm1_abs_and_pos_are_exact():
    cp = pytest.importorskip("cvxpy")
    from ipm_plugin.adapters.cvxpy import IPM

    rng = np.random.default_rng(0)
    Q, target, held, x = (
        np.linalg.qr(rng.normal(size=(90, 40)))[0],
        rng.normal(size=40),
        rng.random(40),
        cp.Variable(40),
    )
    for penalty, start, least in (
        (cp.norm1(x), 0, -1),
        (cp.sum(cp.abs(x - held)), held, -1),
        (cp.sum(cp.pos(x - held)), held, 0),
    ):
        cp.Problem(cp.Minimize(cp.sum_squares(Q @ x - Q @ target) / 2 + penalty)).solve(solver=IPM)
        trades = target - start - np.clip(target - start, least, 1)  # soft thresholding
        np.testing.assert_array_equal(x.value != start, trades != 0)
        np.testing.assert_allclose(x.value - start, trades, atol=1e-9)


def test_a_generator_of_almost_no_capacity_does_not_hold_the_solve_up():
    rng = np.random.default_rng(0)
    capacity, cost = np.where(np.arange(60) % 3, rng.uniform(50, 100, 60), 1.5e-9), rng.uniform(0, 50, 60)
    problem = ipm.Problem(q=cost, A=np.ones((1, 60)), l=1500, u=1500, lb=0, ub=capacity)
    for wanted in (None, False):
        result = ipm.solve(problem, polish=wanted)
        assert_optimal(problem, result)
        assert result.iterations < 15 and result.stats.polished == (wanted is None)
