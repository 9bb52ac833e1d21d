"""Conic models on which a run could stall or start again. Each must end cleanly, at the right value."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import expit

from ipm_plugin.adapters.cvxpy import IPM


def solved(model, most_iterations):
    model.solve(solver=IPM)
    assert model.status == "optimal"
    assert model.solver_stats.num_iters <= most_iterations
    return model.value


@pytest.mark.parametrize("seed", range(6))
def test_ridge_logistic_regression_takes_one_run(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(500, 3)) @ rng.normal(size=(3, 30)) + 0.3 * rng.normal(size=(500, 30))
    Z = X * np.where(X @ rng.normal(size=30) + rng.logistic(size=500) > 0, 1, -1)[:, None]
    b = cp.Variable(30)
    solved(cp.Problem(cp.Minimize(cp.sum(cp.logistic(-Z @ b)) + 0.5 * cp.sum_squares(b))), 25)
    np.testing.assert_allclose(b.value, Z.T @ expit(-Z @ b.value), atol=1e-3)


@pytest.mark.parametrize("approx", [False, True])
@pytest.mark.parametrize("power", [0.2, 0.3, 0.5])
@pytest.mark.parametrize("closed", [1, 2], ids=["by a bound", "by a row"])
def test_a_cone_that_the_constraints_close(closed, power, approx):
    x = cp.Variable(4)
    model = cp.Problem(
        cp.Maximize(cp.sum(cp.power(x, power, approx=approx))), [cp.sum(x[:closed]) <= 0, cp.sum(x) <= 1]
    )
    solved(model, 300)
    assert model.solution.opt_val == pytest.approx((4 - closed) ** (1 - power), rel=1e-6)


def test_a_logarithm_without_room_is_named_as_the_cause():
    x = cp.Variable(3)
    with pytest.raises(cp.SolverError, match="no room") as raised:
        cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [x[0] + x[1] <= 10, x[1] + x[2] <= 0]).solve(solver=IPM)
    assert "without end" not in str(raised.value)


@pytest.mark.parametrize("periods", [60, 120])
def test_a_discounted_stock_is_eaten_in_proportion(periods):
    weights = 0.9 ** np.arange(periods)
    meal, stock = cp.Variable(periods), cp.Variable(periods + 1)
    rules = [stock[0] == 1, stock[1:] == stock[:-1] - meal, stock >= 0]
    value = solved(cp.Problem(cp.Maximize(weights @ cp.sqrt(meal)), rules), 100)
    assert value == pytest.approx(np.linalg.norm(weights), rel=1e-6)


def test_a_tiny_optimum_is_found_in_the_units_of_the_answer():
    """Power utility in dollars. Spending is in proportion to discount^(1/5)."""
    discount = 0.96 ** np.arange(60)
    spent = cp.Variable(60)
    solved(cp.Problem(cp.Minimize(discount @ cp.power(spent, -4)), [cp.sum(spent) == 1e6]), 100)
    np.testing.assert_allclose(spent.value, 1e6 * discount**0.2 / (discount**0.2).sum(), rtol=1e-3)


def test_growth_over_entropic_risk_keeps_to_the_central_path():
    rng = np.random.default_rng(0)
    returns = 8e-4 + 0.01 * rng.standard_t(4, (500, 1)) + 0.01 * rng.standard_t(4, (500, 15))
    w, size, growth = cp.Variable(15, nonneg=True), cp.Variable(nonneg=True), cp.Variable(500)
    shift, scale, shares = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(500)
    rules = [cp.sum(shares) <= scale, cp.ExpCone(-returns @ w - shift, scale * np.ones(500), shares)]
    rules += [cp.ExpCone(growth, size * np.ones(500), size + returns @ w), cp.sum(w) == size]
    solved(cp.Problem(cp.Maximize(cp.sum(growth) / 500), [*rules, shift - scale * np.log(25) <= 1]), 50)
    assert growth.value.mean() == pytest.approx(size.value * np.log1p(returns @ w.value / size.value).mean(), rel=1e-5)
