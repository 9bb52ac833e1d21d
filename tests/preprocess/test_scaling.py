"""Models with huge limits, noise or very unequal coefficients, whose units scaling must find."""

from dataclasses import replace

import mixed_sizes
import numpy as np
import planted
import pytest
from proofs import assert_optimal

import ipm_plugin as ipm

both_kinds = pytest.mark.parametrize("quadratic", [False, True])


def assert_solves(problem, x, rtol=1e-5):
    result = ipm.solve(problem)
    assert_optimal(problem, result)
    np.testing.assert_allclose(result.x, x, rtol=0, atol=rtol * np.abs(x).max())
    return result


@both_kinds
@pytest.mark.parametrize("limit", [1e9, 1e12, 1e15, 1e19])
def test_huge_numbers_written_for_no_limit(quadratic, limit):
    case = planted.unique_optimum(np.random.default_rng(1), 12, 20, quadratic)
    assert_solves(replace(case, lower=case.lower.clip(-limit), upper=case.upper.clip(None, limit)).problem, case.x)


@pytest.mark.parametrize("limit", [1e7, 1e15])
def test_a_huge_limit_that_is_reached(limit):
    assert_solves(ipm.Problem(q=[-1, 1], A=[[1, 1]], l=2, lb=[0, 1], ub=[limit, 5]), [limit, 1])


@pytest.mark.parametrize(("demand", "x", "price"), [(150, [100, 50, 0], 31), (250, [100, 100, 50], 1e9)])
def test_a_penalty_of_1e9_beside_costs_of_30(demand, x, price):
    problem = ipm.Problem(q=[30, 31, 1e9], A=[[1, 1, 1]], l=demand, u=demand, lb=0, ub=[100, 100, np.inf])
    assert -assert_solves(problem, x).y[0] == pytest.approx(price, rel=1e-6)


@both_kinds
@pytest.mark.parametrize("change_units", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_rounding_noise_where_zero_was_meant(quadratic, change_units, seed):
    rng = np.random.default_rng(seed)
    case = planted.degenerate_optimum(rng, 15, 20, quadratic)
    noisy = mixed_sizes.with_noise(rng, case)
    if change_units:
        noisy = noisy.in_units(10 ** rng.uniform(-4, 4, 20), 10 ** rng.uniform(-4, 4, 15))
    result = ipm.solve(noisy.problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.objective, rel=1e-6, abs=1e-9)


def test_a_row_of_tiny_coefficients_counts_as_in_other_units():
    assert_solves(ipm.Problem(q=[-1, -1], A=[[1, 2], [1e-17, 0]], u=[4, 0], lb=0, ub=3), [0, 2])


def test_noise_beside_huge_limits_does_not_set_the_unit():
    problem = ipm.Problem(q=[1, 2, 1], A=[[1, 1, 0], [0, 1, -1]], l=[1, 1e-16], u=[1, 1e-16], lb=0, ub=1e15)
    assert_solves(problem, [1, 0, 0])


def test_big_m():
    problem = ipm.Problem(
        q=[1, 5, 1e4], A=[[1, 1, 0], [1, 0, -1e9]], l=[10, -np.inf], u=[np.inf, 0], lb=0, ub=[6, 9, 1]
    )
    assert_solves(problem, [6, 4, 6e-9])


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_coefficients_at_the_ends_of_float64_give_no_wrong_claim(size):
    result = ipm.solve(ipm.Problem(q=[size, 1], A=[[size, 1], [1, 1 / size]], l=[1, 1], lb=0))
    assert result.status not in ("infeasible", "unbounded")
    assert result.status == "optimal" or "range of the coefficients" in result.message
