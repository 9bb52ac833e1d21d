"""Planted problems, rescaled and permuted. `--planted 1250` makes this a run of 5,000."""

import numpy as np
import planted
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm


@pytest.fixture
def for_many(request):
    def run(plant, check):
        @settings(max_examples=request.config.getoption("--planted"))
        @given(st.integers(0, 2**32), st.integers(0, 25), st.integers(1, 25), st.booleans())
        def one(seed, m, n, quadratic):
            rng = np.random.default_rng(seed)
            case = plant(rng, m, n, quadratic).permuted(rng)
            units = planted.random_units(rng, *case.A.shape)
            problem = case.in_units(*units).problem
            check(case, units, problem, ipm.solve(problem))

        one()

    return run


def test_unique_optimum(for_many):
    def check(case, units, problem, result):
        columns, rows, cost = units
        assert_optimal(problem, result)
        np.testing.assert_allclose(result.x * columns, case.x, atol=1e-3)
        np.testing.assert_allclose(np.r_[result.z / columns, result.y * rows] / cost, case.dual, atol=1e-3)

    for_many(planted.unique_optimum, check)


def test_degenerate_optimum(for_many):
    def check(case, units, problem, result):
        assert_optimal(problem, result)
        assert result.objective / units[2] == pytest.approx(case.objective, rel=1e-6, abs=1e-6)

    for_many(planted.degenerate_optimum, check)


def test_infeasible(for_many):
    for_many(planted.infeasible, lambda case, units, problem, result: assert_infeasible(problem, result))


def test_unbounded(for_many):
    for_many(planted.unbounded, lambda case, units, problem, result: assert_unbounded(problem, result))
