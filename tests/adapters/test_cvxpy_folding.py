"""Rows become bounds and ranges, and every row gets its own multiplier back."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from ipm_plugin.adapters.cvxpy import IPM
from ipm_plugin.seam import Folding

CVXPY_VERSION = tuple(int(part) for part in cp.__version__.split(".")[:2])
needs_certificates = pytest.mark.skipif(CVXPY_VERSION < (1, 9), reason="CVXPY drops certificates before 1.9")


def solve(objective, constraints):
    model = cp.Problem(objective, constraints)
    model.solve(solver=IPM)
    return model


def rows_solved(model):
    return model.solver_stats.extra_stats.y.size


def duals(model):
    return np.hstack([constraint.dual_value for constraint in model.constraints])


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_singleton_rows_become_bounds_and_the_tightest_gets_the_dual(sense, sign):
    x = cp.Variable(3)
    rows = [x[0] >= 0, 4 * x[0] >= 2, x[0] <= 9, -2 * x[1] >= -6, x[1] <= 5, -5 * x[2] == 10, x[2] <= 0]
    model = solve(sense(sign * (2 * x[0] - 3 * x[1] + 10 * x[2])), rows)
    assert rows_solved(model) == 0
    assert_allclose(x.value, [0.5, 3, -2], atol=1e-6)
    assert_allclose(duals(model), [0, 0.5, 0, 1.5, 0, 2, 0], atol=1e-6)


@pytest.mark.parametrize(("centre", "expected"), [(5, [8, 0, 0]), (-5, [0, 9, 0]), (0, [0, 0, 0])])
def test_opposite_and_repeated_rows_become_one_range(centre, expected):
    x = cp.Variable(2)
    total = cp.sum(x)
    objective = cp.Minimize(cp.quad_form(x, np.eye(2)) - 2 * centre * total)
    model = solve(objective, [total <= 2, total >= -1, total <= 3])
    assert rows_solved(model) == 1
    assert_allclose(duals(model), expected, atol=1e-6)


@pytest.mark.parametrize("cost", [1, -1])
def test_an_equality_takes_the_dual_from_inequalities_that_it_implies(cost):
    x = cp.Variable()
    model = solve(cp.Minimize(cost * x), [x >= 2, x == 2, x <= 2])
    assert x.value == 2
    assert_allclose(duals(model), [0, -cost, 0], atol=1e-6)


@pytest.mark.parametrize(("written", "dual"), [(-1, 0), (0, 3), (1, 3)])
def test_a_row_and_an_attribute_bound_the_same_variable(written, dual):
    x = cp.Variable(nonneg=True)
    model = solve(cp.Minimize(3 * x), [x >= written])
    assert x.value == pytest.approx(max(written, 0), abs=1e-6)
    assert_allclose(duals(model), [dual], atol=1e-6)
    assert_allclose(model.solver_stats.extra_stats.z, [-3], atol=1e-6)


def test_active_bounds_hold_exactly_as_written():
    rng = np.random.default_rng(0)
    scale, cap = rng.uniform(0.1, 10, (2, 200))
    pull = rng.choice([-1000.0, 1000.0], 200)
    x = cp.Variable(200)
    solve(cp.Minimize(cp.sum_squares(x - pull)), [x >= 0, cp.multiply(scale, x) <= cap])
    assert_allclose(x.value, np.where(pull > 0, cap / scale, 0), atol=1e-3)
    assert (x.value >= 0).all() and (scale * x.value <= cap).all()


@pytest.mark.parametrize("no_limit", [np.inf, 1e20])
def test_an_infinite_side_is_no_limit_whatever_the_coefficient(no_limit):
    x = cp.Variable()
    assert solve(cp.Maximize(x), [1e6 * x <= no_limit]).status == cp.UNBOUNDED
    assert_allclose(duals(solve(cp.Maximize(x), [1e6 * x <= no_limit, x <= 1])), [0, 1], atol=1e-6)


def test_zeros_of_a_parameter_do_not_hide_a_singleton():
    x, matrix = cp.Variable(2), cp.Parameter((2, 2), value=np.diag([2.0, 4.0]))
    model = solve(cp.Maximize(cp.sum(x)), [matrix @ x <= 1])
    assert rows_solved(model) == 0
    assert_allclose(duals(model), [0.5, 0.25], atol=1e-6)


def test_a_tiny_coefficient_stays_in_a_row():
    x = cp.Variable()
    model = solve(cp.Minimize(x), [1e-12 * x <= 1, x >= 1])
    assert rows_solved(model) == 1
    assert model.value == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        (lambda x: [x >= 0.1 + 0.2, x <= 0.3], 0.3),
        (lambda x: [3 * x == 0.3, x >= 0.1], 0.1),
        (lambda x: [10 * x == 1], 0.1),
        (lambda x: [x >= 0, x <= 0.3 - 0.1 - 0.2, x <= 1], 0),
    ],
)
def test_sides_that_cross_by_rounding_are_feasible(rows, value):
    x = cp.Variable()
    assert solve(cp.Minimize(x), rows(x)).status == cp.OPTIMAL
    assert x.value == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "rows",
    [
        lambda x: [x >= 1 + 1e-6, x <= 1],
        lambda x: [x >= 2e-12, x <= 1e-12],
        lambda x: [1e9 * x <= 1, x >= 2e-9, x <= 1],
        lambda x: [x >= np.inf],
        lambda x: [x <= -np.inf, x >= 0],
    ],
)
def test_sides_that_really_cross_are_infeasible(rows):
    x = cp.Variable()
    model = solve(cp.Minimize(x), rows(x))
    assert (model.status, model.value, x.value) == (cp.INFEASIBLE, np.inf, None)


@needs_certificates
@pytest.mark.parametrize(
    ("rows", "certificate"),
    [
        (lambda x: [x[0] >= 0, 2 * x[0] >= 6, 4 * x[0] <= 4, x[1] <= 1], [0, 0.5, 0.25, 0]),
        (lambda x: [cp.sum(x) <= 1, x[0] >= 0, cp.sum(x) >= 2], [1, 0, 1]),
        (lambda x: [x[0] == 1, 2 * x[0] == 4], [1, -0.5]),
        (lambda x: [x[1] >= 0, 2 * x[0] >= 30], [0, 0.5]),
    ],
)
def test_crossed_sides_give_a_certificate(rows, certificate):
    x = cp.Variable(2, bounds=[-10, 10])
    assert_array_equal(duals(solve(cp.Minimize(cp.sum(x)), rows(x))), certificate)


@needs_certificates
@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_a_certificate_reaches_folded_rows(sense):
    F = np.array([[-2.0, 0], [0, -4], [1, 1], [-1, -1], [-1, 0]])
    g = np.array([-2.0, -4, 1, 5, 0])
    x = cp.Variable(2)
    model = solve(sense(x[0]), [F @ x <= g])
    ray = duals(model)
    assert model.status == cp.INFEASIBLE and rows_solved(model) == 1
    assert_allclose(ray / ray[2], [0.5, 0.25, 1, 0, 0], atol=1e-6)


def test_rows_match_only_when_equal_entry_by_entry():
    """So many rows collide in the table of hashes."""
    rows = np.random.default_rng(0).integers(-1, 2, (400, 6)).astype(float)
    rows = rows[np.count_nonzero(rows, axis=1) > 1]
    folding = Folding(sp.csr_array((0, 6)), sp.csr_array(rows))
    signed = rows * np.array([row[row != 0][0] for row in rows])[:, None]
    firsts = np.sort(np.unique(signed, axis=0, return_index=True)[1])
    assert_array_equal(folding.matrix.to_scipy().toarray(), rows[firsts])
