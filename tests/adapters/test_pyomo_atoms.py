"""Nonlinear expressions in Pyomo: against CVXPY with Clarabel, against their own values, and refused by name."""

import math
import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402
from pyomo.core.expr import MaxExpression  # noqa: E402

import ipm_plugin as ipm  # noqa: E402
from ipm_plugin.adapters.pyomo import explain, sensitivity  # noqa: E402

LOWER = np.array([0.2, 0.1, -1.5, -2.0])
UPPER = np.array([2.0, 3.0, 1.5, -0.3])
# Each atom in Pyomo and in CVXPY, of any arguments a and b, and of positive affine ones u and v
ATOMS = [
    (lambda a, b, u, v: abs(a), lambda a, b, u, v: cp.abs(a)),
    (lambda a, b, u, v: a**2, lambda a, b, u, v: cp.square(a)),
    (lambda a, b, u, v: a**4 / 9, lambda a, b, u, v: cp.power(a, 4) / 9),
    (lambda a, b, u, v: pyo.exp(a / 3), lambda a, b, u, v: cp.exp(a / 3)),
    (lambda a, b, u, v: 2 ** (-a / 2), lambda a, b, u, v: cp.exp(-math.log(2) / 2 * a)),
    (lambda a, b, u, v: pyo.log(1 + pyo.exp(a)), lambda a, b, u, v: cp.logistic(a)),
    (lambda a, b, u, v: pyo.log(pyo.exp(a) + pyo.exp(b)), lambda a, b, u, v: cp.log_sum_exp(cp.hstack([a, b]))),
    (lambda a, b, u, v: pyo.sqrt(a**2 + b**2 + 1), lambda a, b, u, v: cp.norm(cp.hstack([a, b, 1]))),
    (lambda a, b, u, v: (abs(a) ** 3 + u**3) ** (1 / 3), lambda a, b, u, v: cp.pnorm(cp.hstack([a, u]), 3)),
    (lambda a, b, u, v: MaxExpression((a, b)), lambda a, b, u, v: cp.maximum(a, b)),
    (lambda a, b, u, v: a**2 / u, lambda a, b, u, v: cp.quad_over_lin(a, u)),
    (lambda a, b, u, v: pyo.log(u), lambda a, b, u, v: cp.log(u)),
    (lambda a, b, u, v: pyo.log10(u + pyo.sqrt(v)), lambda a, b, u, v: cp.log(u + cp.sqrt(v)) / math.log(10)),
    (lambda a, b, u, v: u * pyo.log(u), lambda a, b, u, v: -cp.entr(u)),
    (lambda a, b, u, v: u * (1 + pyo.log(u / v)), lambda a, b, u, v: u + cp.rel_entr(u, v)),
    (lambda a, b, u, v: u * pyo.log(1 + v / u), lambda a, b, u, v: -cp.rel_entr(u, u + v)),
    (lambda a, b, u, v: u * pyo.log(u) - u * pyo.log(v), lambda a, b, u, v: cp.rel_entr(u, v)),
    (lambda a, b, u, v: u * pyo.log(1 + u), lambda a, b, u, v: -cp.entr(1 + u) - cp.log(1 + u)),
    (lambda a, b, u, v: (u**0.5 + v**0.5) ** 2, lambda a, b, u, v: cp.pnorm(cp.hstack([u, v]), 0.5)),
    (lambda a, b, u, v: 2 / (1 / u + 1 / v), lambda a, b, u, v: cp.harmonic_mean(cp.hstack([u, v]))),
    (lambda a, b, u, v: u**0.25, lambda a, b, u, v: cp.power(u, 0.25)),
    (lambda a, b, u, v: u * pyo.sqrt(u), lambda a, b, u, v: cp.power(u, 1.5)),
    (lambda a, b, u, v: 1 / (-u), lambda a, b, u, v: -cp.inv_pos(u)),
    (lambda a, b, u, v: u / (u + 2), lambda a, b, u, v: 1 - 2 * cp.inv_pos(u + 2)),
    (lambda a, b, u, v: 1 / (u * v), lambda a, b, u, v: cp.inv_prod(cp.hstack([u, v]))),
    (lambda a, b, u, v: pyo.sqrt(u * v), lambda a, b, u, v: cp.geo_mean(cp.hstack([u, v]))),
    (lambda a, b, u, v: u**0.25 * v**0.75, lambda a, b, u, v: cp.geo_mean(cp.hstack([u, v]), [1, 3])),
]
# These have no counterpart, and are convex only for some arguments.
WILD = [
    lambda a, b, u, v: a * b,
    lambda a, b, u, v: a / u,
    lambda a, b, u, v: a**3,
    lambda a, b, u, v: u**0.7 * v**0.6,
    lambda a, b, u, v: u**2.5 / v,
    lambda a, b, u, v: u**1.5 / v,
    lambda a, b, u, v: u * pyo.log(v),
    lambda a, b, u, v: u * pyo.exp(u / 3),
    lambda a, b, u, v: u * pyo.exp(-u),
    lambda a, b, u, v: (u + 1) * pyo.log(u),
    lambda a, b, u, v: u * (pyo.log(v) - pyo.log(u + 1)),
    lambda a, b, u, v: (u**0.5 + 2 * v**0.5) ** 2.2,
    lambda a, b, u, v: (u**-2 + v**-2) ** -0.3,
    lambda a, b, u, v: u * pyo.exp(a / u / 9),
    lambda a, b, u, v: pyo.sqrt(a**2 + u),
    lambda a, b, u, v: pyo.log(u + a**2),
    lambda a, b, u, v: 1 / (1 + a**2),
    lambda a, b, u, v: u * (a + u**2),
    lambda a, b, u, v: pyo.log(u * v / (1 + pyo.exp(a))),
]


def box():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=lambda m, j: (LOWER[j], UPPER[j]))
    for name in ("dual", "slack"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def drawn(rng, x, y, depth, is_wild):
    """One expression in both packages."""

    def affine(weights, constant):
        used = np.flatnonzero(weights)
        return constant + sum(float(weights[j]) * x[j] for j in used), constant + weights @ y

    def positive():
        return affine(rng.integers(2, size=4) * [0.7, 1.1, 0, -0.5] + [0.1, 0, 0, 0], 0.3)

    if not depth:
        return affine(rng.normal(size=4).round(1) * (rng.random(4) < 0.5) + [0, 0, 0.05, 0], rng.normal())
    inner = [drawn(rng, x, y, rng.integers(depth), is_wild) for _ in range(2)]
    ours, theirs = zip(*inner, positive(), positive(), strict=True)
    weight = rng.choice([-1, 1, 1]) * rng.uniform(0.3, 1)
    if is_wild and rng.random() < 0.5:
        return weight * WILD[rng.integers(len(WILD))](*ours), theirs[0]
    in_pyomo, in_cvxpy = ATOMS[rng.integers(len(ATOMS))]
    return weight * in_pyomo(*ours), weight * in_cvxpy(*theirs)


def values(m, expression, points):
    found = []
    for point in points:
        m.x.set_values(dict(enumerate(point.tolist())))
        found.append(pyo.value(expression))
    return np.array(found)


def is_solved(m):
    try:
        results = pyo.SolverFactory("ipm").solve(m)
    except IncompatibleModelError as error:
        assert "is not proved" in str(error) or m.cost.expr.polynomial_degree() == 2
        return False
    pyo.assert_optimal_termination(results)
    return True


def test_a_disciplined_model_agrees_with_clarabel(model_seed):
    rng = np.random.default_rng(model_seed)
    m, y = box(), cp.Variable(4)
    convex = []
    while len(convex) < 3:
        ours, theirs = drawn(rng, m.x, y, 2, False)
        convex += [(sign * ours, sign * theirs) for sign in (1, -1) if (sign * theirs).is_convex()]
    (first, cost), (second, more), (body, limited) = convex[:3]
    side = values(m, body, [rng.uniform(LOWER, UPPER)])[0] + 0.01
    sense = int(rng.choice([1, -1]))
    m.cost = pyo.Objective(expr=sense * (first + second), sense=sense)
    m.limit = pyo.Constraint(expr=body <= side if sense > 0 else -body >= -side)
    limit = limited <= side
    peer = cp.Problem(cp.Minimize(cost + more), [limit, y >= LOWER, y <= UPPER])
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(m))
    with warnings.catch_warnings(), suppress(cp.SolverError):
        warnings.simplefilter("ignore")
        peer.solve(solver="CLARABEL")
    if peer.status != "optimal":
        pytest.skip("the peer has failed")
    assert sense * m.cost() == pytest.approx(peer.value, rel=1e-5, abs=1e-5)
    assert -m.dual[m.limit] == pytest.approx(float(np.sum(limit.dual_value)), rel=1e-2, abs=1e-3)
    assert sense * m.slack[m.limit] == pytest.approx(side - pyo.value(body), abs=1e-9)


def test_whatever_is_taken_is_convex_and_least(model_seed):
    rng = np.random.default_rng(model_seed)
    while True:
        m = box()
        m.cost = pyo.Objective(expr=drawn(rng, m.x, cp.Variable(4), 2, True)[0] + rng.normal() * m.x[0])
        if is_solved(m):
            break
    least = m.cost()
    x = np.array([v.value if v.value is not None else v.lb for v in m.x.values()])
    left, right = rng.uniform(LOWER, UPPER, (2, 30, 4))
    ends = values(m, m.cost, left) + values(m, m.cost, right)
    assert (2 * values(m, m.cost, (left + right) / 2) <= ends + 1e-10 * (1 + np.abs(ends))).all()
    assert least <= values(m, m.cost, x + 0.01 * (left - x)).min() + 1e-7 * (1 + abs(least))


@pytest.mark.parametrize(
    ("term", "rule"),
    [
        (lambda x: pyo.sin(x[0]), r"sin\(x\[0\]\) is none of the known atoms"),
        (lambda x: -pyo.exp(x[0]), r"exp\(x\[0\]\) is convex, but must be concave"),
        (lambda x: pyo.log(x[0]), "only of a sum of exponentials"),
        (lambda x: 1 / x[2], r"1/x\[2\] needs bounds that give each of its factors a sign"),
        (lambda x: abs(x[2] ** 2 - 1), "argument that is affine, or to which the bounds give a sign"),
        (lambda x: x[0] ** x[1], "variable exponent"),
        (lambda x: x[0] * x[1] * x[3] ** 2, "only one of its factors"),
    ],
)
def test_a_refusal_names_the_term_and_the_rule(term, rule):
    m = box()
    m.limit = pyo.Constraint(expr=term(m.x) <= 1)
    with pytest.raises(IncompatibleModelError, match=f"'limit' is not proved convex: the term .*{rule}"):
        pyo.SolverFactory("ipm").solve(m)


def test_one_solver_follows_bounds_params_and_the_sense():
    m = box()
    m.p = pyo.Param(initialize=3, mutable=True)
    m.cost = pyo.Objective(expr=m.x[0] ** m.p - 3 * m.x[0])
    solver = pyo.SolverFactory("ipm")
    for power, best in ((3, 1), (2, 1.5), (1, 2), (3, 1)):
        m.p = power
        solver.solve(m)
        assert m.x[0].value == pytest.approx(best, abs=1e-6)
    m.cost.sense = pyo.maximize
    with pytest.raises(IncompatibleModelError, match="not proved concave"):
        solver.solve(m)
    m.x[0].bounds = -3, 0
    solver.solve(m)
    assert m.x[0].value == pytest.approx(-1, abs=1e-6)
    m.x[0].setub(1)
    with pytest.raises(IncompatibleModelError, match="not proved concave"):
        solver.solve(m)


def test_an_answer_that_misses_the_written_constraint_is_not_optimal(monkeypatch):
    from ipm_plugin.adapters.pyomo._atoms import Epigraph

    exponential = Epigraph.exponential
    monkeypatch.setattr(Epigraph, "exponential", lambda self, x, y, z: exponential(self, x, y, 1.1 * z))
    m = box()
    m.limit = pyo.Constraint(expr=pyo.exp(m.x[0]) <= 3)
    m.gain = pyo.Objective(expr=m.x[0], sense=pyo.maximize)
    results = pyo.SolverFactory("ipm").solve(m)
    assert results.solver.termination_condition == "error" and "limit" in results.solver.message


def test_explain_and_sensitivity_speak_of_the_written_constraint(tmp_path):
    m = box()
    m.most, m.rate = pyo.Param(initialize=1.0, mutable=True), pyo.Param(initialize=1.0, mutable=True)
    m.limit = pyo.Constraint(expr=pyo.exp(m.rate * m.x[0]) + abs(m.x[2]) <= m.most)
    m.gain = pyo.Objective(expr=m.x[0], sense=pyo.maximize)
    found = explain(m, fixed=[m.x])
    assert [member.name for member in found.conflict] == ["limit", "x[0]"]
    assert [(move.name, move.amount) for move in found.repair] == [("limit", pytest.approx(math.exp(0.2) - 1, 1e-4))]
    assert is_solved(found.repair.apply())
    m.most = 4
    rates = sensitivity(m)
    assert rates.derivative(m.x[0], m.most) == pytest.approx(0.25, abs=1e-6)
    assert "limit" in str(rates)
    with pytest.raises(ipm.InputError, match="'rate' stands inside a nonlinear term"):
        rates.derivative(m.x[0], m.rate)
    pyo.SolverFactory("ipm").solve(m, write=tmp_path / "model.cbf", warmstart=True)
    assert ipm.solve(ipm.read(tmp_path / "model.cbf")).objective == pytest.approx(math.log(4))
