"""Random models give Clarabel's verdict and value, through re-solves and edits. `--models N` solves more."""

import cvxpy as cp
import numpy as np
import pytest
from random_cvxpy import RandomConicModel, RandomMatrixModel, RandomModel

from ipm_plugin.adapters.cvxpy import IPM

pytestmark = [pytest.mark.filterwarnings(f"ignore:.*{text}") for text in ("not DPP", "inaccurate", "invalid value")]

CONES = cp.SOC, cp.ExpCone, cp.PowCone3D


def peers_answer(objective, constraints):
    """On a problem of its own, since CVXPY drops its cache when the solver changes."""
    problem = cp.Problem(objective, constraints)
    try:
        problem.solve(solver="CLARABEL", ignore_dpp=True, canon_backend="SCIPY")
    except NotImplementedError:
        return "uncompiled", None
    except cp.SolverError:
        return "failed", None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how Clarabel's own assertions fail
            raise
        return "failed", None
    is_outside_a_domain = problem.status == "optimal" and not np.isfinite(problem.value)
    return problem.status, problem.solution.opt_val if is_outside_a_domain else problem.value


def assert_duals_prove_the_value(problem, value):
    """With the constraints priced at their duals and dropped, nothing near the solution is better."""
    sense = 1 if isinstance(problem.objective, cp.Minimize) else -1
    lagrangian = sense * problem.objective.expr
    for constraint in problem.constraints:
        if isinstance(constraint, CONES):
            for dual, entries in zip(constraint.dual_value, constraint.args, strict=True):
                lagrangian -= cp.sum(cp.multiply(np.reshape(dual, entries.shape), entries))
            continue
        dual = np.reshape(constraint.dual_value, constraint.shape, order="F")
        assert isinstance(constraint, cp.constraints.Equality) or dual.min() >= 0
        lagrangian += cp.sum(cp.multiply(dual, constraint.expr))
    near = [cp.abs(x - x.value) <= 1 for x in problem.variables()]
    status, least = peers_answer(cp.Minimize(lagrangian), near)
    assert status != "optimal" or least == pytest.approx(sense * value, rel=1e-5, abs=1e-5)


def grows_without_end(problem):
    """As max √x does, for which there is no certificate. Clarabel may call a point far out optimal."""
    values = []
    for size in (1e2, 1e3, 1e4):
        box = [cp.abs(x) <= size for x in problem.variables()]
        values.append(peers_answer(problem.objective, problem.constraints + box)[1])
    return None not in values and np.isfinite(values).all() and np.abs(np.diff(values)).min() > 1e-2


def violation(constraint):
    """CVXPY measures a power cone by another solve, which fails on huge entries."""
    if not isinstance(constraint, cp.PowCone3D):
        return constraint.violation()
    f, g, v = (np.ravel(entry.value) for entry in constraint.args)
    by_mean = np.abs(v) - f.clip(0) ** constraint.alpha.value * g.clip(0) ** (1 - constraint.alpha.value)
    return np.minimum(np.max([by_mean, -f, -g]), constraint.violation())


def assert_agrees_with_the_peer(problem, checks_duals=False):
    status, value = peers_answer(problem.objective, problem.constraints)
    try:
        ours = problem.solve(solver=IPM)
    except (cp.SolverError, NotImplementedError):  # CVXPY cannot compile cumsum inside quad_form
        if status == "uncompiled" or grows_without_end(problem):
            return
        raise
    if status == "optimal" and problem.status == "unbounded" and grows_without_end(problem):
        return
    if status == "unbounded" and problem.status == "infeasible":  # Clarabel does not look for a feasible point
        domain = [side for side in problem.objective.expr.domain if side.is_dcp()]  # without the likes of |x| ≥ 0
        status = peers_answer(cp.Minimize(0), problem.constraints + domain)[0]
    assert problem.status in ("optimal", "infeasible", "unbounded")
    assert problem.status == status or status not in ("optimal", "infeasible", "unbounded")
    if problem.status == "optimal":
        size = 1 + max(np.abs(x.value).max() for x in problem.variables())
        has_cones = problem.solver_stats.extra_stats.w.size > 0
        allowed = size * (1e-5 if has_cones else 1e-6)  # a logarithm near zero magnifies the error in its cone
        assert all(np.max(violation(constraint)) <= allowed for constraint in problem.constraints)
        is_attained = size < 1e6  # towards a limit at infinity, the solvers stop at different places
        close = 1e-5 if is_attained else 1e-3
        assert status != "optimal" or ours == pytest.approx(value, rel=close, abs=close)
        if checks_duals:
            assert_duals_prove_the_value(problem, ours)


def test_a_random_model_agrees_with_clarabel(model_seed):
    model = RandomModel(model_seed)
    for _ in range(3):  # the third solve takes the short cut past CVXPY's assembly
        assert_agrees_with_the_peer(model.problem)
        model.redraw()
    assert_agrees_with_the_peer(model.edited(), checks_duals=True)


@pytest.mark.parametrize("all_cones", [False, True], ids=["second_order", "all_cones"])
def test_a_random_conic_model_agrees_with_clarabel(model_seed, all_cones):
    model = RandomConicModel(model_seed, all_cones)
    for _ in range(3):
        assert_agrees_with_the_peer(model.problem)
        model.redraw()
    assert_agrees_with_the_peer(model.edited(), checks_duals=True)


def test_a_random_semidefinite_model_agrees_with_clarabel(model_seed):
    model = RandomMatrixModel(model_seed)
    for _ in range(3):
        assert_agrees_with_the_peer(model.problem)
        model.redraw()
