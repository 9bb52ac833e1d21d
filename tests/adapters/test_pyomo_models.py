"""What the Pyomo adapter makes of each kind of model, and what it refuses."""

import math

import pytest

from ipm_plugin.driver import verdict

pyo = pytest.importorskip("pyomo.environ")

from experiment import changed  # noqa: E402
from pyomo import dae, gdp  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402
from pyomo.core.base import constraint, objective  # noqa: E402
from pyomo.core.base.matrix_constraint import MatrixConstraint  # noqa: E402

import ipm_plugin.adapters.pyomo  # noqa: E402, F401
from ipm_plugin.parameters.tuning import SIMPLEX  # noqa: E402


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def solve(model):
    for name in ("dual", "rc", "slack"):
        if model.component(name) is None:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return pyo.SolverFactory("ipm").solve(model)


def box():
    """min x + 2y over [0, 4]² with x + y ≥ 5, solved by (4, 1)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.y = pyo.Var(bounds=(0, 4))
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    m.need = pyo.Constraint(expr=m.x + m.y >= 5)
    return m


@pytest.mark.parametrize("sign", [1, -1])
def test_suffixes_are_derivatives_of_the_objective_in_both_senses(sign):
    m = box()
    m.cost.set_value(sign * (m.x + 2 * m.y + 7))
    m.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    m.below = pyo.Constraint(expr=m.x + 1 <= 8)
    m.above = pyo.Constraint(expr=m.y >= -2)
    m.between = pyo.Constraint(expr=(-10, m.x - m.y, 4))
    m.unlimited = pyo.Constraint(expr=m.x <= math.inf)
    problem = solve(m).problem
    assert (m.x.value, m.y.value) == near((4, 1))
    assert (problem.lower_bound, problem.upper_bound) == near((13 * sign, 13 * sign))
    rows = (m.need, m.below, m.above, m.between)
    assert [m.dual[row] for row in rows] == near([2 * sign, 0, 0, 0])
    assert [m.slack[row] for row in rows] == near([0, 3, -3, -13])
    assert (m.rc[m.x], m.rc[m.y]) == near((-sign, 0))
    assert m.unlimited not in m.slack


@pytest.mark.parametrize(("target", "x", "dual"), [(5, 2, -6), (-5, -1, 8), (1, 1, 0)])
def test_a_range_has_one_signed_dual(target, x, dual):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - target) ** 2)
    m.range = pyo.Constraint(expr=(0, m.x + 1, 3))
    solve(m)
    assert (m.x.value, m.dual[m.range]) == near((x, dual))


def test_cross_terms_count_once():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2 + 0.25 * m.x * m.y + 0.75 * m.y * m.x - 3 * m.x)
    assert solve(m).problem.upper_bound == near(-3)
    assert (m.x.value, m.y.value) == near((2, -1))


def test_blocks_references_and_deactivated_parts():
    m = box()
    m.part = pyo.Block([1, 2])
    m.part[1].cap = pyo.Constraint(expr=m.x <= 3)
    m.part[2].cap = pyo.Constraint(expr=m.x <= 2)
    m.part[2].curve = pyo.Constraint(expr=pyo.sin(m.x) == 0)
    m.caps = pyo.Reference(m.part[:].cap)
    m.part[2].cap.deactivate()
    m.part[2].deactivate()
    assert solve(m).problem.number_of_constraints == 2
    assert (m.x.value, m.dual[m.part[1].cap]) == near((3, -1))


def test_a_block_is_solved_on_its_own():
    m = box()
    m.part = pyo.Block()
    m.part.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    solve(m.part)
    assert m.x.value == near(3)
    assert m.y.value is None


def test_fixed_variables_are_constants_and_unused_ones_stay_stale():
    m = box()
    m.on = pyo.Var(domain=pyo.Binary)
    m.unused = pyo.Var(domain=pyo.Integers, initialize=3)
    m.cap = pyo.Constraint(expr=m.on * m.x <= 2 * pyo.exp(m.on - 1))
    m.on.fix(1)
    solve(m)
    assert (m.x.value, m.y.value, m.unused.value) == near((2, 3, 3))
    assert m.unused.stale and not m.x.stale


def test_conditions_and_external_functions_of_constants():
    m = box()
    m.switch = pyo.Param(initialize=1, mutable=True)
    m.z = pyo.Var()
    m.z.fix(1)
    m.double = pyo.ExternalFunction(lambda number: 2 * number)
    m.cap = pyo.Constraint(expr=m.double(m.z) * pyo.Expr_if(m.switch >= 1, m.x, m.y) <= 6)
    solve(m)
    assert (m.x.value, m.y.value) == near((3, 2))
    m.z.unfix()
    with pytest.raises(IncompatibleModelError, match="'cap' is not proved convex"):
        solve(m)


def test_domains_bound_variables():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.UnitInterval, bounds=(-3, 3))
    m.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(2, None))
    m.z = pyo.Var(domain=pyo.NonPositiveReals)
    m.cost = pyo.Objective(expr=m.y - m.x - m.z)
    solve(m)
    assert (m.x.value, m.y.value, m.z.value) == near((1, 2, 0))


def test_a_constant_row_holds_up_to_rounding_or_is_named():
    m = box()
    m.z = pyo.Var()
    m.constant = pyo.Constraint(expr=m.z + 0.1 == 0.3)
    m.z.fix(0.2)
    pyo.assert_optimal_termination(solve(m))
    assert m.dual[m.constant] == 0
    m.z.fix(0.201)
    solver = solve(m).solver
    assert solver.termination_condition == "infeasible"
    assert "constant depends on no free variable" in solver.message


def test_crossed_bounds_are_named():
    m = box()
    m.y.setlb(5)
    solver = solve(m).solver
    assert solver.termination_condition == "infeasible"
    assert "no value of y" in solver.message


def test_models_without_objective_or_variables():
    m = box()
    m.cost.deactivate()
    m.tie = pyo.Constraint(expr=m.x == m.y + 4)
    m.y.setlb(None)
    m.x.setub(5)
    m.need.set_value(m.x + m.y == 5)
    solve(m)
    assert (m.x.value, m.y.value) == near((4.5, 0.5))
    m.cost.activate()
    m.x.fix(4.5)
    m.y.fix(0.5)
    assert solve(m).problem.upper_bound == near(5.5)
    pyo.assert_optimal_termination(solve(pyo.ConcreteModel()))


@pytest.mark.parametrize("templated", [False, True])
def test_abstract_and_templated_models(monkeypatch, templated):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", templated)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", templated)
    abstract = pyo.AbstractModel()
    abstract.items_ = pyo.RangeSet(3)
    abstract.least = pyo.Param(abstract.items_, mutable=True)
    abstract.x = pyo.Var(abstract.items_)
    abstract.floor = pyo.Constraint(abstract.items_, rule=lambda m, i: m.x[i] >= m.least[i])
    abstract.cost = pyo.Objective(rule=lambda m: sum(m.least[i] * m.x[i] for i in m.items_))
    with pytest.raises(IncompatibleModelError, match="create_instance"):
        pyo.SolverFactory("ipm").solve(abstract)
    m = abstract.create_instance({None: {"least": {1: 2, 2: 3, 3: 5}}})
    assert hasattr(m.floor[1], "template_expr") == templated
    assert solve(m).problem.upper_bound == near(38)
    assert [m.dual[row] for row in m.floor.values()] == near([2, 3, 5])


def test_matrix_constraints():
    m = box()
    m.rows = MatrixConstraint([1.0, -1.0], [0, 1], [0, 2], [None], [1.0], [m.x, m.y])
    solve(m)
    assert (m.x.value, m.y.value, m.dual[m.rows[0]]) == near((3, 2, -0.5))


def undiscretized(m):
    m.time = dae.ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.time)
    return dae.DerivativeVar(m.level)


def integer(m):
    m.culprit = pyo.Var(domain=pyo.Integers)
    m.tie = pyo.Constraint(expr=m.culprit == m.x)


def special_ordered_set(m):
    m.pair = pyo.Var([1, 2], bounds=(0, 1))
    return pyo.SOSConstraint(var=m.pair, sos=1)


def logic(m):
    m.truth = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~m.truth)


def sole_objective(expression):
    def build(m):
        m.cost.deactivate()
        return pyo.Objective(expr=expression(m))

    return build


UNSUPPORTED = {
    "integer": integer,
    "sos": special_ordered_set,
    "logic": logic,
    "derivative": undiscretized,
    "disjunction": lambda m: gdp.Disjunction(expr=[[m.x <= 1], [m.y <= 1]]),
    "quadratic constraint": lambda m: pyo.Constraint(expr=m.x * m.y <= 9),
    "nonlinear constraint": lambda m: pyo.Constraint(expr=pyo.exp(m.x) >= 9),
    "second objective": lambda m: pyo.Objective(expr=m.x),
    "cubic objective": sole_objective(lambda m: m.x**3 * m.y),
    "nonconvex objective": sole_objective(lambda m: m.x * m.y),
}


@pytest.mark.parametrize("kind", UNSUPPORTED)
def test_unsupported_components_are_refused_by_name(kind):
    m = box()
    if (component := UNSUPPORTED[kind](m)) is not None:
        m.culprit = component
    with pytest.raises(IncompatibleModelError, match="'culprit"):
        solve(m)


def seating():
    """Every plan is optimal, so the interior answer is wholly fractional."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), range(5), bounds=(0, 1))
    m.guests = pyo.Constraint(range(5), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.seats = pyo.Constraint(range(5), rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.cost = pyo.Objective(expr=sum((i + j) * m.x[i, j] for i, j in m.x))
    return m


@pytest.mark.parametrize(("options", "seated"), [({}, 5), ({"crossover": False}, 0)])
def test_an_lp_ends_at_a_vertex_unless_told_otherwise(options, seated):
    m = seating()
    pyo.SolverFactory("ipm").solve(m, options=options)
    assert sum(int(x.value) for x in m.x.values()) == seated


def test_only_a_crossover_that_was_not_asked_for_is_skipped_when_dear():
    with changed(SIMPLEX, negligible_work=0, unasked_share=1e-9):
        results = [pyo.SolverFactory("ipm").solve(seating(), options=given) for given in ({}, {"crossover": True})]
    assert ["no vertex" in result.solver.message for result in results] == [True, False]
    assert all(map(pyo.check_optimal_termination, results))


@pytest.mark.parametrize("bad", [math.nan, math.inf, None])
@pytest.mark.parametrize(
    ("place", "name"),
    [
        (lambda m: m.need.set_value(m.p * m.x + m.y >= 5), "need"),
        (lambda m: m.need.set_value(m.x + m.y >= m.p), "need"),
        (lambda m: m.need.set_value(m.x + m.y - m.p >= 5), "need"),
        (lambda m: m.cost.set_value(m.p * m.x**2), "cost"),
        (lambda m: m.y.setlb(m.p), "y"),
    ],
)
def test_bad_numbers_are_refused_by_name(place, name, bad):
    m = box()
    m.p = pyo.Param(mutable=True, within=pyo.Any)
    if bad is not None:
        m.p = bad
    place(m)
    with pytest.raises(ValueError, match=rf"'{name}'|Param value \(p\)"):
        solve(m)


def stalling(solved):
    return lambda *given: solved(*given)._replace(status=verdict.Status.OPTIMAL_INACCURATE)


def test_a_stall_is_not_called_optimal(monkeypatch):
    m = box()
    monkeypatch.setattr(verdict, "from_the_interior", stalling(verdict.from_the_interior))
    solver = solve(m).solver
    assert (solver.status, solver.termination_condition) == ("warning", "unknown")


def test_a_fixed_variable_conflicts_in_small_units_too():
    m = box()
    m.dose = pyo.Var()
    m.dose.fix(5e-9)
    m.limit = pyo.Constraint(expr=m.dose <= 1e-9)
    assert solve(m).solver.termination_condition == "infeasible"
