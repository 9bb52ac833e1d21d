"""Quadratic constraints, as users write them."""

import math

import pytest

pyo = pytest.importorskip("pyomo.environ")

import numpy as np  # noqa: E402
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402

import ipm_plugin as ipm  # noqa: E402
from ipm_plugin.adapters.pyomo import _cones, explain, sensitivity  # noqa: E402


def near(expected, tol=1e-6):
    return pytest.approx(expected, rel=tol, abs=tol)


def build(form, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.b = pyo.Param(initialize=0.0, mutable=True)
    m.x = pyo.Var()
    m.y = pyo.Var()
    m.t = pyo.Var(domain=pyo.NonNegativeReals)
    m.u = pyo.Var(bounds=(0, 50))
    m.down = pyo.Var(bounds=(None, 0))
    m.k = pyo.Var()
    m.k.fix(2)
    m.curved = pyo.Constraint(expr=form(m))
    m.line = pyo.Constraint(expr=m.x + 2 * m.y >= 1)
    m.cost = pyo.Objective(expr=int(sense) * (m.x + m.y + 3 * m.t + 2 * m.u - 4 * m.down), sense=sense)
    for name in ("dual", "rc", "slack"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def optimum(m, solver=None):
    pyo.assert_optimal_termination((solver or pyo.SolverFactory("ipm")).solve(m, options={"tol": 1e-10}))
    return m.cost()


def difference(m, datum, step=1e-4):
    values = []
    for change in (step, -2 * step):
        datum.value += change
        values.append(optimum(m))
    datum.value += step
    return (values[0] - values[1]) / (2 * step)


FORMS = {
    "ball": lambda m: m.x**2 + m.k * m.y**2 <= 4 + m.b,
    "ball from below": lambda m: -(m.x**2) - m.k * m.y**2 >= m.b - 4,
    "shifted ellipse": lambda m: (m.x - m.k) ** 2 + (m.x + m.y - 3) ** 2 <= 1 + m.b,
    "singular": lambda m: (m.x - m.k * m.y) ** 2 <= 1 + m.b,
    "paraboloid": lambda m: m.x**2 + m.y**2 - m.k * m.t <= m.b,
    "concave": lambda m: m.t - (m.x - m.k) ** 2 - m.y**2 >= m.b,
    "cone": lambda m: m.x**2 + m.y**2 + m.k**2 - m.t**2 <= m.b,
    "lower half": lambda m: 2 * m.down**2 - (m.x - m.k) ** 2 - m.y**2 >= 1 + m.b,
    "shifted cone": lambda m: m.x**2 + m.y**2 + 1 - (m.t + m.u + m.k) ** 2 <= m.b - 7,
    "rotated with sums": lambda m: (m.t + m.u) * (1 - m.k * m.down) - m.x**2 - m.y**2 >= 2 + m.b,
    "idle lower side": lambda m: (-1, (m.x - 1) ** 2 + m.k * m.y**2, 4 + m.b),
    "rotated": lambda m: m.x**2 + m.y**2 + 1 - m.k * m.t * m.u <= m.b,
}


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("form", FORMS)
def test_duals_and_reduced_costs_are_the_objectives_rates(form, sense):
    m = build(FORMS[form], sense)
    optimum(m)
    dual, rc = m.dual[m.curved], m.rc[m.k]
    assert m.slack[m.curved] == near(0)
    assert abs(dual) > 1e-3
    assert dual == near(difference(m, m.b), 1e-4)
    assert rc == near(difference(m, m.k), 1e-4)


def test_a_loose_constraint_has_a_slack_and_no_price():
    m = build(FORMS["ball"])
    m.above = pyo.Constraint(expr=m.x**2 <= 100)
    m.below = pyo.Constraint(expr=-(m.y**2) + 1 >= -100)
    m.free = pyo.Constraint(expr=(None, m.x * m.y, math.inf))
    optimum(m)
    assert [m.slack[m.above], m.slack[m.below]] == near([100 - m.x.value**2, m.y.value**2 - 101])
    assert [m.dual[m.above], m.dual[m.below], m.dual[m.free]] == near([0, 0, 0])


def test_the_apex_has_no_finite_dual():
    m = build(lambda m: (m.x - 0.1) ** 2 + (m.y - 0.7) ** 2 <= m.t**2)
    assert optimum(m) == near(0.8)
    assert not abs(m.dual[m.curved]) < 1e5


@pytest.mark.parametrize("dollars", [1e-4, 1, 1e9])
def test_a_portfolio_with_a_risk_limit_matches_clarabel_in_any_unit(dollars):
    cp = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(0)
    F = rng.normal(size=(8, 12)) / 10
    covariance = F.T @ F
    gain = rng.uniform(0, 0.2, 12)
    x = cp.Variable(12, nonneg=True)
    risk = cp.sum_squares(F @ x) <= 0.01
    peer = cp.Problem(cp.Maximize(gain @ x), [cp.sum(x) == 1, risk])
    peer.solve(solver="CLARABEL")

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), domain=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == dollars)
    variance = sum(covariance[i, j] * m.x[i] * m.x[j] for i in m.x for j in m.x)
    m.risk = pyo.Constraint(expr=variance <= (0.1 * dollars) ** 2)
    m.gain = pyo.Objective(expr=sum(gain[i] * m.x[i] for i in m.x), sense=pyo.maximize)
    results = SolverFactory("ipm").solve(m)
    assert results.incumbent_objective / dollars == near(peer.value)
    assert results.objective_bound / dollars == near(peer.value)
    assert results.solution_loader.get_duals()[m.risk] * dollars == near(risk.dual_value.item(), 1e-3)


def test_a_small_ball_far_from_the_origin_keeps_its_digits():
    m = build(lambda m: (m.x - 1e5) ** 2 + (m.y - 1e5) ** 2 <= 2)
    assert optimum(m) - 2e5 == near(-2, 1e-4)


@pytest.mark.parametrize(
    ("form", "reason"),
    [
        (lambda m: m.x**2 + m.y**2 >= 1, "wrong way"),
        (lambda m: m.x**2 <= m.y**2, "keeps 'y' ≥ 0"),
        (lambda m: m.x**2 <= m.y * m.t, "'y' and 't'|'t' and 'y'"),
        (lambda m: m.x**2 <= m.t**2 + 1, "constant"),
        (lambda m: m.t * m.u <= 1, "not proved convex"),
        (lambda m: m.x**2 == 1, "equality"),
        (lambda m: (0.5, m.x**2, 1), "range"),
        (lambda m: m.x**2 <= (9 - m.u) ** 2, "its factor in 'u'"),
    ],
)
def test_other_constraints_are_refused_by_name(form, reason):
    with pytest.raises(IncompatibleModelError, match=f"'curved'.*({reason})"):
        optimum(build(form))


def test_a_bad_coefficient_is_refused_by_name():
    m = build(lambda m: m.b * m.x**2 <= 1)
    m.b = math.nan
    with pytest.raises(ValueError, match="'curved' holds a NaN"):
        optimum(m)


def test_one_solver_follows_constraints_that_change_their_form():
    m = build(lambda m: (1 + m.b) * (m.x**2 + m.y**2) <= m.t * m.u)
    m.x.setlb(-5)
    solver = pyo.SolverFactory("ipm")
    for edit in (
        lambda: None,
        lambda: m.b.set_value(3),
        lambda: m.u.fix(1),
        lambda: m.b.set_value(-1),  # linear now
        lambda: m.b.set_value(1),
        m.u.unfix,
        m.curved.deactivate,
        lambda: m.y.fix(2),
        m.curved.activate,
        lambda: m.line.set_value(m.x**2 <= 0.01),
    ):
        edit()
        assert optimum(m, solver) == near(optimum(m.clone()))
    m.t.domain = pyo.Reals
    with pytest.raises(IncompatibleModelError, match="'curved'"):
        solver.solve(m)


def test_only_a_changed_constraint_is_converted_again(monkeypatch):
    m = build(FORMS["ball"])
    m.other = pyo.Constraint(expr=m.x**2 <= m.t**2)
    solver = pyo.SolverFactory("ipm")
    optimum(m, solver)
    calls = []
    convert = _cones.cone_of_row
    monkeypatch.setattr(_cones, "cone_of_row", lambda *given: calls.append(given) or convert(*given))
    m.b = 1
    m.u.setub(40)
    assert optimum(m, solver) == near(optimum(m.clone()))
    assert len(calls) == 2  # both for the clone, since only a ball's side has moved
    m.t.setlb(1)
    optimum(m, solver)
    assert len(calls) == 3


def test_persistent_methods_take_quadratic_constraints():
    m = build(FORMS["ball"])
    solver = pyo.SolverFactory("ipm_persistent")
    solver.set_instance(m)
    m.cut = pyo.Constraint(expr=m.x**2 <= 0.25)
    solver.add_constraint(m.cut)
    solver.solve(load_solutions=False)
    solver.load_vars()
    assert [m.x.value, solver.get_duals([m.cut])[m.cut], solver.get_slacks()[m.cut]] == near([-0.5, -0.5, 0], 1e-5)
    solver.remove_constraint(m.cut)
    solver.solve()
    assert m.x.value < -1
    assert m.cut not in m.dual


@pytest.mark.parametrize(("form", "side"), [("ball", "upper"), ("ball from below", "lower")])
def test_explain_names_a_ball_and_moves_its_side(form, side):
    m = build(FORMS[form])
    m.far = pyo.Constraint(expr=m.x >= 3)
    assert pyo.SolverFactory("ipm").solve(m).solver.termination_condition == "infeasible"
    found = explain(m, fixed=[m.far, m.line])
    assert [(c.name, c.kind, c.side) for c in found.conflict] == [("far", "row", "lower"), ("curved", "cone", side)]
    assert [(move.name, move.side, move.amount) for move in found.repair] == [("curved", side, near(5, 1e-4))]
    assert "x**2" in found.report
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(found.repair.apply()))


def test_a_repair_keeps_a_cone_a_cone():
    m = build(lambda m: m.x**2 <= m.t**2)
    m.t.setlb(1)
    m.low = pyo.Constraint(expr=m.t <= 0)
    repaired = explain(m, fixed=[m.low]).repair.apply()
    assert repaired.t.lb == 0
    assert optimum(repaired) == near(0.5)


@pytest.mark.parametrize(
    "rule",
    [
        lambda x, y, t, p: p * x**2 + (y - p) ** 2 <= 3 * p,
        lambda x, y, t, p: x**2 + p * x * y + 2 * y**2 + p**2 * x <= t,
        lambda x, y, t, p: (x - p) ** 2 + y**2 + p <= p * t**2,
        lambda x, y, t, p: p * t * y >= (x + 1) ** 2,
        lambda x, y, t, p: -(x**2) - p * y**2 >= -p - t,
    ],
)
def test_derivatives_by_a_param_in_a_quadratic_constraint(rule):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=1.3, mutable=True)
    m.x, m.y, m.t = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.ball = pyo.Constraint(expr=m.x**2 + m.t**2 <= 100 * m.p)
    m.curved = pyo.Constraint(expr=rule(m.x, m.y, m.t, m.p))
    m.cost = pyo.Objective(expr=(m.x - 4) ** 2 + (m.y - 1) ** 2 + m.t**2)
    found = sensitivity(m)
    values = []
    for m.p.value in (1.301, 1.299):
        pyo.SolverFactory("ipm").solve(m, options={"tol": 1e-10})
        values.append(np.array([m.x(), m.y(), m.t(), m.cost()]))
    rates = [found.derivative(part, m.p) for part in (m.x, m.y, m.t, m.cost)]
    assert rates == pytest.approx((values[0] - values[1]) / 0.002, abs=1e-4)
    with pytest.raises(ipm.InputError, match="'curved' is not linear"):
        found.price_range(m.curved)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("form", ["shifted ellipse", "concave", "rotated"])
def test_a_written_file_has_the_same_optimum(form, suffix, tmp_path):
    m = build(FORMS[form], pyo.maximize)
    path = tmp_path / f"model.{suffix}"
    pyo.SolverFactory("ipm").solve(m, write=str(path))
    assert "curved" in path.read_text()
    assert ipm.solve(ipm.read(path)).objective == near(m.cost())
