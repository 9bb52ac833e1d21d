"""Conic models on which a run could stall or start again. Each must end cleanly, at the right value."""

import cvxpy as cp
import numpy as np
import pytest
from ipm_plugin.adapters.cvxpy import IPM
from scipy.special import expit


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
