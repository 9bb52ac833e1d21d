"""Random models give Clarabel's verdict and value, through re-solves and edits. `--models N` solves more."""

import cvxpy as cp
import numpy as np
import pytest
from ipm_plugin.adapters.cvxpy import IPM
from random_cvxpy import RandomModel

pytestmark = [pytest.mark.filterwarnings(f"ignore:.*{text}") for text in ("not DPP", "inaccurate", "invalid value")]


def peers_answer(objective, constraints):
    """On a problem of its own, since CVXPY drops its cache when the solver changes."""
    problem = cp.Problem(objective, constraints)
    try:
        problem.solve(solver="CLARABEL", ignore_dpp=True)
    except cp.SolverError:
        return "failed", None
    return problem.status, problem.value


def assert_duals_prove_the_value(problem, value):
    """With the constraints priced at their duals and dropped, nothing near the solution is better."""
    sense = 1 if isinstance(problem.objective, cp.Minimize) else -1
    lagrangian = sense * problem.objective.expr
    for constraint in problem.constraints:
        dual = np.reshape(constraint.dual_value, constraint.shape, order="F")
        assert isinstance(constraint, cp.constraints.Equality) or dual.min() >= 0
        lagrangian += cp.sum(cp.multiply(dual, constraint.expr))
    near = [cp.abs(x - x.value) <= 1 for x in problem.variables()]
    status, least = peers_answer(cp.Minimize(lagrangian), near)
    assert status != "optimal" or least == pytest.approx(sense * value, rel=1e-5, abs=1e-5)


def assert_agrees_with_the_peer(problem, checks_duals=False):
    status, value = peers_answer(problem.objective, problem.constraints)
    ours = problem.solve(solver=IPM)
    if status == "unbounded" and problem.status == "infeasible":  # Clarabel does not look for a feasible point
        status = peers_answer(cp.Minimize(0), problem.constraints)[0]
    assert problem.status in ("optimal", "infeasible", "unbounded")
    assert problem.status == status or status not in ("optimal", "infeasible", "unbounded")
    if problem.status == "optimal":
        size = 1 + max(np.abs(x.value).max() for x in problem.variables())
        assert all(np.max(constraint.violation()) <= 1e-6 * size for constraint in problem.constraints)
        assert status != "optimal" or ours == pytest.approx(value, rel=1e-5, abs=1e-5)
        if checks_duals:
            assert_duals_prove_the_value(problem, ours)


def test_a_random_model_agrees_with_clarabel(model_seed):
    model = RandomModel(model_seed)
    for _ in range(3):  # the third solve takes the short cut past CVXPY's assembly
        assert_agrees_with_the_peer(model.problem)
        model.redraw()
    assert_agrees_with_the_peer(model.edited(), checks_duals=True)
