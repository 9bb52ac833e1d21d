"""Semidefinite models through CVXPY, against Clarabel and CVXPY's own tests."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as theirs

from ipm_plugin import InputError
from ipm_plugin.adapters.cvxpy import IPM, explain, sensitivity, solve_many

RNG = np.random.default_rng(0)
C = RNG.normal(size=(7, 7))
S = C @ C.T + np.eye(7)
H = S + 1j * (C - C.T)
VALUES = np.linalg.eigvalsh(S)


@pytest.mark.parametrize(
    ("owner", "test"),
    [("StandardTestSDPs", f"test_sdp_{name}") for name in ("1min", "1max", "2", "batched")]
    + [("StandardTestMixedCPs", "test_sdp_pcp_1"), ("StandardTestInfeasibleProblems", "test_psd_cone")],
)
def test_cvxpys_own_suite(owner, test):
    if not hasattr(getattr(theirs, owner, None), test):
        pytest.skip("this release has no such test")
    getattr(getattr(theirs, owner), test)(solver=IPM)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        (cp.lambda_max, VALUES[-1]),
        (lambda X: -cp.lambda_min(X), -VALUES[0]),
        (lambda X: cp.lambda_sum_largest(X, 3), VALUES[-3:].sum()),
        (lambda X: -cp.log_det(X), -np.log(VALUES).sum()),
        (cp.normNuc, VALUES.sum()),
        (cp.sigma_max, VALUES[-1]),
        (cp.tr_inv, (1 / VALUES).sum()),
        (lambda X: cp.matrix_frac(C[0], X), C[0] @ np.linalg.solve(S, C[0])),
    ],
)
def test_atoms(objective, value):
    X = cp.Variable((7, 7), symmetric=True)
    model = cp.Problem(cp.Minimize(objective(X)), [X == S])
    model.solve(solver=IPM)
    assert model.status == "optimal" and model.solution.opt_val == pytest.approx(value, 1e-7)


@pytest.mark.parametrize(("M", "attributes"), [(S, {}), (S, {"symmetric": True}), (H, {"hermitian": True})])
def test_duals(M, attributes):
    X = cp.Variable((7, 7), **attributes)
    real = cp.real if X.is_complex() else lambda v: v
    model = cp.Problem(cp.Minimize(real(cp.trace(M @ X))), [X >> 0, real(cp.trace(X)) == 1])
    least = np.linalg.eigvalsh(M)[0]
    assert model.solve(solver=IPM) == pytest.approx(least, 1e-7)
    ours = [constraint.dual_value for constraint in model.constraints]
    model.solve(solver=cp.CLARABEL)
    for own, constraint in zip(ours, model.constraints, strict=True):
        np.testing.assert_allclose(own, constraint.dual_value, atol=1e-3)


def test_parameters_and_batches():
    target = cp.Parameter((7, 7), symmetric=True)
    t = cp.Variable()
    bound = target << t * np.eye(7)
    model = cp.Problem(cp.Minimize(t), [bound])
    targets = np.array([S + k * (C + C.T) for k in (0, 0.01, 0.02, 3)])
    values, vectors = np.linalg.eigh(targets)
    for target.value, largest in zip(targets, values[:, -1], strict=True):
        assert model.solve(solver=IPM) == pytest.approx(largest, 1e-7)
    batch = solve_many(model, {target: targets})
    np.testing.assert_allclose(batch[t], values[:, -1], 1e-7)
    np.testing.assert_allclose(batch[bound], vectors[:, :, None, -1] * vectors[:, None, :, -1], atol=1e-4)
    with pytest.raises(InputError, match="no semidefinite cones"):
        sensitivity(model)


@pytest.mark.parametrize("attribute", ["PSD", "symmetric", "hermitian"])
def test_explain_names_the_cone(attribute):
    X = cp.Variable((3, 3), name="X", **{attribute: True})
    real = cp.real if X.is_complex() else lambda v: v
    written = [] if attribute == "PSD" else [X >> 0]
    rules = [real(X[0, 0]) == 1, real(X[1, 1]) == 1, real(X[0, 1]) >= 2, real(X[2, 2]) <= 5]
    found = explain(cp.Problem(cp.Minimize(0), rules + written), fixed=rules[: 3 if written else 2])
    cone = "constraints[4]" if written else "X"
    assert {member.name for member in found.conflict} == {"constraints[0]", "constraints[1]", "constraints[2]", cone}
    assert [(move.name, move.amount) for move in found.repair] == [
        (cone if written else "constraints[2]", pytest.approx(1, 1e-4))
    ]
    repaired = found.repair.apply()
    repaired.solve(solver=IPM)
    assert repaired.status == "optimal"
