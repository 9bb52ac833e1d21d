"""The simplex method alone, and re-solves from a basis."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from experiment import changed
from hypothesis import given, settings
from hypothesis import strategies as st
from proofs import assert_infeasible, assert_unbounded, assert_vertex

import ipm_plugin as ipm
from ipm_plugin.parameters.tuning import SIMPLEX


def transport(cost, supply, demand):
    m, n = cost.shape
    A = sp.vstack([sp.kron(sp.eye(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye(n))])
    return ipm.Problem(q=cost.ravel(), A=A, l=np.r_[supply, demand], u=np.r_[supply, demand], lb=0)


def by_simplex(problem, **options):
    """From the basis of all rows, with no interior iteration."""
    start = ipm.solve(ipm.Problem(q=np.ones(problem.n), A=problem.A, lb=0), crossover=True)
    assert set(start.basis.rows) <= {"basic"}
    with changed(SIMPLEX, guessed_work=1e30):
        return ipm.solve(problem, crossover=True, warm_start=start, **options)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(0, 25), st.integers(1, 25))
def test_pivots_alone_prove_infeasibility(seed, m, n):
    problem = planted.infeasible(np.random.default_rng(seed), m, n, False).problem
    result = by_simplex(problem)
    assert_infeasible(problem, result)
    assert result.basis is None and result.iterations == 0


def test_an_unbounded_lp_has_a_ray_and_no_basis():
    problem = planted.unbounded(np.random.default_rng(0), 8, 12, False).problem
    for result in (ipm.solve(problem, crossover=True), by_simplex(problem)):
        assert_unbounded(problem, result)
        assert result.basis is None


@pytest.mark.parametrize(
    ("q", "A", "u", "objective"),
    [
        ([-0.75, 150, -0.02, 6], [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]], [0, 0, 1], -0.05),
        ([-10, 57, 9, 24], [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]], [0, 0, 1], -1),
        ([-2, -3, 1, 12], [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]], [0, 0, 2], -2),
    ],
    ids=["Beale", "Chvátal", "Kuhn"],
)
def test_lps_on_which_the_textbook_rules_cycle(q, A, u, objective):
    problem = ipm.Problem(q=q, A=A, u=u, lb=0)
    for result in (ipm.solve(problem, crossover=True), by_simplex(problem)):
        assert_vertex(problem, result)
        assert result.objective == pytest.approx(objective, rel=1e-12)


def random_transport(size=40):
    rng = np.random.default_rng(0)
    return transport(rng.integers(1, 9, (size, size)).astype(float), np.full(size, 7.0), np.full(size, 7.0))


def test_a_re_solve_starts_from_the_last_basis():
    solver = ipm.Solver(problem := random_transport(), crossover=True)
    result = solver.solve()
    for name in ("q", "ub"):
        is_changed = np.arange(problem.n) == result.x.argmax()
        solver.update(**{name: problem.q + 9 * is_changed if name == "q" else np.where(is_changed, 2, 99)})
        result = solver.solve()
        assert_vertex(solver.problem, result)
        assert result.stats.warm_started and result.iterations == 0 < result.stats.crossover_iterations
        assert result.objective == pytest.approx(ipm.solve(solver.problem).objective)


def test_a_basis_that_is_no_help_is_given_up():
    solver = ipm.Solver(random_transport(), crossover=True)
    solver.solve()
    solver.update(q=np.random.default_rng(2).random(solver.problem.n))
    with changed(SIMPLEX, warm_share=0.01):
        result = solver.solve()
    assert_vertex(solver.problem, result)
    assert result.iterations > 0
