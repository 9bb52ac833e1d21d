"""Planted problems whose numbers differ in size. `--planted 625` makes this a run of 5,000.

No wrong verdict is excused. An honest failure is, up to the share that each test states.
"""

import mixed_sizes
import numpy as np
import planted
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proofs import assert_infeasible, assert_optimal

import ipm_plugin as ipm


@pytest.fixture
def for_many(request):
    """Runs `trial(rng, quadratic)`, which returns whether the solver reached a verdict."""

    def run(trial, share=0.98):
        decided = []

        @settings(max_examples=request.config.getoption("--planted"))
        @given(st.integers(0, 2**32), st.booleans())
        def one(seed, quadratic):
            decided.append(trial(np.random.default_rng(seed), quadratic))

        one()
        assert np.mean(decided) >= share

    return run


def is_solved(case, result, small=None, units=None):
    """False after an honest failure. Any other answer must be the planted one, in the small block too."""
    if result.status in ("numerical_error", "iteration_limit"):
        return False
    columns, rows, cost = units or (np.ones(case.q.size), np.ones(len(case.A)), 1.0)
    if result.status == "optimal_inaccurate":
        assert result.objective / cost == pytest.approx(case.objective, rel=1e-4, abs=1e-4)
        return False
    assert_optimal(case.in_units(columns, rows, cost).problem, result)
    assert result.objective / cost == pytest.approx(case.objective, rel=1e-6, abs=1e-6)
    if small:
        x = (result.x * columns)[: small.q.size]
        activity = np.r_[x, small.A @ x]
        assert np.abs(activity - activity.clip(small.lower, small.upper)).max() <= 1e-6 * (1 + abs(x).max())
        assert x @ small.P @ x / 2 + small.q @ x == pytest.approx(small.objective, rel=1e-3, abs=1e-3)
    return True


@pytest.mark.parametrize("grows", [True, False])
def test_chains(for_many, grows):
    def trial(rng, quadratic):
        case = mixed_sizes.chain(rng, quadratic, grows)
        return is_solved(case, ipm.solve(case.problem))

    for_many(trial, 0.9)


@pytest.mark.parametrize("change_units", [False, True])
def test_a_small_block_beside_a_large_one(for_many, change_units):
    def trial(rng, quadratic):
        case, small = mixed_sizes.small_beside_large(rng, quadratic)
        units = planted.random_units(rng, *case.A.shape) if change_units else None
        return is_solved(case, ipm.solve((case.in_units(*units) if units else case).problem), small, units)

    for_many(trial)


def test_a_small_conflict_beside_a_large_block(for_many):
    def trial(rng, quadratic):
        case, _ = mixed_sizes.small_beside_large(rng, quadratic, planted.infeasible)
        problem = case.in_units(*planted.random_units(rng, *case.A.shape)).problem
        if (result := ipm.solve(problem)).status in ("numerical_error", "iteration_limit"):
            return False
        assert_infeasible(problem, result)
        return True

    for_many(trial)


def test_cheap_costs_beside_dear_ones(for_many):
    def trial(rng, quadratic):
        case, cheap = mixed_sizes.cheap_beside_dear(rng, quadratic)
        return is_solved(case, ipm.solve(case.problem), cheap)

    for_many(trial)


def test_faint_ridges(for_many):
    def trial(rng, quadratic):
        case = mixed_sizes.faint_ridge(rng)
        if solved := is_solved(case, result := ipm.solve(case.problem)):
            far = np.abs(case.x) > 100  # in the others, the ridge is within `tol` of the costs
            np.testing.assert_allclose(result.x[far], case.x[far], rtol=1e-3)
        return solved

    for_many(trial)


def test_an_update_that_shrinks_one_block(for_many):
    def trial(rng, quadratic):
        size, small = mixed_sizes.decades(rng), mixed_sizes.block(rng, quadratic)
        large = mixed_sizes.resized(mixed_sizes.block(rng, quadratic), size)
        before = mixed_sizes.side_by_side(mixed_sizes.resized(small, size, size if quadratic else 1), large)
        solver, case = ipm.Solver(before.problem), mixed_sizes.side_by_side(small, large)
        solver.solve()
        solver.update(**{name: getattr(case.problem, name) for name in ("q", "l", "u", "lb", "ub")})
        return is_solved(case, solver.solve(), small)

    for_many(trial)
