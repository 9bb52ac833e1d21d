"""`tie_break="least"`."""

import numpy as np
import planted
import pytest
from proofs import assert_optimal
from scipy.optimize import linprog

import ipm_plugin as ipm
from ipm_plugin.driver import ties


def least(problem, **settings):
    first = ipm.solve(problem, **settings)
    result = ipm.solve(problem, tie_break="least", **settings)
    assert result.status == "optimal" and not result.stats.fallbacks
    assert result.objective == pytest.approx(first.objective, abs=1e-7)
    assert all(np.array_equal(getattr(result, name), getattr(first, name)) for name in "yzw")
    return result


@pytest.mark.parametrize("maximize", [False, True])
def test_a_free_cycle_is_emptied(maximize):
    problem = ipm.Problem([0, 0, -1 if maximize else 1], A=[[1, -1, 1]], l=2, u=2, lb=0, ub=9, maximize=maximize)
    assert ipm.solve(problem).x[1] > 1e-3 or ipm.solve(problem, presolve=False).x[1] > 1e-3
    assert least(problem).x == pytest.approx([2, 0, 0], abs=1e-9)


@pytest.mark.parametrize("polish", [None, False])
@pytest.mark.parametrize("seed", range(10))
def test_the_sum_is_that_of_a_peer(seed, polish):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (6, 14)).astype(float)
    b = A @ rng.uniform(-2, 3, 14)
    q = np.r_[rng.integers(-2, 3, 3), np.zeros(11)]
    problem = ipm.Problem(q, A=A, l=b, u=b, lb=-4, ub=6)
    result = least(problem, polish=polish)
    assert_optimal(problem, result)
    best = linprog(q, A_eq=A, b_eq=b, bounds=(-4, 6)).fun
    peer = linprog(np.ones(28), [np.r_[q, -q]], [best], np.c_[A, -A], b, [(0, 6)] * 14 + [(0, 4)] * 14)
    assert np.abs(result.x).sum() == pytest.approx(peer.fun, rel=1e-6)


def test_a_quadratic_objective_moves_only_where_it_is_flat():
    row = np.array([[1.0, 2.0, -4.0]])
    assert least(ipm.Problem(-8 * row[0], row.T @ row)).x == pytest.approx([0, 0, -2], abs=1e-8)


def test_a_cone_with_a_multiplier_keeps_its_ray_and_one_without_stays_a_cone():
    """min t − v with |v| ≤ t and 1 ≤ t ≤ 5, beside ‖(a − 3, b)‖ ≤ 1."""
    G = -np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
    cones = [ipm.SecondOrderCone(2), ipm.SecondOrderCone(3)]
    problem = ipm.Problem([1, -1, 0, 0], lb=[1, -9, -9, -9], ub=5, G=G, h=[0, 0, 1, -3, 0], cones=cones)
    assert least(problem).x == pytest.approx([1, 1, 2, 0], abs=1e-6)


def test_the_first_optimum_stands_if_the_second_solve_fails(monkeypatch):
    problem = planted.degenerate_optimum(np.random.default_rng(0), 8, 12, False).problem
    monkeypatch.setattr(ties, "solved", lambda face, context: None)
    result = ipm.solve(problem, tie_break="least")
    assert_optimal(problem, result)
    assert "the first optimum stands" in result.stats.fallbacks[0]


def test_other_statuses_pass_and_bad_settings_are_refused():
    assert ipm.solve(ipm.Problem([1], A=[[1]], l=2, ub=1), tie_break="least").status == "infeasible"
    with pytest.raises(ipm.InputError, match="None or 'least'"):
        ipm.Settings(tie_break="most")
    with pytest.raises(ipm.InputError, match="crossover"):
        ipm.solve(ipm.Problem([1], lb=0), tie_break="least", crossover=True)


def test_the_flat_face_of_an_exponential_cone_is_searched_whole():
    cone = {"G": -np.eye(3), "h": 0, "cones": [ipm.ExponentialCone()]}
    result = ipm.solve(ipm.Problem(q=[0, 1, 0], lb=[-5, 0, 1], ub=[-1, np.inf, 2], **cone), tie_break="least")
    np.testing.assert_allclose(result.x, [-1, 0, 1], atol=1e-6)
