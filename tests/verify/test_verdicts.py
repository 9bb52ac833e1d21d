"""Verdicts that hold in norm but not in every entry, each with its right value."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.data.answer import Point
from ipm_plugin.verify.verifier import Verifier

inf = np.inf


def solved(problem, **settings):
    result = ipm.solve(problem, **settings)
    assert_optimal(problem, result, settings.get("tol", 1e-8))
    return result


def savings(rate, periods):
    """The rows x[t+1] − rate·x[t], and the balances when each of them is 1."""
    return sp.diags([-rate, 1.0], [0, 1], (periods - 1, periods)), (rate ** np.arange(periods) - 1) / (rate - 1)


@pytest.mark.parametrize(("rate", "periods"), [(1.1, 250), (3.0, 24)])
def test_compound_interest_is_neither_infeasible_nor_unbounded(rate, periods):
    (A, x), ones = savings(rate, periods), np.ones(periods)
    least = ipm.Problem(ones, A=A, l=1, lb=0)
    assert solved(least).objective == pytest.approx(x.sum(), rel=1e-6)
    most = ipm.Problem(-ones, A=A, u=1, lb=0, ub=np.where(x > 0, inf, 0))
    assert solved(most).objective == pytest.approx(-x.sum(), rel=1e-6)
    assert len(ipm.explain(least).conflict) == 0


def test_a_chain_that_outgrows_its_cap_is_infeasible():
    A, x = savings(1.5, 55)
    problem = ipm.Problem(np.ones(55), A=A, l=1, lb=0, ub=np.r_[np.full(54, inf), x[-1] / 2])
    assert_infeasible(problem, ipm.solve(problem))


def test_an_unstable_plant_that_its_input_cannot_hold():
    """x' = 1.5 x + u from x = 3 with |u| ≤ 1. Braking in full leaves x[t] = 2 + 1.5ᵗ."""
    T = 55
    A = sp.hstack([savings(1.5, T)[0], -sp.eye(T - 1)])
    lb, ub = np.r_[3, np.full(T - 1, -inf), -np.ones(T - 1)], np.r_[3, np.full(T - 1, inf), np.ones(T - 1)]
    problem = ipm.Problem(np.zeros(2 * T - 1), sp.diags(np.r_[np.ones(T), np.zeros(T - 1)]), A, 0, 0, lb, ub)
    np.testing.assert_allclose(solved(problem).x[:T], 2 + 1.5 ** np.arange(T), rtol=1e-5)


def test_a_faint_ridge_bounds_a_quadratic():
    result = ipm.solve(ipm.Problem(q=[-1, -1], P=np.array([[1, -1], [-1, 1]]) + 2.0**-33 * np.eye(2)))
    assert result.status in ("optimal", "optimal_inaccurate")
    np.testing.assert_allclose(result.x, 2.0**33, rtol=1e-4)


@pytest.mark.parametrize("bits", [20, 28, 36])
def test_rows_that_are_nearly_parallel_are_no_conflict(bits):
    problem = ipm.Problem(q=[1, 0], A=[[1, -1], [-1, 1 + 2.0**-bits]], l=[1, 0], lb=0)
    assert solved(problem).objective == pytest.approx(2.0**bits + 1, rel=1e-6)


def beside_a_demand(size, rows, l, u, q, lb, ub):
    """Two suppliers meet a large demand. A small block follows, and a loose budget joins the two."""
    k = len(q)
    A = np.vstack([np.r_[1, 1, np.zeros(k)], np.c_[np.zeros((len(rows), 2)), rows], np.ones(k + 2)])
    sides = np.r_[5 * size, l, -inf], np.r_[inf, u, 8 * size], np.r_[0, 0, lb], np.r_[3 * size, 4 * size, ub]
    return ipm.Problem(np.r_[3, 7, q], None, A, *sides)


@pytest.mark.parametrize("size", [1e6, 1e8, 1e10])
@pytest.mark.parametrize("polish", [None, False])
def test_small_rows_and_variables_beside_a_large_block(size, polish):
    equations = beside_a_demand(size, [[0, 3], [4, 1]], [9, 7], [9, 7], [-1, 2], [-inf] * 2, [5, inf])
    np.testing.assert_allclose(solved(equations, polish=polish).x[2:], [1, 3], atol=1e-6)
    pressed = beside_a_demand(size, [[-4], [-5]], [1, 3], [6, inf], [-2], [-2], [2])
    assert solved(pressed, polish=polish).x[2] == pytest.approx(-0.6, abs=1e-3)
    conflict = beside_a_demand(size, [[3, 1]], [-1], [inf], [1, -1], [-2, -inf], [-2, 1])
    assert_infeasible(conflict, ipm.solve(conflict, polish=polish))


def test_a_warm_start_meets_the_same_test_after_a_block_shrinks():
    solver = ipm.Solver(ipm.Problem([1, 1], A=[[1, 0], [0, 2], [0, 2]], l=[1e9, 1e9, -inf], u=[inf, inf, 3e9]))
    solver.solve()
    solver.update(l=[1e9, 3, -inf], u=[inf, inf, 5])
    np.testing.assert_allclose(solver.solve().x, [1e9, 1.5], rtol=1e-7)
    solver.update(u=[inf, inf, 2])
    assert_infeasible(solver.problem, solver.solve())


@pytest.mark.parametrize("tol", [1e-6, 1e-8])
def test_a_trace_requirement_that_cannot_be_met_is_worth_the_objective(tol):
    """Growth needs 1e-7 of a cofactor, from a pathway whose first reaction is shut."""
    A = sp.lil_array((9, 10))
    A[:8, :9] = savings(1.0 + 1e-9, 9)[0]
    A[8, 8:] = [1, -1e-7]
    problem = ipm.Problem(-np.eye(10)[9], None, A, 0, 0, 0, np.r_[0, np.full(8, 1e3), 1])
    assert solved(problem, tol=tol, presolve=False).objective == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("step", [1, 3600])
def test_a_line_against_unix_time(step):
    k = np.arange(80.0)
    y, X = k + np.sin(k * k), np.c_[np.ones(80), 1.6e9 + step * k]
    right = np.linalg.lstsq(np.c_[np.ones(80), k], y, rcond=None)[1][0]
    problem = ipm.Problem(np.zeros(82), np.diag(np.r_[0, 0, np.full(80, 2)]), np.c_[X, -np.eye(80)], y, y)
    assert solved(problem).objective == pytest.approx(right, rel=1e-6)


def test_big_m_rows_that_nearly_cancel():
    sides = [1e9 - 3, 1]
    problem = ipm.Problem(q=[0, 0, 1e9], A=[[1e9, 1e9, 50], [1, 1, 1]], l=sides, u=sides, lb=0)
    assert solved(problem).objective == pytest.approx(3e9 / (1e9 - 50), rel=1e-6)


def test_an_empty_row_beside_huge_sides():
    problem = ipm.Problem(q=[1], A=[[0], [2]], l=[1, -1e13], u=[3, 1e13])
    assert_infeasible(problem, ipm.solve(problem))


def test_a_ray_beside_costs_that_jam_the_steps():
    A = [[1, -1, 0, 0], [0, 1e-6, 1, 0], [0, 0, 1, 1e6]]
    problem = ipm.Problem([-1e-6, 0, 0, 1e9], None, A, [0, 1, 2], [0, inf, inf], lb=0)
    assert_unbounded(problem, result := ipm.solve(problem))
    assert result.iterations <= 80


@pytest.mark.parametrize("size", [5e-324, 1e-310, 1e-200, 1e200, 1.7e308])
@pytest.mark.parametrize("field", ["q", "P", "A", "l"])
@pytest.mark.parametrize("backend", ["auto", "matrix_free"])
def test_extreme_finite_numbers_end_in_a_status(size, field, backend):
    data = {
        "q": np.ones(2),
        "P": np.diag([1.0, 0]),
        "A": np.array([[1.0, 1], [2, 1]]),
        "l": np.array([1e-9, 0]),
    }
    data[field].flat[0] = size
    status = ipm.solve(ipm.Problem(**data, lb=[0, 1e19 if size > 1 else 0]), backend=backend).status
    assert status not in ("infeasible", "unbounded")


def test_what_presolve_solves_alone_is_polished():
    result = solved(ipm.Problem(q=[1, 2], A=[[1, 1], [1, -1]], l=2, u=[inf, 2], lb=0), presolve=True)
    assert result.stats.polished and result.x.tolist() == [2, 0]


def test_an_unfinished_solve_names_the_violated_rows():
    problem = ipm.Problem(q=[1, 1], A=[[1, 1], [1, -1]], l=[0, 50], u=[inf, 50], lb=0, ub=[60, 0.5])
    result = ipm.solve(problem, max_iter=0)
    assert f"row[1] by {abs(result.x[0] - result.x[1] - 50):.2g}" in result.message
    assert result.residuals.row > 1e-8 and result.residuals.worst in ("x[0]", "x[1]", "row[0]", "row[1]")


@pytest.mark.parametrize("place", range(5))
def test_nan_anywhere_in_a_point_fails_its_test(place):
    verifier = Verifier(ipm.Problem([1, 2], None, [[1, 1]], l=1, lb=0)._form)
    entries = np.array([1.0, 0, 0, -1, -1])  # x, z and y
    assert verifier.measured(Point(entries[:2], entries[2:])).error == 0
    entries[place] = np.nan
    assert verifier.measured(Point(entries[:2], entries[2:])).error == inf


def test_no_tuning_constant_takes_part_in_the_test():
    for path in Path(ipm.__file__).with_name("verify").iterdir():
        text = path.read_text("utf-8") if path.suffix in (".py", ".pyx", ".pxd") else ""
        assert "tuning" not in text
        for names in re.findall(r"compiled cimport (.*)", text):
            assert set(names.split(", ")) <= {"VERIFY", "PROOF"}


def test_rounding_of_terms_that_nothing_asks_for_excuses_no_row():
    """a − b ≥ 2 and a − b ≤ 1.5 conflict, also where a and b have drifted to 1e14."""
    problem = ipm.Problem([0, 0], A=[[1, -1], [1, -1]], l=[2, -inf], u=[inf, 1.5])
    point = Point(np.array([1e14 + 1.75, 1e14]), np.zeros(4))
    assert Verifier(problem._form, 1e-8).measured(point).error > 1e-5


def test_drift_is_seen_in_a_row_without_a_constant():
    problem = ipm.Problem([0, 0, 0], A=[[1, -1, -1]], l=0, u=0, lb=[0, 0, 3.5])
    point = Point(np.array([1e9 + 3, 1e9, 3.5]), np.zeros(4))
    assert Verifier(problem._form, 1e-8).measured(point).error > 1e-5


def test_a_limit_whose_coefficient_stands_for_zero_needs_no_pivots():
    """Solar output is at most sin(kπ / 12) times the capacity, which is 1e-16 at dusk."""
    sun = np.maximum(np.sin(np.arange(96) * np.pi / 12), 0)
    identity = np.eye(96)
    A = np.block([[identity, identity, np.zeros((96, 1))], [identity, 0 * identity, -sun[:, None]]])
    load = np.random.default_rng(0).uniform(90, 130, 96)
    q = np.r_[np.zeros(96), np.full(96, 80), 900]
    result = solved(ipm.Problem(q, A=A, l=np.r_[load, np.full(96, -inf)], u=np.r_[load, 0 * load], lb=0), polish=False)
    assert result.iterations < 20 and not result.stats.crossover_iterations
