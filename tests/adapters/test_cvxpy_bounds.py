"""Models that go wrong in a solver that takes the bounds which CVXPY derives."""

import cvxpy as cp
import numpy as np
import pytest

from ipm_plugin.adapters.cvxpy import IPM

VERSION = tuple(map(int, cp.__version__.split(".")[:2]))
rng = np.random.default_rng(0)
X = rng.normal(size=(30, 3))
y = X @ [1, -2, 0.5] + rng.normal(size=30)
weights = rng.uniform(1, 2, 30)

LOSSES = {
    "hinge": lambda b: cp.sum(cp.pos(1 - cp.multiply(np.sign(y), X @ b))) + 0.1 * cp.sum_squares(b),
    "weighted absolute": lambda b: cp.norm1(cp.multiply(weights, X @ b - y)),
    "weighted largest": lambda b: cp.norm_inf(cp.multiply(weights, X @ b - y)),
    "weighted Huber": lambda b: cp.sum(cp.huber(cp.multiply(weights, X @ b - y))),
    "weighted squares": lambda b: cp.sum_squares(cp.multiply(weights, X @ b - y)),
    "quantile": lambda b: cp.sum(cp.maximum(0.8 * (y - X @ b), -0.2 * (y - X @ b))),
    "divided": lambda b: cp.sum(cp.abs((X @ b - y) / weights)),
    "scaled shortfall": lambda b: cp.sum(cp.pos(50 - 1000 * (X @ b))) + cp.norm1(b),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_scaled_product_inside_an_atom(loss):
    model = cp.Problem(cp.Minimize(LOSSES[loss](cp.Variable(3))))
    assert model.solve(solver=IPM) == pytest.approx(model.solve(solver="CLARABEL"), rel=1e-6)


def test_two_points_are_separated():
    b = cp.Variable(2)
    margins = cp.multiply([1, -1], np.array([[1.0, 0], [-1, 0]]) @ b)
    assert cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margins)))).solve(solver=IPM) == pytest.approx(0, abs=1e-9)


def test_a_sign_beside_bounds():
    assert cp.Problem(cp.Minimize(cp.Variable(nonneg=True, bounds=[1, 9]))).solve(solver=IPM) == pytest.approx(1)


@pytest.mark.skipif(VERSION < (1, 9), reason="bounds take Parameters from CVXPY 1.9")
def test_a_sign_beside_a_parameter_bound():
    least = cp.Parameter()
    model = cp.Problem(cp.Minimize(cp.Variable(nonneg=True, bounds=[least, 9])))
    for least.value, right in ((2, 2), (-2, 0), (3, 3), (5, 5)):
        assert model.solve(solver=IPM) == pytest.approx(right)


def test_a_symmetric_variable_with_a_matrix_of_bounds():
    S = cp.Variable((2, 2), symmetric=True, bounds=[np.array([[1.0, 2], [2, 3]]), 9])
    assert cp.Problem(cp.Minimize(cp.sum(S))).solve(solver=IPM) == pytest.approx(8)
