"""Models on which solvers often give a wrong status."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm

both_kinds = pytest.mark.parametrize("quadratic", [False, True])


def assert_solves(problem, x, rtol=1e-5):
    result = ipm.solve(problem)
    assert_optimal(problem, result)
    np.testing.assert_allclose(result.x, x, rtol=0, atol=rtol * np.abs(x).max())
    return result


def test_a_small_conflict_is_not_hidden_by_a_variable_that_runs_to_a_huge_limit():
    problem = ipm.Problem(q=[-1, 0, 0], A=[[0, 1, 1], [1, 1, 0]], l=[3, 1], lb=0, ub=[1e15, 1, 1])
    assert_infeasible(problem, ipm.solve(problem))


def test_faint_curvature_is_not_unbounded():
    assert_solves(ipm.Problem(q=[-1, -3], P=2e-12 * np.eye(2), lb=0), [5e11, 1.5e12])


def test_descent_in_the_null_space_of_p_is_unbounded():
    problem = ipm.Problem(q=[-1, 0.5], P=[[1, -1], [-1, 1]], lb=0)
    result = ipm.solve(problem)
    assert_unbounded(problem, result)
    np.testing.assert_allclose(result.certificate.x, [1, 1], atol=1e-6)


def test_a_direction_of_descent_without_a_feasible_point_is_infeasible():
    problem = ipm.Problem(q=[-1, 0, 0], A=[[0, 1, 1], [0, 1, 1]], l=[2, -np.inf], u=[np.inf, 1])
    assert_infeasible(problem, ipm.solve(problem))


def transport(shortfall):
    supply = np.array([3e4, 5e4, 2e4])
    A = sp.vstack([sp.kron(sp.eye(3), np.ones((1, 3))), sp.kron(np.ones((1, 3)), sp.eye(3))])
    sides = np.r_[supply, supply + [shortfall, 0, 0]]
    return ipm.Problem(q=2 - np.eye(3).ravel(), A=A, l=sides, u=sides, lb=0)


def test_dependent_rows_that_agree_and_that_barely_disagree():
    assert_solves(transport(0), np.diag([3e4, 5e4, 2e4]).ravel())
    assert_infeasible(transport(0.1), ipm.solve(transport(0.1)))


@both_kinds
def test_bounds_that_leave_no_interior(quadratic):
    caps = [0.5, 0, 0.25, 0.25]
    assert_solves(ipm.Problem([1, -2, 3, 0], np.eye(4) * quadratic, np.ones(4), 1, 1, 0, caps), caps)


def test_a_float32_covariance_of_low_rank():
    returns = np.random.default_rng(0).standard_normal((10, 40)).astype(np.float32)
    P = returns.T @ returns
    assert np.linalg.eigvalsh(P.astype(float))[0] < 0
    problem = ipm.Problem(q=-np.linspace(0, 1, 40), P=P, A=np.ones(40), l=1, u=1, lb=0)
    assert_optimal(problem, ipm.solve(problem))


def test_an_unreachable_tolerance_keeps_the_best_iterate_and_says_why():
    case = planted.unique_optimum(np.random.default_rng(2), 20, 30, True)
    result = ipm.solve(case.problem, tol=1e-20)
    assert result.status == "optimal_inaccurate"
    assert "float64" in result.message
    np.testing.assert_allclose(result.x, case.x, atol=1e-9)
