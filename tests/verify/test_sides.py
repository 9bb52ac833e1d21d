"""Sides that stand in for no limit, sides that cross, and rows without entries."""

import pickle

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from proofs import assert_infeasible, assert_unbounded

import ipm_plugin as ipm
import ipm_plugin.adapters.pyomo
from ipm_plugin.adapters.cvxpy import IPM

inf = np.inf


@pytest.mark.parametrize("no_limit", [1e20, 1e21, 1e30, float(np.float32(1e20)), 9e99, np.finfo(float).max])
def test_a_stand_in_beside_ordinary_coefficients_means_no_limit(no_limit):
    problem = ipm.Problem(q=[-1, 0], A=[[1000, 1]], l=-no_limit, u=no_limit, lb=0, ub=no_limit)
    assert_unbounded(problem, ipm.solve(problem))


@pytest.mark.parametrize(("row", "side", "right"), [(6e20, 3e20, 0.5), (1e19, 1e20, 10), (1, 3e20, 3e20)])
def test_other_huge_sides_are_limits(row, side, right):
    assert ipm.solve(ipm.Problem(q=[1], A=[[row]], u=side, maximize=True)).objective == pytest.approx(right)


def test_an_answer_meets_the_stand_ins_after_any_copy_or_edit():
    problem = ipm.Problem(q=[-1, 0], A=[[1e-6, -1e6]], u=0, lb=0, ub=[1e20, 9e9])
    solver = ipm.Solver(pickle.loads(pickle.dumps(problem)))
    solver.update(q=[-2, 0])
    solver.add_variables(1.0, lb=0)
    result = solver.solve()
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(1e20))
    assert ipm.sensitivity(solver.problem, result) is not None


@pytest.mark.parametrize("limit", [1e10, 2e10])
def test_a_squared_limit_is_kept_in_each_layer(limit):
    x = cp.Variable()
    assert cp.Problem(cp.Maximize(x), [cp.square(x) <= limit**2, x <= 1e12]).solve(solver=IPM) == pytest.approx(limit)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1e12))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=m.x**2 <= limit**2)
    pyo.SolverFactory("ipm").solve(m)
    assert m.x.value == pytest.approx(limit)


def test_a_huge_demand_is_no_infinity():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(cp.sum(x)), [cp.geo_mean(x) >= 3e20]).solve(solver=IPM) == pytest.approx(6e20)


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [(0.1 + 0.2, 0.3, "optimal"), (5e-17, 0, "optimal"), (5e-9, 1e-9, "infeasible"), (1e-11, 0, "infeasible")],
)
def test_sides_that_cross_meet_only_within_rounding(lower, upper, status):
    assert ipm.solve(ipm.Problem(q=[1, 1], lb=[lower, 1], ub=[upper, inf])).status == status
    assert ipm.solve(ipm.Problem(q=[1, 1], A=np.eye(2), l=[lower, 1], u=[upper, inf])).status == status


def test_a_row_without_entries_may_miss_zero_only_by_noise():
    def with_side(side):
        return ipm.Problem(q=[1], A=[[0], [1]], l=[side, 1])

    assert ipm.solve(with_side(5e-17)).status == "optimal"
    assert_infeasible(with_side(1e-10), ipm.solve(with_side(1e-10)))
