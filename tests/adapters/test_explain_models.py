"""`explain` in a model's own names, and warm re-solves through both adapters."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import ipm_plugin as ipm
from ipm_plugin.adapters import cvxpy as in_cvxpy
from ipm_plugin.adapters import pyomo as in_pyomo

HOURS, RAMP = 151, 10.0
DEMAND = np.where(np.arange(HOURS) < 70, 100.0, 135.0)  # three units can add only 30 in an hour
HAS_LABELS = hasattr(cp.Constraint, "label")


def pyomo_dispatch():
    m = pyo.ConcreteModel()
    m.p = pyo.Var(["a", "b", "c"], range(HOURS), bounds=(0, 100))
    m.meet = pyo.Constraint(range(HOURS), rule=lambda m, t: sum(m.p[:, t]) == DEMAND[t])
    m.ramp = pyo.Constraint(
        ["a", "b", "c"], range(1, HOURS), rule=lambda m, g, t: (-RAMP, m.p[g, t] - m.p[g, t - 1], RAMP)
    )
    m.cost = pyo.Objective(expr=sum(p + 0.01 * p**2 for p in m.p.values()))
    return m


def test_a_ramp_conflict_in_pyomo():
    m, solver = pyomo_dispatch(), pyo.SolverFactory("ipm")
    found = in_pyomo.explain(m, fixed=[m.meet], weights={"ramp[b,70]": 0.5})
    assert [c.name for c in found.conflict] == [
        "meet[69]",
        "meet[70]",
        "ramp[a,70]",
        "ramp[b,70]",
        "ramp[c,70]",
    ]
    assert (found.conflict[3].component, found.conflict[3].element) == (m.ramp["b", 70], ("b", 70))
    assert [(c.name, c.side, round(c.amount, 4)) for c in found.repair] == [("ramp[b,70]", "upper", 5)]
    for repair in (found.repair, in_pyomo.explain(m, fixed=["ramp"]).repair):
        assert pyo.check_optimal_termination(solver.solve(repair.apply()))
    assert m.ramp["b", 70].ub == RAMP and m.p["a", 0].value is None
    message = solver.solve(m).solver.message
    assert "explain()" in message and "ipm_plugin.adapters.pyomo" in message


def test_a_ramp_conflict_in_cvxpy():
    p = cp.Variable((3, HOURS), nonneg=True)
    meet, up = cp.sum(p, axis=0) == DEMAND, cp.diff(p, axis=1) <= RAMP
    if HAS_LABELS:
        meet.label = "meet"
    model = cp.Problem(cp.Minimize(cp.sum_squares(p)), [meet, up, cp.diff(p, axis=1) >= -RAMP, p <= 100])
    found, first = in_cvxpy.explain(model, fixed=[up]), "meet" if HAS_LABELS else "constraints[0]"
    assert [c.name for c in found.conflict] == [f"{first}[69]", f"{first}[70]"] + [
        f"constraints[1][{g}, 69]" for g in range(3)
    ]
    assert found.conflict[4].component is up and found.conflict[4].element == (2, 69)
    assert p.value is None and model.status is None and meet.dual_value is None
    for repair in (found.repair, in_cvxpy.explain(model, weights={meet: 9}).repair):
        assert [round(move.amount, 4) for move in repair] == [5]
        mended = repair.apply()
        mended.solve(in_cvxpy.IPM)
        assert mended.status == "optimal"


def test_cvxpy_attributes_are_named_and_its_own_rows_are_not():
    x = cp.Variable(3, name="x", bounds=[np.array([2, 0.5, -np.inf]), 9])
    model = cp.Problem(cp.Minimize(0), [cp.norm1(x) <= 1, cp.constraints.NonNeg(x[2] - 0.25)])
    found = in_cvxpy.explain(model)
    assert [(c.name, c.kind, c.side) for c in found.conflict] == [
        ("x[0]", "bound", "lower"),
        ("constraints[0]", "row", "upper"),
    ]
    assert found.conflict.irreducible
    for weights in (None, {model.constraints[1]: 0.1}):
        repair = in_cvxpy.explain(model, weights=weights).repair
        assert sum(move.amount for move in repair) == pytest.approx(1.75, rel=1e-5)
        assert repair.apply().solve(in_cvxpy.IPM) == 0


def test_pyomo_domains_and_constant_rows_are_repaired():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(initialize=5)
    m.y.fix()
    m.low, m.constant, m.cost = (
        pyo.Constraint(expr=m.x <= -2),
        pyo.Constraint(expr=m.y <= 4),
        pyo.Objective(expr=m.x),
    )
    repair = in_pyomo.explain(m, fixed=[m.low]).repair
    assert [(c.name, round(c.amount, 4)) for c in repair] == [("x", 2), ("constant", 1)]
    assert pyo.check_optimal_termination(pyo.SolverFactory("ipm").solve(repair.apply()))
    with pytest.raises(ipm.InputError, match="no constraint, variable or block"):
        in_pyomo.explain(m, fixed=["nothing"])


def test_runaway_variables_are_named():
    x = cp.Variable((2, 2), name="sales", nonneg=True)
    found = in_cvxpy.explain(cp.Problem(cp.Maximize(x[0, 1] + x[1, 1]), [x[1] <= 4, x[0, 1] <= 2 * x[0, 0]]))
    assert [(r.name, round(r.rate, 6)) for r in found.direction] == [("sales[0, 1]", 1), ("sales[0, 0]", 0.5)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b"], bounds=(None, 1))
    m.cost = pyo.Objective(expr=m.x["b"] - m.x["a"])
    assert [(r.name, r.rate) for r in in_pyomo.explain(m).direction] == [("x[b]", -1)]


def test_names_stay_text():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["<script>\x1b[2J&"], bounds=(0, 1))
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 2)
    found = in_pyomo.explain(m)
    assert "<script>" not in found._repr_html_() and "&lt;script&gt;" in found._repr_html_()
    assert "\x1b" not in found.report and "<script>" in found.report


def test_a_parameter_sweep_is_warm_and_right():
    x, target, cap = cp.Variable(30), cp.Parameter(30), cp.Parameter()
    model = cp.Problem(cp.Maximize(cap + 2 * target @ x - cp.sum_squares(x)), [x <= cap, x[:2] == target[2:4]])
    for step in range(5):
        target.value, cap.value = np.cos(np.arange(30) + 0.05 * step), 0.5 + 0.01 * step
        model.solve(in_cvxpy.IPM)
        wanted = np.r_[target.value[2:4], np.minimum(target.value[2:], cap.value)]
        np.testing.assert_allclose(x.value, wanted, atol=1e-9)
        assert model.solution.opt_val == pytest.approx(cap.value + 2 * target.value @ wanted - wanted @ wanted)
        assert model.solver_stats.extra_stats.stats.warm_started == (step > 0)


def test_a_pyomo_re_solve_is_warm():
    m, solver = pyomo_dispatch(), pyo.SolverFactory("ipm")
    m.ramp.deactivate()
    cold = solver.solve(m).solver.iterations
    m.meet[3].set_value(sum(m.p[:, 3]) == 120)
    assert solver.solve(m).solver.iterations < cold / 2
    assert m.p["a", 3].value == pytest.approx(40)


def test_a_complex_model_is_explained_by_its_real_and_imaginary_parts():
    z = cp.Variable(2, complex=True, name="z")
    model = cp.Problem(cp.Minimize(0), [z == np.array([1 + 2j, 3j]), cp.imag(z[1]) <= 1])
    found = in_cvxpy.explain(model, fixed=[model.constraints[1]])
    assert sorted(member.name for member in found.conflict) == ["constraints[1]", "imag(constraints[0][1])"]
    assert [move.amount for move in found.repair] == [pytest.approx(2, abs=1e-4)]
    repaired = found.repair.apply()
    repaired.solve(solver=in_cvxpy.IPM)
    np.testing.assert_allclose(z.value, [1 + 2j, 1j], atol=1e-4)
    runaway = in_cvxpy.explain(cp.Problem(cp.Minimize(cp.imag(z[0])), [cp.real(z) >= 0])).direction
    assert [(entry.name, entry.rate) for entry in runaway] == [("imag(z[0])", -1)]
