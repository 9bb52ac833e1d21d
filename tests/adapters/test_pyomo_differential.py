"""Random Pyomo models and edits: HiGHS gives the status and the objective, and the model itself judges the rest."""

import random

import pytest

pyo = pytest.importorskip("pyomo.environ")
pytest.importorskip("highspy")

from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.core.expr import identify_variables  # noqa: E402
from pyomo.repn import generate_standard_repn  # noqa: E402
from random_pyomo import RandomModel, check_limits, slope  # noqa: E402

import ipm_plugin.adapters.pyomo  # noqa: E402, F401

TOL = 1e-5
FAR = 1e5  # no optimum of these models lies so far out


def highs(model):
    keywords = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    return SolverFactory("highs").solve(model, solver_options={"qp_iteration_limit": 1000}, **keywords)


def copy_for_highs(model):
    """With the sums multiplied out, since Pyomo's interface to HiGHS refuses many products."""
    copy = model.clone()
    rows = list(copy.component_data_objects(pyo.Constraint, active=True))
    used = [variable for part in (copy.cost, *rows) for variable in identify_variables(part.expr, include_fixed=False)]
    copy.anchor = pyo.Var(bounds=(0, 0))  # HiGHS gives no verdict on a model without variables
    copy.zero = pyo.Param(initialize=0, mutable=True)
    copy.flat = pyo.ConstraintList()
    copy.flat.add(copy.zero * sum(used) + copy.anchor <= 1)  # keeps the bounds of variables that cancel
    copy.cost.set_value(generate_standard_repn(copy.cost.expr).to_expression() + copy.anchor)
    for row in rows:
        body = generate_standard_repn(row.body).to_expression() + copy.anchor
        if row.has_lb() and row.has_ub() and row.lb > row.ub:
            copy.flat.add(copy.anchor >= 1)  # Pyomo refuses crossed numbers
        else:
            copy.flat.add((row.lb, body, row.ub))
        row.deactivate()
    return copy


def peer_answer(model):
    """Whether the model is feasible, and its optimal objective if HiGHS finds one."""
    copy = copy_for_highs(model)
    results = highs(copy)
    if results.solution_status.name == "optimal":
        # HiGHS regularizes a QP, and so finds a remote optimum where there is none.
        is_remote = max(map(abs, results.solution_loader.get_vars().values())) > FAR
        return True, None if is_remote else results.incumbent_objective
    copy.cost.set_value(copy.anchor)
    return highs(copy).solution_status.name == "optimal", None


def check_optimality(model):
    sign = int(model.cost.sense)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    for row in rows:
        check_limits(pyo.value(row.body), row.lb, row.ub, sign * model.dual[row])
        slacks = [side - pyo.value(row.body) for side in (row.lb, row.ub) if side is not None]
        assert abs(model.slack[row]) == pytest.approx(max(map(abs, slacks)), abs=TOL)

    lagrangian = model.cost.expr - sum(model.dual[row] * row.body for row in rows if model.dual[row])
    for variable in identify_variables(lagrangian):
        rc = model.rc[variable]
        assert rc == pytest.approx(slope(lagrangian, variable), rel=TOL, abs=TOL)
        assert model.lrc[variable] + model.urc[variable] == rc
        assert sign * model.lrc[variable] >= 0 >= sign * model.urc[variable]
    for variable, rc in model.rc.items():
        if not variable.fixed:
            check_limits(variable.value, variable.lb, variable.ub, sign * rc)


def test_solves_and_re_solves_agree_with_highs_and_with_the_model(model_seed):
    generator = RandomModel(model_seed)
    model = generator.model
    solver = pyo.SolverFactory("ipm")
    is_deferred = random.Random(model_seed).random() < 0.3
    for _ in range(3):
        is_feasible, objective = peer_answer(model)
        results = solver.solve(model, load_solutions=not is_deferred)
        if is_deferred:
            model.solutions.load_from(results)
        status = str(results.solver.termination_condition)
        if status == "optimal":
            assert results.solver.status == "ok"
            check_optimality(model)
            assert results.problem.upper_bound == pytest.approx(pyo.value(model.cost), rel=TOL, abs=TOL)
        if objective is not None:
            assert status == "optimal"
            assert pyo.value(model.cost) == pytest.approx(objective, rel=TOL, abs=TOL)
        elif not is_feasible:
            assert status == "infeasible"
        else:
            # HiGHS misses the optimum of some QPs. Ours has been proved on the model itself.
            assert status == "unbounded" or (status == "optimal" and generator.is_quadratic)
        generator.edit()
