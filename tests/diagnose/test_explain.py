"""`explain` in the direct API. HiGHS, through SciPy, checks the conflicts."""

import numpy as np
import planted
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import ipm_plugin as ipm
from ipm_plugin.diagnose import conflict, sides


def is_feasible(problem, members):
    low, high = np.r_[problem.lb, problem.l], np.r_[problem.ub, problem.u]
    lower, upper, n = np.full(low.size, -np.inf), np.full(low.size, np.inf), problem.n
    for member in members:
        at = member.index + n * (member.kind == "row")
        lower[at] = low[at] if member.side != "upper" else -np.inf
        upper[at] = high[at] if member.side != "lower" else np.inf
    rows = LinearConstraint(problem.A, lower[n:], upper[n:])
    return {0: True, 2: False}[milp(np.zeros(n), constraints=rows, bounds=Bounds(lower[:n], upper[:n])).status]


def assert_irreducible(problem, found):
    members = list(found)
    assert found.verified and found.irreducible
    assert not is_feasible(problem, members)
    assert all(is_feasible(problem, members[:k] + members[k + 1 :]) for k in range(len(members)))


def listed(parts):
    return [(part.kind, part.index, part.side) for part in parts]


@pytest.fixture
def shortage():
    """x₀ + x₁ ≥ 10 with x₀ ≤ 3 and 2x₁ ≤ 8, and a row that is no part of it."""
    return ipm.Problem([1, 1, 1], None, [[1, 1, 0], [0, 2, 0], [1, 0, 1]], [10, -9, 1], [99, 8, 9], 0, [3, 50, 50])


@pytest.mark.parametrize("seed", range(16))
def test_conflicts_are_irreducible_in_any_units_and_repairs_work(seed):
    rng = np.random.default_rng(seed)
    case = planted.infeasible(rng, 15, 20, seed % 2)
    found = ipm.explain(case.in_units(*planted.random_units(rng, 16, 20)).problem)
    assert_irreducible(case.problem, found.conflict)
    assert found.repair.verified
    assert ipm.solve(found.repair.apply()).status in ("optimal", "unbounded")


def test_the_repair_is_least_and_heeds_weights_and_fixed_constraints(shortage):
    found = ipm.explain(shortage)
    assert listed(found.conflict) == [("row", 0, "lower"), ("row", 1, "upper"), ("bound", 0, "upper")]
    for choice, moved, amount in (
        ({}, ("row", 0, "lower"), 3),
        ({"fixed": [("row", 0)]}, ("bound", 0, "upper"), 3),
        ({"fixed": [found.conflict[0], "bound"]}, ("row", 1, "upper"), 6),
        ({"weights": iter([(("row", 1), 0.4)]), "fixed": iter([])}, ("row", 1, "upper"), 6),
        ({"weights": {("row", 1): 0.4}}, ("row", 1, "upper"), 6),
    ):
        repair = ipm.explain(shortage, **choice).repair
        assert listed(repair) == [moved]
        assert repair.moves[0].amount == pytest.approx(amount, rel=1e-5)
        assert ipm.solve(repair.apply()).status == "optimal"
    stuck = ipm.explain(shortage, fixed=["row", "bound"])
    assert stuck.repair is None and "no repair" in stuck.report
    assert "explain()" in ipm.solve(shortage).message


@pytest.mark.parametrize(
    "choice",
    [
        {"fixed": [("row", 3)]},
        {"fixed": "row"},
        {"weights": {"row": 0}},
        {"weights": [1, 2]},
        {"time_limit": -1},
    ],
)
def test_bad_arguments_are_refused(shortage, choice):
    pytest.raises(ipm.InputError, ipm.explain, shortage, **choice)


def test_crossed_bounds_and_an_empty_row():
    crossed = ipm.explain(ipm.Problem([1, 1], lb=[0, 5], ub=3))
    assert listed(crossed.conflict) == [("bound", 1, "both")]
    assert sum(move.amount for move in crossed.repair) == pytest.approx(2, rel=1e-5)
    empty = ipm.explain(ipm.Problem([1, 1], A=[[1, 1], [0, 0]], l=1, lb=0))
    assert listed(empty.conflict) == listed(empty.repair) == [("row", 1, "lower")]


def test_a_solvable_model_is_called_so():
    found = ipm.explain(ipm.Problem([1], lb=0))
    assert (found.status, list(found.conflict), found.repair, found.direction) == ("optimal", [], None, ())
    assert "solvable" in str(found)


def test_only_the_variables_that_must_run_away_are_named():
    found = ipm.explain(ipm.Problem([-1, 0, 0, 0], np.diag([0, 0, 0, 1]), [[1, -2, 0, 1]], u=4, lb=0))
    assert [(r.index, r.rate) for r in found.direction] == [(0, 1), (1, pytest.approx(0.5))]
    assert "x[1]  rises at a rate of 0.5" in found.report


def test_under_a_time_limit_the_set_so_far_is_marked(shortage, monkeypatch):
    assert ipm.explain(shortage, time_limit=0).status == "time_limit"
    solve = sides.Deadline.solve
    monkeypatch.setattr(sides.Deadline, "solve", lambda b, *a, **k: (solve(b, *a, **k), setattr(b, "deadline", 0))[0])
    found = ipm.explain(shortage, time_limit=60)
    assert found.conflict.verified and not found.conflict.irreducible
    assert not is_feasible(shortage, found.conflict)
    assert "smallest set found so far" in found.report and found.repair is None


def test_the_deletion_filter_serves_when_no_vertex_verifies(monkeypatch):
    monkeypatch.setattr(conflict, "examine", lambda *_: (False, False))
    problem = planted.infeasible(np.random.default_rng(2), 15, 20, False).problem
    assert_irreducible(problem, ipm.explain(problem).conflict)


def test_a_long_conflict_is_grouped():
    n = 40
    found = ipm.explain(ipm.Problem(np.ones(n), A=np.ones((1, n)), l=n + 1, ub=1))
    assert len(found.conflict) == n + 1
    assert "40 of them: x[0], x[1], x[2], …" in found.report and len(found.report.splitlines()) < 10


@pytest.mark.parametrize("side", [1e-9, 1, 1e9])
def test_a_small_move_of_a_large_side_is_not_lost_in_its_padding(side):
    found = ipm.explain(ipm.Problem([1, 1], A=[[1, 1]], l=side * (1 + 1e-6), lb=0, ub=side / 2))
    assert found.repair.verified and [move.amount / side for move in found.repair] == pytest.approx([1e-6], rel=1e-5)
