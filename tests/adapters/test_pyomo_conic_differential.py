"""Random Pyomo models with quadratic constraints: Clarabel gives the status and the objective, through CVXPY."""

import pytest

pyo = pytest.importorskip("pyomo.environ")
cp = pytest.importorskip("cvxpy")
pytest.importorskip("clarabel")

import numpy as np  # noqa: E402
from pyomo.core.expr import identify_variables  # noqa: E402
from pyomo.repn import generate_standard_repn  # noqa: E402
from random_pyomo import RandomConicModel, check_limits, slope  # noqa: E402

import ipm_plugin.adapters.pyomo  # noqa: E402, F401

TOL = 1e-5


def peer_answer(generator):
    """The cones are stated from the generator's own record, not from the expanded constraints."""
    model = generator.model
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    used = (v for part in (model.cost, *rows) for v in identify_variables(part.expr, include_fixed=False))
    variables = list(pyo.ComponentMap((v, None) for v in used))
    place = pyo.ComponentMap((v, j) for j, v in enumerate(variables))
    x = cp.Variable(len(variables) + 1)

    def affine(expression):
        terms = generate_standard_repn(expression)
        a = np.zeros(x.size)
        a[[place[v] for v in terms.linear_vars]] = terms.linear_coefs
        return a @ x + terms.constant

    limited = [(x[j], v.lb, v.ub) for j, v in enumerate(variables)]
    limited += [(affine(row.body), row.lb, row.ub) for row in rows if row not in generator.forms]
    constraints = [body >= lower for body, lower, _ in limited if lower is not None]
    constraints += [body <= upper for body, _, upper in limited if upper is not None]
    for row in filter(generator.forms.__contains__, rows):
        squares, factors = generator.forms[row]
        v = [2 * pyo.value(weight) ** 0.5 * affine(inner) for weight, inner in squares]
        f, g = map(affine, [*factors, 1][:2])
        constraints.append(cp.SOC(f + g, cp.hstack([f - g, *v])))
    sign = int(model.cost.sense)
    terms = generate_standard_repn(model.cost.expr)
    Q = np.zeros((x.size, x.size))
    for (a, b), coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
        Q[place[a], place[b]] += sign * coefficient / 2
    cost = sign * affine(model.cost.expr) + cp.quad_form(x, cp.psd_wrap(Q + Q.T))
    problem = cp.Problem(cp.Minimize(cost), constraints)
    try:
        problem.solve(solver="CLARABEL")
    except cp.SolverError:
        return None, None
    if problem.status == "optimal" and abs(x.value).max() > 1e4:  # the optimum may not be attained
        return None, None
    return problem.status, sign * problem.value


def check_optimality(model):
    sign = int(model.cost.sense)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    for row in rows:
        body = pyo.value(row.body)
        size = 100 if row.parent_component() is model.curved else 1  # squares are large
        sides = [None if side is None else side / size for side in (row.lb, row.ub)]
        check_limits(body / size, *sides, sign * model.dual[row])
        slack = max((side - body for side in (row.lb, row.ub) if side is not None), key=abs)
        assert abs(model.slack[row]) == pytest.approx(abs(slack), abs=TOL)
    if all(abs(model.dual[row]) < 1e4 for row in rows):  # no cone is at its apex
        lagrangian = model.cost.expr - sum(model.dual[row] * row.body for row in rows if model.dual[row])
        for variable in identify_variables(lagrangian):
            size = 1 + sum(abs(model.dual[row] * slope(row.body, variable)) for row in rows)
            assert model.rc[variable] == pytest.approx(slope(lagrangian, variable), rel=TOL, abs=1e-3 * size)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_solves_and_re_solves_agree_with_clarabel_and_with_the_model(model_seed):
    generator = RandomConicModel(model_seed)
    model = generator.model
    solver = pyo.SolverFactory("ipm")
    for _ in range(3):
        expected, objective = peer_answer(generator)
        results = solver.solve(model)
        status = str(results.solver.termination_condition)
        if expected == "optimal":
            assert (status, results.solver.status) == ("optimal", "ok")
            assert pyo.value(model.cost) == pytest.approx(objective, rel=TOL, abs=TOL)
            assert results.problem.lower_bound == pytest.approx(results.problem.upper_bound, rel=TOL, abs=TOL)
            check_optimality(model)
        elif expected == "infeasible":
            assert status == "infeasible"
        elif expected == "unbounded":
            assert status in ("unbounded", "infeasible")  # Clarabel proves only that there is a ray
        generator.edit()
