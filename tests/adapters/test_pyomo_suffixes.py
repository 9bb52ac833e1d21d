"""Which import suffixes are filled, by which route, and the reduced costs of fixed variables."""

import pickle

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402

import ipm_plugin.adapters.pyomo  # noqa: E402, F401


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def declare(block, *names):
    for name in names:
        block.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))


def plants(sign=1):
    """The cheap plant is at its upper bound, the dear one at its lower, and the middle one sets the price 2."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["cheap", "middle", "dear", "fixed"], domain=pyo.NonNegativeReals, bounds=(None, 4))
    m.x["fixed"].fix(1)
    m.price = pyo.Param(initialize=7, mutable=True)
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 6)
    cost = m.x["cheap"] + 2 * m.x["middle"] + 5 * m.x["dear"] + m.price * m.x["fixed"]
    m.cost = pyo.Objective(expr=sign * cost, sense=sign)
    return m


def classic(m):
    pyo.SolverFactory("ipm").solve(m)


def classic_deferred(m):
    m.solutions.load_from(pyo.SolverFactory("ipm").solve(m, load_solutions=False))


def new(m):
    SolverFactory("ipm").solve(m)


def new_deferred(m):
    SolverFactory("ipm").solve(m, load_solutions=False).solution_loader.load_solution()


@pytest.mark.parametrize("route", [classic, classic_deferred, new, new_deferred])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_reduced_cost_goes_to_the_bound_that_is_active(route, sign):
    m = plants(sign)
    declare(m, "rc", "lrc", "urc")
    route(m)
    assert [sign * m.rc[x] for x in m.x.values()] == near([-1, 0, 3, 5])
    assert [sign * m.lrc[x] for x in m.x.values()] == near([0, 0, 3, 5])
    assert [sign * m.urc[x] for x in m.x.values()] == near([-1, 0, 0, 0])


@pytest.mark.parametrize("patterns", [["lrc", "urc"], [".rc"]])
def test_suffixes_may_be_asked_for_by_keyword(patterns, tmp_path):
    m = plants()
    results = pyo.SolverFactory("ipm").solve(m, suffixes=patterns, load_solutions=False, symbolic_solver_labels=True)
    assert results.solution(0).variable["x[cheap]"] == near({"Value": 4, "Lrc": 0, "Urc": -1})
    declare(m, "lrc")
    m.solutions.load_from(results)
    assert pickle.loads(pickle.dumps(m)).x["cheap"].value == near(4)
    assert m.lrc[m.x["dear"]] == near(3)
    for kind in ("json", "yaml"):
        results.write(filename=str(tmp_path / kind), format=kind)
        assert "Urc" in (tmp_path / kind).read_text()


@pytest.mark.parametrize("route", [classic, new])
def test_each_block_gets_its_own_numbers(route):
    m = pyo.ConcreteModel()
    m.first, m.second = plants(), plants()
    for block in (m.first, m.second):
        block.cost.deactivate()
        declare(block, "dual", "urc")
    m.cost = pyo.Objective(expr=m.first.cost.expr + 10 * m.second.cost.expr)
    route(m)
    assert (m.first.dual[m.first.need], m.first.urc[m.first.x["cheap"]]) == near((2, -1))
    assert dict(m.second.dual) == {m.second.need: near(20)}
    assert (m.second.urc[m.second.x["cheap"]], len(m.second.urc)) == near((-10, 4))


@pytest.mark.parametrize("route", [classic, classic_deferred, new, new_deferred])
def test_a_suffix_that_stays_empty_is_named_once_in_each_solve(route, caplog):
    m = plants()
    m.part = pyo.Block()
    declare(m, "dual", "urc", "slack", "switched_off")
    m.switched_off.deactivate()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    route(m)
    assert caplog.messages == []
    declare(m.part, "iis")
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    route(m)
    route(m)
    first, second = caplog.messages
    assert first == second and "'ipopt_zL_out', 'part.iis'" in first


EDITS = {  # with the reduced cost of the fixed variable after a new solve
    "param": (lambda m: m.price.set_value(3), 1),
    "value": (lambda m: m.x["fixed"].fix(3), 6),
    "unfix": (lambda m: m.x["fixed"].unfix(), 5),
    "fix another": (lambda m: m.x["middle"].fix(0), 2),
    "constraint": (lambda m: m.need.set_value(sum(m.x.values()) + m.x["fixed"] >= 7), 3),
    "deactivate": (lambda m: m.need.deactivate(), 7),
    "delete": (lambda m: m.del_component("need"), 7),
    "objective": (lambda m: m.cost.set_value(3 * m.cost.expr), 15),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_fixed_variables_reduced_cost_changes_with_the_next_solve_and_not_before(name):
    edit, expected = EDITS[name]
    m, solver = plants(), SolverFactory("ipm")
    first = solver.solve(m).solution_loader
    edit(m)
    assert solver.get_reduced_costs()[m.x["fixed"]] == near(5)
    solver.solve(m)
    assert solver.get_reduced_costs()[m.x["fixed"]] == near(expected)
    assert first.get_reduced_costs()[m.x["fixed"]] == near(5)


@pytest.mark.parametrize("name", ["param", "value", "unfix"])
def test_loading_after_an_edit_gives_the_reduced_cost_of_the_solve(name):
    m = plants()
    declare(m, "rc")
    results = pyo.SolverFactory("ipm").solve(m, load_solutions=False)
    edit, _ = EDITS[name]
    edit(m)
    m.solutions.load_from(results)
    assert m.rc[m.x["fixed"]] == near(5)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        (lambda m: m.p * ((m.x * (2 + m.f) - 6) * (m.x * (2 + m.f) - 6) * m.p), 0),
        (lambda m: m.p * ((m.x * (2 + m.f) + m.y) * (m.x * (2 + m.f) + m.y)), 2 * 2 * 10 * 3),
        (lambda m: m.f * m.x * m.y, 12),
        (lambda m: pyo.exp(m.f) * m.x + (m.f - 1) ** m.p, 3 - 2),
        (lambda m: m.f * pyo.Expr_if(m.f >= 0, m.x, m.y) + pyo.floor(m.f + 0.5) * m.y, 3),
    ],
)
def test_a_fixed_variable_may_stand_anywhere_in_a_term(term, slope):
    m = pyo.ConcreteModel()
    m.x, m.y, m.f = pyo.Var(bounds=(3, 3)), pyo.Var(bounds=(4, 4)), pyo.Var()
    m.f.fix(0)
    m.p = pyo.Param(initialize=2, mutable=True)
    m.cost = pyo.Objective(expr=term(m))
    assert SolverFactory("ipm").solve(m).solution_loader.get_reduced_costs()[m.f] == near(slope)


@pytest.mark.parametrize(("sense", "expected"), [(pyo.minimize, 2), (pyo.maximize, 5)])
def test_a_fixed_variable_in_the_sides_of_a_range(sense, expected):
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(), pyo.Var()
    m.f.fix(1)
    m.between = pyo.Constraint(expr=pyo.inequality(2 * m.f, m.x, 5 * m.f))
    m.cost = pyo.Objective(expr=m.x, sense=sense)
    assert SolverFactory("ipm").solve(m).solution_loader.get_reduced_costs()[m.f] == near(expected)
