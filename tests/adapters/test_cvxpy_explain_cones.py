"""`explain` names the conic constraints of a CVXPY model, and repairs them."""

import cvxpy as cp
import numpy as np
import pytest

from ipm_plugin.adapters.cvxpy import IPM, explain


def assert_mends(repair):
    mended = repair.apply()
    mended.solve(solver=IPM)
    assert mended.status == "optimal"


@pytest.mark.parametrize("atom", [cp.norm, cp.sum_squares, cp.log_sum_exp])
def test_an_inequality_on_an_atom_is_named_as_written(atom):
    x = cp.Variable(2, name="x")
    limit, floor = atom(x) <= 1, cp.sum(x) >= 4
    found = explain(cp.Problem(cp.Minimize(x[0]), [x[0] <= 50, limit, floor]), fixed=[floor])
    assert [(member.name, member.kind) for member in found.conflict] == [
        ("constraints[1]", "row"),
        ("constraints[2]", "row"),
    ]
    (move,) = found.repair
    assert move.component is limit
    assert move.amount == pytest.approx(atom(np.array([2.0, 2.0])).value - 1, rel=1e-3)
    assert_mends(found.repair)


@pytest.mark.parametrize(
    "cones",
    [
        lambda x: cp.SOC(cp.Constant(np.ones(3)), cp.vstack([x, x])),
        lambda x: cp.SOC(cp.Constant(np.ones(3)), cp.vstack([x, x]).T, axis=1),
        lambda x: cp.ExpCone(x, np.ones(3), np.full(3, 2.0)),
        lambda x: cp.PowCone3D(np.ones(3), np.ones(3), x, 0.3),
    ],
)
def test_a_written_cone_is_named_with_its_element(cones):
    x = cp.Variable(3, name="x")
    written, floor = cones(x), x[1] >= 3
    model = cp.Problem(cp.Minimize(cp.norm(x) + cp.exp(x[0])), [cp.SOC(cp.Constant(99.0), x), written, floor])
    found = explain(model, fixed=[floor])
    assert [(member.name, member.kind) for member in found.conflict] == [
        ("constraints[2]", "row"),
        ("constraints[1][1]", "cone"),
    ]
    (move,) = found.repair
    assert move.component is written
    assert move.element == (1,)
    assert_mends(found.repair)
    assert [move.component for move in explain(model, fixed=[found.conflict[1]]).repair] == [floor]


def test_a_cone_that_cvxpy_rewrites_is_named_but_never_moved():
    x, mean = cp.Variable(3), cp.Variable()
    written = cp.PowConeND(x, mean, np.array([0.2, 0.3, 0.5]))
    found = explain(cp.Problem(cp.Minimize(0), [written, cp.sum(x) <= 1, mean >= 1]))
    assert {member.name for member in found.conflict} == {"constraints[0]", "constraints[1]", "constraints[2]"}
    assert all(move.component is not written for move in found.repair)
    assert_mends(found.repair)


def test_a_variable_runs_away_inside_a_cone():
    t, x = cp.Variable(name="t"), cp.Variable(2, name="x")
    found = explain(cp.Problem(cp.Maximize(t), [cp.norm(x) <= t]))
    assert found.status == "unbounded"
    assert found.direction[0].name == "t"
