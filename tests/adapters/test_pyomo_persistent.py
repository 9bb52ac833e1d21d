"""Persistent methods, growing models, integers and fixed variables in Pyomo."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError

import ipm_plugin as ipm
import ipm_plugin.adapters.pyomo  # noqa: F401


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 9))
    m.need = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    m.cost = pyo.Objective(expr=m.x[0] + 2 * m.x[1])
    return m


@pytest.mark.parametrize("name", ["ipm", "ipm_persistent"])
def test_the_classic_calls_rule(m, name):
    solver = pyo.SolverFactory(name)
    with pytest.raises(RuntimeError, match="set_instance"):
        solver.solve()
    solver.set_instance(m)
    m.cap = pyo.Constraint(expr=m.x[0] <= 1)
    solver.add_constraint(m.cap)
    solver.solve(save_results=False, load_solutions=False)
    assert m.x[0].value is None
    solver.load_vars()
    solver.load_duals()
    assert (m.cost(), m.dual[m.need], m.dual[m.cap]) == pytest.approx((5, 2, -1))
    solver.remove_constraint(m.cap)
    for _ in range(2):
        solver.solve()
        assert m.cost() == pytest.approx(3)
    m.new = pyo.Var(bounds=(0, 1))
    solver.add_column(m, m.new, 0.5, [m.need], [2])
    solver.solve()
    assert m.cost() == pytest.approx(1.5)
    m.other = pyo.Objective(expr=m.x[1], sense=pyo.maximize)
    solver.set_objective(m.other)
    solver.solve()
    assert m.x[1].value == pytest.approx(9)


def test_the_new_interface_follows_the_model_unless_told_not_to(m):
    solver = NewFactory("ipm")
    solver.set_instance(m)
    solver.remove_constraints([m.need])
    assert solver.is_persistent() and solver.solve(m).incumbent_objective == pytest.approx(3)
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    m.cap = pyo.Constraint(expr=m.x[0] <= 1)
    assert solver.solve(m).incumbent_objective == pytest.approx(3)
    solver.add_constraints([m.cap])
    assert solver.solve(m).incumbent_objective == pytest.approx(5)
    solver.remove_constraints([m.need])
    assert [solver.solve(m).incumbent_objective for _ in range(2)] == pytest.approx([0, 0])


def test_column_generation_pivots_from_the_last_basis():
    widths, demand = [45, 36, 31, 14], [97, 610, 395, 211]
    patterns = [p for p in np.ndindex(3, 3, 4, 8) if np.dot(p, widths) <= 100]
    m, solver = pyo.ConcreteModel(), NewFactory("ipm")
    m.cut = pyo.VarList(domain=pyo.NonNegativeReals)
    first = [m.cut.add() for _ in widths]
    m.order = pyo.Constraint(range(4), rule=lambda m, i: 100 // widths[i] * first[i] >= demand[i])
    m.rolls = pyo.Objective(expr=sum(first))
    while True:
        results = solver.solve(m)
        prices = [solver.get_duals()[row] for row in m.order.values()]
        if np.dot(best := max(patterns, key=lambda p: np.dot(p, prices)), prices) <= 1 + 1e-7:
            break
        solver.add_column(m, m.cut.add(), 1, list(m.order.values()), list(best))
    assert m.rolls() == pytest.approx(452.25) and results.extra_info.result.stats.backend == "simplex"


def test_integers_are_relaxed_on_request_or_pinned_by_their_bounds(m):
    m.x[0].domain, solver = pyo.Binary, pyo.SolverFactory("ipm")
    for keywords in ({"relax_integers": True}, {"options": {"relax_integers": "true"}}):
        solver.solve(m, **keywords)
        assert m.cost() == pytest.approx(5)
    with pytest.raises(IncompatibleModelError, match="relax_integers"):
        solver.solve(m)
    m.x[0].setub(0)
    solver.solve(m)
    assert m.cost() == pytest.approx(6)
    m.x[0].bounds = 0.5, 0.5
    with pytest.raises(IncompatibleModelError, match=r"x\[0\]"):
        solver.solve(m)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fixed_variable_has_its_value_and_reduced_cost(m, sign):
    m.x[1].fix(1)
    m.cost.expr, m.cost.sense = sign * (m.x[0] + 2 * m.x[1] + m.x[0] * m.x[1]), sign
    loader = NewFactory("ipm").solve(m).solution_loader
    assert loader.get_vars([m.x[1]])[m.x[1]] == 1 and loader.get_reduced_costs()[m.x[1]] == pytest.approx(sign * 2)


def test_write_saves_the_model_in_its_own_terms(m, tmp_path):
    m.cost.sense = pyo.maximize
    results = pyo.SolverFactory("ipm").solve(m, write=tmp_path / "bug.mps", options={"crossover": True})
    saved = ipm.read(tmp_path / "bug.mps")
    assert (saved.variable_names, saved.row_names) == (("x[0]", "x[1]"), ("need",))
    assert ipm.solve(saved).objective == pytest.approx(27) and results.timing_info["wall_time"] > 0


def test_crossover_gives_a_vertex(m):
    m.cost.expr = m.x[0] + m.x[1]
    pyo.SolverFactory("ipm").solve(m, options={"crossover": True})
    assert sorted(x.value for x in m.x.values()) == [0, 3]


def test_the_l_shaped_method_solves_the_farmers_problem():
    pytest.importorskip("mpi4py.MPI")
    farmer = pytest.importorskip("mpisppy.tests.examples.farmer")
    from mpisppy.opt.lshaped import LShapedMethod

    names = [f"scen{k}" for k in range(3)]
    options = {"root_solver": "ipm", "sp_solver": "ipm", "valid_eta_lb": dict.fromkeys(names, -432000), "max_iter": 30}
    method = LShapedMethod(options, names, farmer.scenario_creator, scenario_creator_kwargs={"num_scens": 3})
    assert method.lshaped_algorithm().problem.lower_bound == pytest.approx(-108390, rel=1e-6)


def test_the_reduced_cost_of_a_fixed_variable_is_that_of_its_solve(m):
    m.price = pyo.Param(initialize=5, mutable=True)
    m.share = pyo.Expression(expr=3 * m.x[1])
    m.need.set_value(m.x[0] + m.share >= 7)
    m.cost.set_value(m.x[0] + m.price * m.x[1] ** 2)
    m.x[1].fix(2)
    solver = NewFactory("ipm")
    loader = solver.solve(m).solution_loader
    m.price, m.x[1].fixed = 1, False
    m.share.set_value(m.x[1])
    m.need.set_value(m.x[0] + m.share >= 4)
    solver.solve(m)
    assert loader.get_reduced_costs()[m.x[1]] == pytest.approx(2 * 5 * 2 - 3)
    assert (m.price.value, m.x[1].fixed, m.x[1].value) == (1, False, pytest.approx(0.5))
    assert m.share.expr is m.x[1]


def test_a_message_names_the_models_constraints(m):
    m.need.set_value(m.x[0] + 3 * m.x[1] >= 35)
    options = {
        "solver_options": {"max_iter": 0},
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
    }
    assert "Still violated: need by" in NewFactory("ipm").solve(m, **options).extra_info.message
