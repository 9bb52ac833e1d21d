"""Where CVXPY compiles another model than the user's, the answer is right or refused."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone import canonicalizers

from ipm_plugin.adapters.cvxpy import IPM

REFUSED = "has compiled another model"


def right_or_refused(model, right):
    try:
        model.solve(solver=IPM)
    except (cp.SolverError, NotImplementedError, ValueError):
        assert model.value is None
        return
    assert model.value == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize("atom", [cp.exp, cp.square, cp.cumsum])
def test_the_quad_form_of_an_atom(atom):
    root = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 2]])
    x = cp.Variable(3)
    gain = np.array([9, 7, 5]) @ x
    right = cp.Problem(cp.Minimize(cp.sum_squares(root @ atom(x)) - gain)).solve(solver="CLARABEL")
    right_or_refused(cp.Problem(cp.Minimize(cp.quad_form(atom(x), root.T @ root) - gain)), right)


@pytest.mark.parametrize("M", [np.array([[2.0, 2], [0, 2]]), np.array([[2.0, 0], [2, 2]])])
def test_an_unsymmetric_psd_wrap_means_its_symmetric_part(M):
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(M)) - np.array([1, 3]) @ x))
    for _ in range(2):
        assert model.solve(solver=IPM) == pytest.approx(-7 / 6)


@pytest.mark.parametrize("factor", [0.5, 2.0])
@pytest.mark.parametrize("where", ["objective", "constraint"])
def test_a_wrong_rule_for_an_atom_is_refused(where, factor, monkeypatch):
    rule = canonicalizers.CANON_METHODS[cp.abs]
    monkeypatch.setitem(
        canonicalizers.CANON_METHODS, cp.abs, lambda atom, args, **more: rule(atom, [factor * args[0]], **more)
    )
    x = cp.Variable()
    models = {
        "objective": cp.Problem(cp.Minimize(cp.abs(x)), [x >= 1]),
        "constraint": cp.Problem(cp.Maximize(x), [cp.abs(x) <= 1]),
    }
    with pytest.raises(cp.SolverError, match=REFUSED):
        models[where].solve(solver=IPM)
    assert x.value is None
    assert models[where].solve(solver="CLARABEL") is not None  # other solvers are left alone


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("polish", [None, False])
def test_an_optimum_of_zero_raises_no_alarm(unit, polish):
    A = np.random.default_rng(0).normal(size=(3, 5))
    x = cp.Variable(5)
    for cost in (cp.norm1(x), cp.norm(A @ x - unit), cp.sum_squares(A @ x - unit), cp.sum(cp.pos(x) ** 1.5)):
        model = cp.Problem(cp.Minimize(cost), [x[0] == x[1], cp.abs(x) <= 100 * unit])
        model.solve(solver=IPM, polish=polish)
        assert model.status == "optimal"
