"""Vertices and bases from crossover, and the LPs that only they settle."""

import io
import pickle

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from experiment import changed
from hypothesis import given, settings
from hypothesis import strategies as st
from proofs import assert_infeasible, assert_optimal, assert_unbounded, assert_vertex
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import aslinearoperator

import ipm_plugin as ipm
from ipm_plugin.parameters.tuning import RAYS, SIMPLEX, TERMINATION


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


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(0, 25), st.integers(1, 25), st.booleans(), st.booleans())
def test_planted_lps_end_at_an_optimal_vertex(seed, m, n, is_degenerate, pivots_only):
    rng = np.random.default_rng(seed)
    case = (planted.degenerate_optimum if is_degenerate else planted.unique_optimum)(rng, m, n, False)
    units = planted.random_units(rng, m, n)
    problem = case.in_units(*units).problem
    result = by_simplex(problem) if pivots_only else ipm.solve(problem, crossover=True)
    assert_vertex(problem, result)
    assert result.objective / units[2] == pytest.approx(case.objective, rel=1e-9, abs=1e-9)
    assert not (pivots_only and result.iterations)


def test_an_assignment_with_ties_comes_back_integral():
    cost = np.random.default_rng(0).integers(1, 6, (30, 30)).astype(float)
    problem = transport(cost, np.ones(30), np.ones(30))
    assert not set(ipm.solve(problem).x) <= {0, 1}
    result = ipm.solve(problem, crossover=True)
    assert_vertex(problem, result)
    assert set(result.x) == {0, 1} and result.objective == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize("seed", range(5))
def test_a_degenerate_transport_problem_comes_back_integral(seed):
    rng = np.random.default_rng(seed)
    plan = rng.integers(1, 4, (20, 35)) * (rng.random((20, 35)) < 0.05)
    problem = transport(rng.integers(0, 3, plan.shape).astype(float), plan.sum(axis=1), plan.sum(axis=0))
    for result in (ipm.solve(problem, crossover=True), by_simplex(problem)):
        assert_vertex(problem, result)
        np.testing.assert_array_equal(result.x, result.x.round())


def test_a_free_variable_in_no_row_rests_at_zero():
    result = ipm.solve(ipm.Problem(q=[1, 0, -1], A=[[1, 0, 1]], u=5, lb=[0, -np.inf, 0]), crossover=True)
    assert list(result.basis.variables) == ["lower", "free", "basic"] and list(result.basis.rows) == ["upper"]
    assert list(result.x) == [0, 0, 5]
    assert list(pickle.loads(pickle.dumps(result)).basis.rows) == ["upper"]


def test_there_is_no_basis_unless_it_was_asked_for():
    assert ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0)).basis is None


def test_what_has_no_basis_is_refused_with_the_reason():
    with pytest.raises(ipm.InputError, match="quadratic objective need not be a vertex"):
        ipm.solve(ipm.Problem(q=[1], P=[[1]]), crossover=True)
    with pytest.raises(ipm.InputError, match="needs the entries of A"):
        ipm.solve(ipm.Problem(q=[1, 1], A=aslinearoperator(np.ones((1, 2))), l=1, lb=0), crossover=True)


def random_transport(size=40):
    rng = np.random.default_rng(0)
    return transport(rng.integers(1, 9, (size, size)).astype(float), np.full(size, 7.0), np.full(size, 7.0))


def test_the_interior_answer_stands_if_crossover_cannot_finish():
    problem = random_transport()
    with changed(SIMPLEX, rounds=0):
        result = ipm.solve(problem, crossover=True)
    assert_optimal(problem, result)
    assert result.basis is None and "the interior answer stands" in result.stats.fallbacks[0]


def test_the_interior_answer_stands_after_ctrl_c_and_at_the_memory_limit(monkeypatch):
    from ipm_plugin.driver import pivoting

    def raising(error):
        def outcome(*_):
            raise error

        monkeypatch.setattr(pivoting, "proved_outcome", outcome)

    solver = ipm.Solver(random_transport(), crossover=True, warm_start=False)
    raising(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert solver.result.status == "optimal" and "was interrupted" in solver.result.stats.fallbacks[0]
    raising(MemoryError("no room"))
    assert "ran out of memory (no room)" in solver.solve().stats.fallbacks[0]


@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
def test_crossover_settles_an_lp_that_stalls(kind):
    plant = {"optimal": planted.degenerate_optimum, "infeasible": planted.infeasible, "unbounded": planted.unbounded}
    problem = plant[kind](np.random.default_rng(3), 20, 30, False).problem
    at_once, blind = changed(TERMINATION, patience=-1, late_patience=-1), changed(RAYS, stuck=1e9)  # two ways to stall
    with at_once if kind == "optimal" else blind:
        result = ipm.solve(problem, presolve=False, verbose=(log := io.StringIO()))
    {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}[kind](problem, result)
    assert "Crossing over" in log.getvalue() and result.stats.crossover_iterations > 0 and result.basis is None


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("size", [1, 1e6])
def test_a_conflict_of_one_part_in_ten_million_without_an_interior_is_proved(seed, size):
    rng = np.random.default_rng(seed)
    supply, demand = size * rng.dirichlet(np.ones(12)), size * rng.dirichlet(np.ones(17))
    problem = transport(rng.random((12, 17)), supply, demand * (1 + 1e-7))
    assert_infeasible(problem, ipm.solve(problem))


@pytest.mark.parametrize("far", [1000, 999999])
def test_a_trace_flux_that_is_shut_stops_all_growth(far):
    """Growth needs 1e-6 of a cofactor. Reversible pairs of reactions carry cycles up to their far bounds."""
    rng, m = np.random.default_rng(0), 40
    pairs = np.array(
        [np.eye(m)[i] - np.eye(m)[j] for i, j in (rng.choice(m - 1, 2, replace=False) for _ in range(150))]
    )
    uptake, synthesis, growth = np.eye(m)[0], np.eye(m)[-1] - np.eye(m)[1], -np.eye(m)[2] - 1e-6 * np.eye(m)[-1]
    A, lb, ub = np.c_[pairs.T, uptake, synthesis, growth], np.r_[[-far] * 150, 0, 0, 0], np.r_[[far] * 150, 1, far, far]
    solver = ipm.Solver(ipm.Problem(q=-np.eye(153)[-1], A=A, l=0, u=0, lb=lb, ub=ub), warm_start=False)
    assert solver.solve().objective == pytest.approx(-1 / (1 + 1e-6), rel=1e-7)
    solver.update(ub=np.r_[ub[:151], 0, far])
    assert (result := solver.solve()).status == "optimal" and result.objective == pytest.approx(0, abs=1e-8)
