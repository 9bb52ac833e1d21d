"""Names of variables and rows, and maximizing."""

import io
import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import ipm_plugin as ipm

FARM = {"q": [3, 2], "A": [[1, 1]], "u": 4, "lb": 0, "ub": [3, 9], "offset": 1, "maximize": True}
NAMES = {"variable_names": ["wheat", "corn"], "row_names": ["land\x1b[2J"]}


@pytest.mark.parametrize("P", [None, -0.1 * np.eye(2), aslinearoperator(-0.1 * np.eye(2))])
def test_a_maximum_is_in_the_users_own_terms(P):
    problem, log = ipm.Problem(**FARM, P=P), io.StringIO()
    result = ipm.solve(problem, verbose=log)
    assert result.x == pytest.approx([3, 1], abs=1e-6) and result.objective == pytest.approx(12 if P is None else 11.5)
    assert problem.P @ result.x + problem.q + problem.A.T @ result.y + result.z == pytest.approx(0, abs=1e-6)
    assert result.history[-1].objective == pytest.approx(result.objective, rel=1e-3) and "objective 1" in log.getvalue()
    assert (problem.q.tolist(), problem.offset) == ([3, 2], 1)
    assert ipm.solve(problem, warm_start=result).iterations < result.iterations


def test_maximize_has_its_own_infinities_errors_and_updates():
    assert ipm.solve(ipm.Problem([1], maximize=True)).objective == np.inf
    assert ipm.solve(ipm.Problem([1], lb=1, ub=0, maximize=True)).objective == -np.inf
    with pytest.raises(ipm.InputError, match="negative semidefinite"):
        ipm.Problem([1], [[1]], maximize=True)
    solver = ipm.Solver(ipm.Problem(**FARM))
    solver.update(q=[1, 2])
    assert solver.solve().objective == pytest.approx(9)
    solver.update(maximize=False)
    assert solver.solve().objective == pytest.approx(1) and solver.problem.q.tolist() == [1, 2]


def test_sensitivity_of_a_maximum():
    problem = ipm.Problem(**FARM, **NAMES)
    s = ipm.sensitivity(problem, ipm.solve(problem))
    assert s.cost_ranges[1] == pytest.approx([0, 3]) and s.multiplier_range(0) == pytest.approx((-2, -2))
    assert (s.forward(u=1).objective, s.forward(q=[0, 1]).y[0], s.forward(P=-np.eye(2)).objective) == pytest.approx(
        (2, -1, -5)
    )
    gradient = s.backward(objective=1, y=1)
    assert [*gradient.q, *gradient.u, gradient.offset] == pytest.approx([3, 0, 2, 1])
    assert gradient.A.toarray()[0] == pytest.approx([-6, 0])
    assert "wheat" in str(s) and "land\\x1b[2J" in str(s) and "objective is 12" in str(s)


def test_messages_and_explanations_use_the_names():
    problem = ipm.Problem(**FARM | {"u": -1}, **NAMES)
    assert [member.name for member in ipm.explain(problem).conflict] == [*NAMES["row_names"], "wheat", "corn"]
    assert {move.name for move in ipm.explain(problem, fixed=NAMES["row_names"]).repair.moves} < {"wheat", "corn"}
    assert "land\\x1b[2J by" in ipm.solve(problem, max_iter=0).message
    assert "no value of corn lies" in ipm.solve(ipm.Problem(**FARM | {"lb": [0, 10]}, **NAMES)).message
    again = pickle.loads(pickle.dumps(problem))
    assert (again.variable_names, again.maximize, again.q.tolist()) == (("wheat", "corn"), True, [3, 2])


@pytest.mark.parametrize("names", [["one"], "ab", [1, 2], 5])
def test_bad_names_are_refused(names):
    with pytest.raises(ipm.InputError, match="variable_names"):
        ipm.Problem([1, 2], variable_names=names)
