"""A re-solve through Pyomo does little work, and is right after any edit."""

import copy
import gc
import weakref

import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402

import ipm_plugin  # noqa: E402
import ipm_plugin.adapters.pyomo  # noqa: E402
from ipm_plugin.adapters.pyomo._terms import TermReader  # noqa: E402


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def build(n=6):
    """Strictly convex, and feasible through every edit below."""
    m = pyo.ConcreteModel()
    m.target = pyo.Param(range(n), initialize=lambda _, i: 3.0 + i % 5, mutable=True)
    m.weight = pyo.Param(initialize=1.0, mutable=True)
    m.budget = pyo.Param(initialize=6.0, mutable=True)
    m.top = pyo.Param(initialize=4.0, mutable=True)
    m.x = pyo.Var(range(n), bounds=(-2, m.top))
    m.shift = pyo.Var(bounds=(0, 1))
    m.shift.fix(0.5)
    m.inner = pyo.Expression(expr=m.x[0] + m.x[1])
    m.outer = pyo.Expression(expr=m.inner + m.weight * m.x[2])
    m.spend = pyo.Constraint(expr=m.outer + m.shift <= m.budget)
    m.steps = pyo.Constraint(range(1, n), rule=lambda m, i: (-1, m.x[i] - m.x[i - 1], 1))
    m.part = pyo.Block()
    m.part.cap = pyo.Constraint(expr=m.x[3] <= 2.5)
    m.extra = pyo.ConstraintList()
    m.cost = pyo.Objective(expr=sum((m.x[i] - m.target[i]) ** 2 for i in range(n)) + m.shift**2)
    return m


def toggle(component):
    (component.deactivate if component.active else component.activate)()


def flip_sense(m, _):
    m.cost.set_value(-m.cost.expr)
    m.cost.sense = -m.cost.sense


def replace_constraint(m, r):
    m.part.del_component("cap")
    m.part.cap = pyo.Constraint(expr=m.x[4] + m.x[5] <= 2 + r)


def add_variable(m, r):
    variable = pyo.Var(bounds=(0, 1))
    m.add_component(f"added{len(m.component_map(pyo.Var))}", variable)
    m.extra.add(m.x[5] <= 1 + r + variable)
    m.cost.expr += int(m.cost.sense) * variable**2


def drop_constraint(m, _):
    for key in list(m.extra)[:1]:
        del m.extra[key]


EDITS = [
    lambda m, r: m.target[2].set_value(-r),
    lambda m, r: m.budget.set_value(3 + r),
    lambda m, r: m.weight.set_value(1 + r),
    lambda m, r: m.weight.set_value(0),
    lambda m, r: m.top.set_value(1 + r),
    lambda m, r: m.x[4].setub(1 + r),
    lambda m, r: setattr(m.x[5], "domain", pyo.UnitInterval if m.x[5].domain is pyo.Reals else pyo.Reals),
    lambda m, r: m.shift.fix(r),
    lambda m, r: m.shift.unfix(),
    lambda m, r: m.x[0].fix(r),
    lambda m, r: m.x[0].unfix(),
    lambda m, r: m.inner.set_value((2 + r) * m.x[1] + m.x[3]),
    lambda m, r: m.outer.set_value(2 * m.inner - r),
    lambda m, r: m.steps[2].set_value(m.x[2] - m.x[1] == r / 4),
    lambda m, r: m.extra.add(m.x[1] + m.x[4] <= 2 + r),
    lambda m, r: toggle(m.spend),
    lambda m, r: toggle(m.part),
    flip_sense,
    replace_constraint,
    add_variable,
    drop_constraint,
]


@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_edits_matches_a_fresh_solver(seed):
    rng = np.random.default_rng(seed)
    m, solver = build(), SolverFactory("ipm", solver_options={"tol": 1e-10})
    solver.solve(m)
    for index in rng.permutation(2 * len(EDITS)):
        EDITS[index // 2](m, rng.uniform(0.1, 0.9))
        kept = solver.solve(m)
        fresh = SolverFactory("ipm").solve(m, load_solutions=False, solver_options={"tol": 1e-10})
        assert kept.incumbent_objective == near(fresh.incumbent_objective)
        assert kept.incumbent_objective == near(pyo.value(m.cost))
        values = [{x.name: v for x, v in results.solution_loader.get_vars().items()} for results in (kept, fresh)]
        assert values[0] == pytest.approx(values[1], abs=1e-3)


def test_only_what_changed_is_compiled_and_handed_over(monkeypatch):
    m, solver = build(1000), SolverFactory("ipm")
    solver.solve(m)
    walked, updates = [], []
    walk, update = TermReader._read, ipm_plugin.Solver.update
    monkeypatch.setattr(TermReader, "_read", lambda *a: walked.append(walk(*a)) or walked[-1])
    monkeypatch.setattr(ipm_plugin.Solver, "update", lambda s, **f: updates.append(set(f)) or update(s, **f))

    for param, expressions, fields in [
        (None, 0, []),
        (m.budget, 0, [{"u"}]),
        (m.weight, 1, [{"A"}]),
        (m.top, 0, [{"ub"}]),
        (m.target[700], 1, [{"q", "offset"}]),
    ]:
        walked.clear()
        updates.clear()
        if param is not None:
            param.value += 0.25
        results = solver.solve(m)
        assert (len(walked), updates) == (expressions, fields)
        assert all(len(linear) < 300 for _, linear, *_ in walked)
        assert results.extra_info.result.stats.analyses == 0


def test_earlier_results_stay_valid():
    m, solver = build(), SolverFactory("ipm")
    first = solver.solve(m)
    x, price = m.x[0].value, first.solution_loader.get_duals()[m.spend]
    m.spend.deactivate()
    solver.solve(m)
    assert m.x[0].value > x + 0.1
    first.solution_loader.load_vars()
    assert (m.x[0].value, first.solution_loader.get_duals()[m.spend]) == (x, price)


@pytest.mark.parametrize(
    "spoil", [lambda m: m.x[0] * m.x[1] * m.x[2], lambda m: -5 * m.x[0] ** 2], ids=["cubic", "concave"]
)
def test_a_refusal_does_not_spoil_the_next_solve(spoil):
    m, solver = build(), SolverFactory("ipm")
    solver.solve(m)
    cost = m.cost.expr
    m.budget = 2
    m.cost.set_value(cost + spoil(m))
    with pytest.raises(IncompatibleModelError):
        solver.solve(m)
    m.cost.set_value(cost)
    solver.solve(m)
    assert pyo.value(m.spend.body) == near(2)


def test_a_variable_that_turns_integer_is_refused():
    m, solver = build(), SolverFactory("ipm")
    solver.solve(m)
    m.x[3].domain = pyo.Integers
    with pytest.raises(IncompatibleModelError, match=r"x\[3\]"):
        solver.solve(m)


def test_inputs_that_cannot_be_watched_are_read_again():
    m, solver = build(), SolverFactory("ipm")
    limits = [0.5]
    m.limit = pyo.ExternalFunction(lambda index: limits[int(index)])
    m.extra.add(m.x[0] <= m.limit(0))
    solver.solve(m)
    assert m.x[0].value == near(0.5)
    limits[0] = 0.25
    solver.solve(m)
    assert m.x[0].value == near(0.25)


def test_copies_and_other_models_start_afresh():
    m, solver = build(), pyo.SolverFactory("ipm")
    solver.solve(m)
    twin, twin_solver = copy.deepcopy((m, solver))
    twin.budget = 2
    twin_solver.solve(twin)
    assert (pyo.value(m.spend.body), pyo.value(twin.spend.body)) == near((6, 2))
    first = weakref.ref(m)
    del m
    solver.solve(twin)
    gc.collect()
    assert first() is None
