"""`sensitivity` in the terms of CVXPY and Pyomo models."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ipm_plugin as ipm
from ipm_plugin.adapters import cvxpy as for_cvxpy
from ipm_plugin.adapters import pyomo as for_pyomo

pytestmark = pytest.mark.filterwarnings("ignore:.*not DPP")

HAS_PARAMETRIC_BOUNDS = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)


def assert_close(found, wanted):
    assert np.abs(found - wanted).max() <= 1e-5 * (1 + np.abs(wanted).max())


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans())
def test_cvxpy_derivatives_match_central_differences(seed, is_dpp):
    rng = np.random.default_rng(seed)
    risk, cap = cp.Parameter(nonneg=True, value=rng.uniform(1, 2)), cp.Parameter(6, value=rng.uniform(0.2, 0.4, 6))
    gain, G = cp.Parameter(6, value=3 * rng.standard_normal(6)), cp.Parameter((2, 6), value=rng.uniform(0, 1, (2, 6)))
    total, floor = cp.Parameter(value=1.0), cp.Parameter(value=-0.1)
    x = cp.Variable(6, bounds=[floor, 1] if HAS_PARAMETRIC_BOUNDS else None)
    curvature = (risk if is_dpp else risk * risk) * cp.sum_squares(x)
    rows = [cp.sum(x) == total, 2 * x <= 2 * cap, G @ x >= -0.1, x[0] - x[1] <= 0.1, x[1] - x[0] <= 0.15]
    model = cp.Problem(cp.Maximize(gain @ x - curvature - 0.1 * cp.norm1(x) + 3 * total), rows)
    s = for_cvxpy.sensitivity(model)
    for parameter in model.parameters():
        value, direction, ends = parameter.value, rng.standard_normal(parameter.shape), []
        for step in (1e-6, -1e-6):
            parameter.value = value + step * direction
            ends.append(np.append(model.solve(solver="IPM", tol=1e-11, polish=True), x.value))
        wanted = (ends[0] - ends[1]) / 2e-6
        assert_close(np.tensordot(s.derivative(x, parameter), direction, parameter.ndim), wanted[1:])
        assert_close(np.sum(s.derivative(model.objective, parameter) * direction), wanted[0])
        assert_close(np.sum(s.derivative(x, parameter, weights=np.arange(6)) * direction), np.arange(6) @ wanted[1:])
        parameter.value = value


@pytest.mark.parametrize("is_dpp", [True, False])
@pytest.mark.parametrize("kind", ["soc", "exp", "pow"])
def test_cvxpy_derivatives_pass_through_cones(kind, is_dpp):
    rng = np.random.default_rng(0)
    x, t = cp.Variable(4), cp.Variable()
    F, centre = cp.Parameter((3, 4), value=rng.standard_normal((3, 4))), cp.Parameter(3, value=rng.standard_normal(3))
    weight, total = cp.Parameter(nonneg=True, value=0.5), cp.Parameter(value=1.0)
    v = F @ x - centre
    term, cone = {
        "soc": (cp.norm(x), cp.SOC(t, v)),
        "exp": (cp.log_sum_exp(x), cp.ExpCone(v[0], v[1], t)),
        "pow": (cp.norm(x), cp.PowCone3D(t, v[0], v[1] + 5, 0.3)),
    }[kind]
    cost = (weight if is_dpp else weight * weight) * term + t + cp.sum_squares(x)
    budget = cp.sum(x) == total
    model = cp.Problem(cp.Maximize(x[0] - cost), [budget, cone, x <= 5])
    model.solve(solver="IPM")
    s = for_cvxpy.sensitivity(model)
    for parameter in model.parameters():
        value, direction, ends = parameter.value, rng.standard_normal(parameter.shape), []
        for step in (1e-4, -1e-4):
            parameter.value = value + step * direction
            ends.append(np.append(model.solve(solver="IPM", tol=1e-12, polish=True), x.value))
        parameter.value = value
        wanted = (ends[0] - ends[1]) / 2e-4
        assert_close(np.tensordot(s.derivative(x, parameter), direction, parameter.ndim), wanted[1:])
        assert_close(np.sum(s.derivative(model.objective, parameter) * direction), wanted[0])
    assert "constraints[0]" in str(s)
    for ask in (lambda: s.price_range(budget), lambda: s.multiplier_range(cone), lambda: s.cost_range(x)):
        with pytest.raises(ipm.InputError, match="cone"):
            ask()


def test_cvxpy_matrices_and_a_parameter_that_is_p():
    S, X = cp.Parameter((2, 2), PSD=True, value=np.array([[2, 0.5], [0.5, 1]])), cp.Variable((2, 3))
    B = cp.Parameter((2, 3), value=np.arange(6.0).reshape(2, 3))
    s = for_cvxpy.sensitivity(
        cp.Problem(cp.Minimize(sum(cp.quad_form(X[:, k], S) / 2 - B[:, k] @ X[:, k] for k in range(3))))
    )
    inverse, direction = np.linalg.inv(S.value), np.array([[1, 2], [2, -1]])
    assert_close(s.derivative(X, B), np.einsum("ik,jl->ijkl", inverse, np.eye(3)))
    assert_close(np.tensordot(s.derivative(X, S), direction), -inverse @ direction @ inverse @ B.value)


def test_cvxpy_ranges_are_in_the_terms_of_the_constraint_as_written():
    x = cp.Variable(3, nonneg=True, name="<b>x</b>\n")
    demand, capacity = cp.sum(x) >= 150, x[:2] <= [100, 50]
    s = for_cvxpy.sensitivity(model := cp.Problem(cp.Maximize(-np.array([10, 30, 10000]) @ x), [demand, capacity]))
    assert s.multiplier_range(demand) == pytest.approx([30, 10000]) and s.price_range(demand) == pytest.approx(
        [-10000, -30]
    )
    assert (
        "-10000 to -30 *" in str(s)
        and "<b>x" not in s.report().html
        and "&lt;b&gt;x&lt;/b&gt;\\n[0]" in s._repr_html_()
    )
    assert x.value is None
    demand = cp.sum(x) >= 120
    s = for_cvxpy.sensitivity(cp.Problem(model.objective, [demand, capacity]))
    assert s.side_range(demand) == pytest.approx([100, 150])
    assert s.side_range(capacity) == pytest.approx(np.array([[70, 120], [20, np.inf]]))
    assert s.cost_range(x) == pytest.approx(np.array([[-30, np.inf], [-10000, -10], [-np.inf, -30]]))
    with pytest.raises(ipm.InputError, match="no Parameter"):
        s.derivative(x, cp.Parameter())
    with pytest.raises(ipm.InputError, match="infeasible"):
        for_cvxpy.sensitivity(cp.Problem(model.objective, [x <= -1]))


def dispatch(rng):
    m = pyo.ConcreteModel()
    m.cost = pyo.Param(range(4), initialize=dict(enumerate(rng.uniform(1, 9, 4))), mutable=True)
    m.size = pyo.Param(range(4), initialize=dict(enumerate(rng.uniform(1, 2, 4))), mutable=True)
    m.demand, m.loss, m.slope = (pyo.Param(initialize=value, mutable=True) for value in (rng.uniform(2, 3), 0.0, 0.7))
    m.x, m.base = pyo.Var(range(4), bounds=lambda m, k: (0, m.size[k] ** 2)), pyo.Var(initialize=0.3)
    m.base.fix()
    m.balance = pyo.Constraint(expr=sum((1 - k * m.loss) * m.x[k] for k in range(4)) + m.base == m.demand)
    m.gap = pyo.Constraint(expr=(-m.slope, m.x[0] - m.x[1] + m.loss, pyo.exp(m.slope) / 3))
    cost = sum(m.cost[k] * m.x[k] + m.slope * m.x[k] ** 2 for k in range(4)) + m.slope * m.base * m.x[0] * m.x[1]
    m.profit = pyo.Objective(expr=20 * m.demand - cost, sense=pyo.maximize)
    return m


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_pyomo_derivatives_match_central_differences(seed):
    m, solver = dispatch(np.random.default_rng(seed)), pyo.SolverFactory("ipm", options={"tol": 1e-11, "polish": True})
    s = for_pyomo.sensitivity(m)
    for parameter in (*m.cost.values(), *m.size.values(), m.demand, m.loss, m.slope, m.base):
        value, ends = parameter.value, []
        for step in (1e-6, -1e-6):
            parameter.value = value + step
            solver.solve(m)
            ends.append(np.array([m.profit(), *(v.value for v in m.x.values())]))
        found = [s.derivative(m.profit, parameter), *s.derivative(m.x, parameter).values()]
        assert_close(np.array(found), (ends[0] - ends[1]) / 2e-6)
        parameter.value = value
    assert s.derivative(m.x, m.cost)[1][2] == pytest.approx(s.derivative(m.x[1], m.cost[2]))


def test_pyomo_ranges_and_report():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["<i>coal</i>", "gas", "shed"], bounds=lambda m, k: (0, {"gas": 50, "shed": None}.get(k, 100)))
    m.demand, m.fixed = pyo.Param(initialize=155, mutable=True), pyo.Param(initialize=1)
    m.balance = pyo.Constraint(expr=sum(m.x.values()) + 5 == m.demand)
    m.cost = pyo.Objective(expr=sum(c * x for c, x in zip((10, 30, 10000), m.x.values(), strict=True)))
    s = for_pyomo.sensitivity(m)
    assert s.multiplier_range(m.balance) == pytest.approx((30, 10000)) and "30 to 10000 *" in str(s)
    assert "<i>" not in s.report().html and "&lt;i&gt;coal" in s.report().html
    assert "2 more variables" in str(s.report(most=1))
    assert s.derivative(m.cost, m.demand) == pytest.approx(10000)
    m.demand = 125
    s = for_pyomo.sensitivity(m)
    assert s.side_range(m.balance) == pytest.approx((105, 155)) and s.cost_range(m.x)["gas"] == pytest.approx(
        (10, 10000)
    )
    for ask in (
        lambda: s.derivative(m.cost, m.fixed),
        lambda: s.derivative(m.balance, m.demand),
        lambda: s.side_range(m.x),
    ):
        with pytest.raises(ipm.InputError, match="is no"):
            ask()


def test_a_derivative_passes_through_a_callback_parameter():
    a, outside, x = cp.Parameter(value=1.0), cp.Parameter(value=3.0), cp.Variable()
    b = cp.CallbackParam(lambda: 2 * a.value * outside.value)
    s = for_cvxpy.sensitivity(cp.Problem(cp.Minimize(cp.square(x - a - b))))
    a.value = 5.0
    assert [s.derivative(x, p) for p in (a, b, outside)] == pytest.approx([7, 1, 2])
    assert (a.value, b.value) == (5, 30)
    outside.value = 4.0
    with pytest.raises(ipm.InputError, match="has changed since the solve"):
        s.derivative(x, a)


def test_cvxpy_ranges_hold_for_the_duals_that_the_model_holds():
    x = cp.Variable(3, bounds=[0, np.array([100, 50, 500])])
    demand = cp.sum(x) >= 150
    model = cp.Problem(cp.Minimize(np.array([10, 30, 100]) @ x), [demand])
    model.solve(solver="CLARABEL")
    s = for_cvxpy.sensitivity(model, crossover=True)
    assert s.side_range(demand).tolist() == [150, 150]
    assert s.vertex[x].tolist() == [100, 50, 0]
    assert [s.vertex[demand], *s.vertex.side_range(demand)] in ([30, 100, 150], [100, 150, 650])
    demand.save_dual_value(s.vertex[demand])
    assert (for_cvxpy.sensitivity(model, crossover=True).side_range(demand) == s.vertex.side_range(demand)).all()


def test_pyomo_ranges_hold_for_the_values_that_the_model_holds():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1, 2], bounds=(0, 100), initialize=30)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) == 60)
    m.cost = pyo.Objective(expr=10 * m.x[0] + 10 * m.x[1] + 40 * m.x[2])
    s = for_pyomo.sensitivity(m)
    assert s.cost_range(m.x) == {0: (10, 10), 1: (10, 10), 2: (10, np.inf)}  # the third value is no optimum's
    assert sorted(s.vertex[m.x].values()) == [0, 0, 60] and s.vertex[m.demand] == 10
    assert sorted(s.vertex.cost_range(m.x).values()) == [(-np.inf, 10), (10, np.inf), (10, np.inf)]
    m.x.set_values(s.vertex[m.x])
    assert for_pyomo.sensitivity(m).cost_range(m.x) == s.vertex.cost_range(m.x)


def test_linopy_ranges_hold_for_the_solution_that_the_model_holds():
    linopy = pytest.importorskip("linopy")
    from ipm_plugin.adapters.linopy import sensitivity

    model = linopy.Model()
    coal, gas = (model.add_variables(0, 100, name=name) for name in ("coal", "gas"))
    model.add_constraints(coal + gas == 60, name="load")
    model.add_objective(10 * coal + 10 * gas)
    model.solve("ipm")
    s = sensitivity(model)
    assert s.cost_range(coal).values.tolist() == [10, 10]
    wanted = [-np.inf, 10] if s.vertex[coal] else [10, np.inf]
    assert s.vertex.cost_range(coal).values.tolist() == wanted


@pytest.mark.parametrize(("need", "by_x", "price"), [(100, [0, 1, 0], 30), (650, [0, 0, 1], 1e4), (0, [1, 0, 0], 10)])
def test_cvxpy_at_a_kink_gives_the_rate_as_a_parameter_rises_or_else_as_it_falls(need, by_x, price):
    x, demand = cp.Variable(3), cp.Parameter(value=need)
    model = cp.Problem(cp.Minimize(np.array([10, 30, 1e4]) @ x), [cp.sum(x) == demand, x >= 0, x <= [100, 50, 500]])
    s = for_cvxpy.sensitivity(model)
    assert s.derivative(x, demand) == pytest.approx(by_x)
    assert s.derivative(x, demand, weights=[1, 2, 3]) == pytest.approx(np.dot(by_x, [1, 2, 3]))
    assert s.derivative(model.objective, demand) == pytest.approx(price)


def test_cvxpy_takes_a_piece_that_the_parameters_can_enter():
    """Each part has a kink, and their difference has none."""
    rise, fall, target = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True), cp.Parameter(3, value=np.zeros(3))
    s = for_cvxpy.sensitivity(cp.Problem(cp.Minimize(cp.sum_squares(rise - target) + cp.sum_squares(fall + target))))
    assert s.derivative(rise, target) - s.derivative(fall, target) == pytest.approx(np.eye(3))


def test_cvxpy_refuses_a_parameter_that_can_move_neither_way():
    x, p = cp.Variable(), cp.Parameter(value=1.0)
    with pytest.raises(ArithmeticError, match="infeasible"):
        for_cvxpy.sensitivity(cp.Problem(cp.Minimize(x), [x == 1, x == p])).derivative(x, p)


def test_cvxpy_at_the_kink_of_a_group_lasso():
    x, pull = cp.Variable(2), cp.Parameter(value=1.0)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - pull * np.array([3, 4])) / 2 + 5 * cp.norm(x)))
    assert for_cvxpy.sensitivity(model).derivative(x, pull) == pytest.approx([3, 4], rel=1e-3)


@pytest.mark.parametrize(
    ("data", "value", "wanted"),
    [
        (lambda p: (1 + p) * (1 + p), 1e-13, 2),
        (lambda p: 1e-13 / p, 1e-13, -1e13),
        (lambda p: 1 / (p - 1000), 1000.001, -1e6),
        (lambda p: cp.log(p - 1000), 1000.001, 1e3),
        (lambda p: p * p + p, 0, 1),
    ],
)
def test_cvxpy_differences_of_the_data_fit_their_step(data, value, wanted):
    x, p = cp.Variable(), cp.Parameter(value=value)
    s = for_cvxpy.sensitivity(cp.Problem(cp.Minimize(cp.square(x - data(p)))))
    assert s.derivative(x, p) == pytest.approx(wanted, rel=1e-4)


def test_cvxpy_refuses_data_without_a_derivative():
    x, p = cp.Variable(), cp.Parameter(nonneg=True, value=0.0)
    with pytest.raises(ipm.InputError, match="no derivative"):
        for_cvxpy.sensitivity(cp.Problem(cp.Minimize(cp.square(x - cp.sqrt(p))))).derivative(x, p)


def test_pyomo_a_fixed_variable_follows_itself():
    m = dispatch(np.random.default_rng(0))
    assert for_pyomo.sensitivity(m).derivative(m.base, m.base) == 1


@pytest.mark.parametrize(
    ("function", "value", "wanted"),
    [(pyo.tanh, 0.5, 1 / np.cosh(0.5) ** 2), (pyo.asinh, 1e-14, 1), (pyo.floor, 2, 0), (pyo.sqrt, 0, np.nan)],
)
def test_pyomo_reduced_cost_of_a_fixed_variable_inside_a_function(function, value, wanted):
    m = pyo.ConcreteModel()
    m.x, m.given = pyo.Var(), pyo.Var(initialize=value)
    m.given.fix()
    m.floor = pyo.Constraint(expr=m.x >= function(m.given))
    m.cost = pyo.Objective(expr=m.x)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("ipm").solve(m)
    assert m.rc[m.given] == pytest.approx(wanted, nan_ok=True)


@pytest.mark.parametrize("seed", [0, 2])
def test_cvxpy_entries_that_a_bound_holds_at_the_edge_of_their_cones(seed):
    value, direction = np.random.default_rng(seed).standard_normal((2, 8))
    x, target, ends = cp.Variable(8), cp.Parameter(8), []
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [cp.pnorm(x, 3) <= 1, x >= 0])
    for step in (1e-2, -1e-2, 0):
        target.value = value + step * direction
        model.solve(solver="IPM", tol=1e-10)
        ends.append(x.value)
    found = for_cvxpy.sensitivity(model).derivative(x, target) @ direction
    assert found == pytest.approx((ends[0] - ends[1]) / 2e-2, abs=5e-3)
