"""Models made with `pyomo.kernel`."""

import math

import numpy as np
import pytest

pmo = pytest.importorskip("pyomo.kernel")

from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402
from pyomo.core.kernel import conic  # noqa: E402

from ipm_plugin.adapters.pyomo import explain, sensitivity  # noqa: E402

CONES = {  # of r and three more members, and the least r where those are 2, 3 and −1
    "quadratic": (lambda r, a, b, c: conic.quadratic(r, [a, b, c]), math.sqrt(14)),
    "rotated": (lambda r, a, b, c: conic.rotated_quadratic(r, a, [b, c]), 2.5),
    "exponential": (lambda r, a, b, c: conic.primal_exponential(r, a, b), 2 * math.exp(1.5)),
    "dual exponential": (lambda r, a, b, c: conic.dual_exponential(r, a, c), math.exp(-3)),
    "power": (lambda r, a, b, c: conic.primal_power(r, a, [b], 0.25), 81 / 8),
    "long power": (lambda r, a, b, c: conic.primal_power(r, a, [b, c], 0.25), 100 / 8),
    "dual power": (lambda r, a, b, c: conic.dual_power(r, a, [b], 0.25), 81 / 4 * (3 / 8) ** 3),
    "geometric mean": (lambda r, a, b, c: conic.primal_geomean([r, a, b], c), 1 / 6),
    "dual geometric mean": (lambda r, a, b, c: conic.dual_geomean([r, a, b], c), 1 / 162),
}


def solved(m, **keywords):
    results = pmo.SolverFactory("ipm").solve(m, **keywords)
    assert results.solver.termination_condition == "optimal"
    return results


@pytest.mark.parametrize("sense", [pmo.minimize, pmo.maximize])
@pytest.mark.parametrize(("cone", "least"), CONES.values(), ids=CONES)
def test_each_cone_has_its_optimum_and_a_dual_for_each_member(cone, least, sense):
    m = pmo.block()
    m.r = pmo.variable(lb=0)
    m.given = pmo.variable_list(pmo.variable(value=value, fixed=True) for value in (2, 3, -1))
    m.cone = cone(m.r, *m.given)
    m.cost = pmo.objective(int(sense) * m.r, sense=sense)
    m.dual, m.rc = (pmo.suffix(direction=pmo.suffix.IMPORT) for _ in range(2))
    solved(m)
    assert m.r.value == pytest.approx(least, rel=1e-6)
    dual, rc = m.dual[m.cone], m.rc[m.given[0]]
    m.given[0].value += 1e-5
    solved(m, options={"tol": 1e-11})
    rate = int(sense) * (m.r.value - least) / 1e-5
    assert (dual[0], -dual[1], rc) == pytest.approx((int(sense), rate, rate), rel=1e-3)


def test_the_semidefinite_cone_lists_its_lower_triangle_by_columns():
    C = np.array([[2.0, 1, 0.5], [1, 3, -1], [0.5, -1, 5]])
    column, row = np.triu_indices(3)
    factor = np.where(row == column, 1, math.sqrt(2))
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable() for _ in range(6))
    m.cone = conic.svec_psdcone(m.x)
    m.trace = pmo.constraint(m.x[0] + m.x[3] + m.x[5] == 1)
    m.cost = pmo.objective(sum(float(c) * x for c, x in zip(C[row, column] * factor, m.x, strict=True)))
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    solved(m)
    least = np.linalg.eigvalsh(C)[0]
    assert (m.cost(), m.dual[m.trace]) == pytest.approx((least, least))
    assert m.dual[m.cone] == pytest.approx((C - least * np.eye(3))[row, column] * factor, abs=1e-6)


def plan():
    m = pmo.block()
    m.x = pmo.variable_dict({name: pmo.variable(lb=0) for name in "ab"})
    m.hours = pmo.parameter(14)
    m.rows = pmo.constraint_list([pmo.constraint(2 * m.x["a"] + m.x["b"] <= m.hours)])
    m.rows.append(pmo.linear_constraint(m.x.values(), [1, 3], ub=17))
    m.profit = pmo.objective(5 * m.x["a"] + 4 * m.x["b"], sense=pmo.maximize)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    return m


def test_a_linear_model_follows_its_edits():
    m = plan()
    solver = pmo.SolverFactory("ipm")
    solver.solve(m)
    assert [m.profit(), m.dual[m.rows[0]], m.dual[m.rows[1]]] == pytest.approx([41, 2.2, 0.6])
    assert sensitivity(m).derivative(m.x, m.hours) == pytest.approx({"a": 0.6, "b": -0.2})
    m.hours.value = 9
    m.rows[1].ub = 12
    m.load_solution(solver.solve(m, load_solutions=False).solution(0))
    assert (m.x["a"].value, m.x["b"].value, m.dual[m.rows[0]]) == pytest.approx((3, 3, 2.2))


def test_explain_names_a_cone_and_repairs_a_row():
    m = plan()
    m.radius = pmo.variable(lb=0, ub=1)
    m.cone = conic.quadratic(m.radius, m.x.values())
    m.need = pmo.constraint(m.x["a"] == 3)
    found = explain(m, fixed=["radius", m.x])
    assert {member.name for member in found.conflict} == {"radius", "need", "cone"}
    assert [(move.name, move.amount) for move in found.repair] == [("need", pytest.approx(2, rel=1e-4))]
    solved(found.repair.apply())
    assert m.need.rhs == 3 and "conic.quadratic" in found.report


@pytest.mark.parametrize(
    "make",
    [
        lambda m: pmo.sos1(m.x.values()),
        lambda m: conic.svec_psdcone(m.x.values()),
        lambda m: pmo.matrix_constraint(np.ones((1, 1)), ub=1, x=[m.whole]),
    ],
)
def test_what_we_cannot_take_is_refused_by_name(make):
    m = plan()
    m.whole = pmo.variable(domain_type=pmo.IntegerSet)
    m.culprit = make(m)
    with pytest.raises(IncompatibleModelError, match="'culprit'|'whole'"):
        solved(m)
