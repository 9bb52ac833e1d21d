"""Random linopy models and edits. linopy drops rows for HiGHS too, so HiGHS gets each model's twin in plain arrays."""

import numpy as np
import pytest
import scipy.sparse as sp

pytest.importorskip("linopy")
highspy = pytest.importorskip("highspy")

from random_linopy import RandomModel  # noqa: E402

import ipm_plugin.adapters.linopy  # noqa: E402, F401

pytestmark = pytest.mark.filterwarnings("ignore::linopy.config.LinopySemanticsWarning")

TOL = 1e-5
FAR = 1e5  # no optimum of these models lies so far out


def highs(twin, q, P):
    """Minimizes ½xᵀPx + qᵀx over the twin's constraints."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_iteration_limit", 1000)
    A, lower, upper = twin.matrix_and_sides()
    A = sp.csr_array(A)
    solver.addVars(twin.n, twin.lb, twin.ub)
    solver.changeColsCost(twin.n, np.arange(twin.n), q)
    solver.addRows(len(lower), lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    if P.any():
        P = sp.csc_array(np.tril(P))
        solver.passHessian(twin.n, P.nnz, highspy.HessianFormat.kTriangular, P.indptr[:-1], P.indices, P.data)
    solver.run()
    return solver


def peer_answer(twin):
    """Whether the model is feasible, and its optimal objective if HiGHS finds one."""
    solver = highs(twin, twin.sign * twin.q, twin.sign * twin.P)
    if solver.getModelStatus().name == "kOptimal":
        # HiGHS regularizes a QP, and so finds a remote optimum where there is none.
        is_remote = np.abs(solver.getSolution().col_value).max() > FAR
        return True, None if is_remote else twin.sign * solver.getObjectiveValue()
    return highs(twin, 0 * twin.q, 0 * twin.P).getModelStatus().name == "kOptimal", None


def check_limits(values, lower, upper, pull):
    """`pull` is the multiplier of a minimization, which is positive only at the lower side."""
    above, below = values - lower, upper - values
    assert (np.minimum(above, below) >= -TOL).all()
    assert (np.minimum(np.where(pull > 0, above, below), abs(pull)) <= np.sqrt(TOL)).all()


def check_optimality(twin):
    model, present = twin.model, twin.is_present
    x = np.concatenate([variable.solution.values.ravel() for variable in twin.variables])
    assert (np.isnan(x) == ~present).all()
    x = np.nan_to_num(x)
    assert model.objective.value == pytest.approx(x @ twin.P @ x / 2 + twin.q @ x, rel=TOL, abs=TOL)

    duals = np.zeros(0)
    for name, rows in twin.rows.items():
        dual = model.constraints[name].dual.values
        assert (np.isnan(dual) == ~rows.is_present).all()
        duals = np.append(duals, dual[rows.is_present])
    A, lower, upper = twin.matrix_and_sides()
    assert not duals[~A.any(axis=1)].any()
    check_limits(A @ x, lower, upper, twin.sign * duals)
    reduced_costs = twin.P @ x + twin.q - A.T @ duals
    check_limits(x[present], twin.lb[present], twin.ub[present], twin.sign * reduced_costs[present])


def check_solve(twin):
    is_feasible, objective = peer_answer(twin)
    _, status = twin.model.solve("ipm")
    if status == "optimal":
        check_optimality(twin)
    if objective is not None:
        assert status == "optimal"
        assert twin.model.objective.value == pytest.approx(objective, rel=TOL, abs=TOL)
    elif not is_feasible:
        assert status == "infeasible"
    else:
        # HiGHS misses the optimum of some QPs. Ours has been proved on the model itself.
        assert status == "unbounded" or (status == "optimal" and twin.P.any())


def test_solves_and_re_solves_agree_with_highs_and_with_the_model(model_seed):
    twin = RandomModel(model_seed)
    check_solve(twin)
    twin.edit()
    if model_seed % 3 == 0:
        twin.model.constraints.sanitize_zeros()  # as a solve by another solver does
    check_solve(twin)
