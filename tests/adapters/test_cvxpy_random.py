"""Seeded random models give the same answers as Clarabel, HiGHS and the direct API."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ipm_plugin
from ipm_plugin.adapters.cvxpy import IPM

PEERS = {"CLARABEL": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}, "HIGHS": {}}
EQUALITIES = 3


def random_data(seed, quadratic):
    """Feasible and bounded, and in general position, so that x and the duals are unique."""
    rng = np.random.default_rng(seed)
    n, m = 14, 10
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.6)
    inside = rng.standard_normal(n)
    below, above = rng.uniform(0.1, 2, (2, m)) * (np.arange(m) >= EQUALITIES)
    factor = rng.standard_normal((n // 2, n))
    return {
        "P": quadratic * (factor.T @ factor + 0.1 * np.eye(n)),
        "q": 5 * rng.standard_normal(n),
        "A": A,
        "l": A @ inside - below,
        "u": A @ inside + above,
        "lb": inside - rng.uniform(0.1, 2, n),
        "ub": inside + rng.uniform(0.1, 2, n),
        "offset": rng.standard_normal(),
    }


def write_model(data, maximize):
    """Return the model, its variable, and the factors by which its upper bounds are written."""
    A, l, u, k = data["A"], data["l"], data["u"], EQUALITIES
    x = cp.Variable(A.shape[1])
    scale = np.geomspace(0.1, 10, x.size)
    cost = data["q"] @ x + data["offset"]
    if data["P"].any():
        cost += 0.5 * cp.quad_form(x, cp.psd_wrap(data["P"]))
    rows = [
        A[k:] @ x <= u[k:],
        x >= data["lb"],
        A[:k] @ x == u[:k],
        cp.multiply(scale, x) <= scale * data["ub"],
        A[k:] @ x >= l[k:],
        x >= data["lb"] - 1,
    ]
    return cp.Problem(cp.Maximize(-cost) if maximize else cp.Minimize(cost), rows), x, scale


def answer(model, **options):
    value = model.solve(**options)
    assert model.status == cp.OPTIMAL
    duals = np.concatenate([np.ravel(row.dual_value) for row in model.constraints])
    return value, np.concatenate([np.ravel(x.value) for x in model.variables()]), duals


def assert_agrees_with(peer, model):
    value, x, duals = answer(model, solver=IPM, tol=1e-10)
    peer_value, peer_x, peer_duals = answer(model, solver=peer, **PEERS[peer])
    assert value == pytest.approx(peer_value, rel=1e-7)
    assert_allclose(x, peer_x, atol=1e-5)
    assert_allclose(duals, peer_duals, atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("peer", "quadratic"), [("CLARABEL", True), ("CLARABEL", False), ("HIGHS", False)])
def test_agrees_with_a_peer(seed, peer, quadratic):
    assert_agrees_with(peer, write_model(random_data(seed, quadratic), maximize=seed % 2)[0])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("quadratic", [False, True])
def test_agrees_with_the_direct_api(seed, quadratic):
    data = random_data(seed, quadratic)
    direct = ipm_plugin.solve(ipm_plugin.Problem(**data), tol=1e-10)
    model, x, scale = write_model(data, maximize=seed % 2)
    value = model.solve(solver=IPM, tol=1e-10)
    upper, floor, equal, cap, lower, _ = (row.dual_value for row in model.constraints)
    assert model.solver_stats.extra_stats.y.size == direct.y.size
    assert (-value if seed % 2 else value) == pytest.approx(direct.objective, rel=1e-8)
    assert_allclose(x.value, direct.x, atol=1e-5)
    assert_allclose(np.concatenate((equal, upper - lower)), direct.y, atol=1e-5)
    assert_allclose(scale * cap - floor, direct.z, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_matrix_variables_and_piecewise_linear_atoms(seed):
    rng = np.random.default_rng(seed)
    x = cp.Variable((3, 4))
    cost = cp.sum_squares(x - rng.standard_normal((3, 4))) + 0.1 * cp.sum(cp.abs(x)) + cp.max(x)
    rows = [
        x >= rng.uniform(-1, -0.2, (3, 4)),
        cp.sum(x, axis=0) == rng.uniform(0, 1, 4),
        cp.abs(x[0, 0] - x[1, 1]) <= 0.05,
    ]
    assert_agrees_with("CLARABEL", cp.Problem(cp.Minimize(cost), rows))
