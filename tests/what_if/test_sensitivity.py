"""Ranges, prices and derivatives of a Problem."""

import highspy
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import ipm_plugin as ipm
from ipm_plugin.what_if.ranging import Ranging

INF = np.inf
FIELDS = "q", "P", "A", "l", "u", "lb", "ub"


def studied(problem, **options):
    return ipm.sensitivity(problem, ipm.solve(problem, **options))


def changed(problem, **fields):
    return ipm.Problem(**{name: getattr(problem, name) for name in FIELDS} | fields)


def nondegenerate(seed, is_quadratic=False, m=8, n=12):
    """Random costs and sides around a feasible point, with equalities, ranges, boxes and free variables."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.7), rng.uniform(0, 1, n)
    A[0], A[1] = rng.uniform(1, 2, (2, n))
    l, u = A @ x - rng.uniform(0.1, 1, m), A @ x + rng.uniform(0.1, 1, m)
    l[0] = u[0] = A[0] @ x
    l[2::3], u[3::3] = -INF, INF
    root = rng.standard_normal((n, n))
    lb, ub = np.r_[-INF, -rng.uniform(0, 1, n - 1)], np.r_[INF, rng.uniform(1, 2, n - 1)]
    return ipm.Problem(
        5 * rng.standard_normal(n), root @ root.T / n + np.eye(n) if is_quadratic else None, A, l, u, lb, ub
    )


def highs_ranging(problem):
    highs, A = highspy.Highs(), problem.A
    highs.setOptionValue("output_flag", False)
    highs.addRows(problem.m, problem.l, problem.u, 0, np.zeros(problem.m, np.intc), [], [])
    highs.addCols(problem.n, problem.q, problem.lb, problem.ub, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.run()
    found = highs.getRanging()[1]
    costs = np.c_[found.col_cost_dn.value_, found.col_cost_up.value_][: problem.n]
    return costs, np.c_[found.row_bound_dn.value_, found.row_bound_up.value_]


@pytest.mark.parametrize("seed", range(10))
def test_ranges_match_those_of_highs(seed):
    problem = nondegenerate(seed)
    s, (costs, sides) = studied(problem), highs_ranging(problem)
    np.testing.assert_allclose(s.cost_ranges, costs, rtol=1e-7, atol=1e-9)
    active = np.flatnonzero(ipm.solve(problem, crossover=True).basis.rows != "basic")
    # HiGHS lets one side of a range pass the other, where the problem would become infeasible.
    is_range, y = problem.l < problem.u, ipm.solve(problem).y
    sides[:, 0] = np.where(is_range & (y > 0), np.maximum(sides[:, 0], problem.l), sides[:, 0])
    sides[:, 1] = np.where(is_range & (y < 0), np.minimum(sides[:, 1], problem.u), sides[:, 1])
    np.testing.assert_allclose(s.side_ranges[active], sides[active], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_basis_holds_just_inside_each_range_and_not_just_outside(seed):
    problem = nondegenerate(seed)
    first, s = ipm.solve(problem, crossover=True), studied(problem)

    def keeps_basis(name, k, value):
        fields = {
            field: np.where(np.arange(getattr(problem, field).size) == k, value, getattr(problem, field))
            for field in name
        }
        basis = ipm.solve(changed(problem, **fields), crossover=True).basis
        is_same = basis and (basis.variables == first.basis.variables).all()
        return bool(is_same and (basis.rows == first.basis.rows)[problem.l < problem.u].all())

    activity = problem.A @ first.x
    sides = [
        "lu" if l == u else "u" if u - v <= v - l else "l"
        for l, v, u in zip(problem.l, activity, problem.u, strict=True)
    ]
    for names, ranges in ((["q"] * problem.n, s.cost_ranges), (sides, s.side_ranges)):
        for k, ends in enumerate(ranges):
            for end, outwards in zip(ends, (-1e-5, 1e-5), strict=True):
                assert keeps_basis(names[k], k, np.clip(end, -1e4, 1e4) - outwards)
                assert np.isinf(end) or not keeps_basis(names[k], k, end + outwards)


def test_ranges_are_computed_only_for_the_rows_that_are_read(monkeypatch):
    asked, side = [], Ranging.side
    monkeypatch.setattr(Ranging, "side", lambda self, line, value: asked.append(line) or side(self, line, value))
    ranges = studied(nondegenerate(0)).side_ranges
    assert ranges.shape == (8, 2) and ranges[[1, 4]].shape == (2, 2) and ranges[4, 0] == ranges[4][0]
    assert asked == [13, 16]
    assert (ranges[:, 0] <= ranges.T[1]).all() and np.array_equal(ranges + 0, list(ranges)) and len(asked) == 8


@pytest.mark.parametrize("curvature", [0, 1e-2])
@pytest.mark.parametrize("options", [{}, {"polish": False}, {"presolve": True}])
def test_a_price_on_a_step_of_the_merit_order_has_two_ends(curvature, options):
    problem = ipm.Problem([10, 30, 10000], curvature * np.eye(3), [[1, 1, 1]], 150, 150, 0, [100, 50, INF])
    s = studied(problem, **options)
    assert s.multiplier_range(0) == pytest.approx((-10000, -30 - 50 * curvature))
    assert f"{30 + 50 * curvature:g} to 10000 *" in str(s) and "Not unique" in s.report().html
    inside = studied(changed(problem, l=120, u=120))
    assert inside.multiplier_range(0) == pytest.approx([-30 - 20 * curvature] * 2) and "*" not in str(inside)


def test_a_price_is_unbounded_where_the_side_cannot_move():
    s = studied(ipm.Problem([1, 2], A=[[1, 1], [1, 0]], l=[3, -INF], u=[3, 9], lb=0, ub=[1, 2]))
    assert s.multiplier_range(0) == pytest.approx((-INF, -2)) and s.multiplier_range(-1) == (0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_ends_of_a_price_are_the_one_sided_derivatives(seed):
    problem = planted.degenerate_optimum(np.random.default_rng(seed), 6, 7, bool(seed % 2)).problem
    best, s = ipm.solve(problem, tol=1e-11).objective, studied(problem)
    for i, step in enumerate(1e-6 * np.eye(problem.m)):
        moved = [
            ipm.solve(changed(problem, l=problem.l + k * step, u=problem.u + k * step), tol=1e-11) for k in (1, -1)
        ]
        slopes = [(best - r.objective) / (k * 1e-6) for r, k in zip(moved, (1, -1), strict=True)]
        assert s.multiplier_range(i) == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def random_rates(rng, problem):
    rates = {name: rng.standard_normal(getattr(problem, name).shape) for name in FIELDS}
    rates["u"] = np.where(problem.l == problem.u, rates["l"], rates["u"])
    rates["A"] *= problem.A.toarray() != 0
    rates["P"] = (rates["P"] + rates["P"].T) * (problem.P.toarray() != 0)
    return rates


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([{}, {"presolve": True}, {"polish": False}]))
def test_derivatives_match_central_differences(seed, is_quadratic, options):
    problem, rng = nondegenerate(seed, is_quadratic), np.random.default_rng(seed)
    rates, s = random_rates(rng, problem), studied(problem, **options)
    after, before = (
        ipm.solve(changed(problem, **{k: getattr(problem, k) + h * rates[k] for k in FIELDS}), tol=1e-11, polish=True)
        for h in (1e-7, -1e-7)
    )
    change, parts = s.forward(**rates), ("x", "y", "z", "objective")
    for name in parts:
        wanted = (getattr(after, name) - getattr(before, name)) / 2e-7
        assert np.abs(getattr(change, name) - wanted).max() <= 1e-5 * (1 + np.abs(wanted).max())
    weights = {name: rng.standard_normal(np.shape(getattr(change, name))) for name in parts}
    gradient = s.backward(**weights)
    assert sum((getattr(gradient, name) * rates[name]).sum() for name in FIELDS) == pytest.approx(
        sum(np.sum(weights[name] * getattr(change, name)) for name in parts), rel=1e-8
    )
    assert (gradient.A.nnz, gradient.P.nnz) == (problem.A.nnz, problem.P.nnz)


@pytest.mark.parametrize("is_quadratic", [False, True])
def test_derivatives_follow_a_change_of_units(is_quadratic):
    problem, rng = nondegenerate(3, is_quadratic), np.random.default_rng(0)
    c, r = 10 ** rng.uniform(-4, 4, problem.n), 10 ** rng.uniform(-4, 4, problem.m)
    P, A = 1e6 * problem.P.toarray() * np.outer(c, c), problem.A.toarray() * np.outer(r, c)
    other = ipm.Problem(1e6 * problem.q * c, P, A, problem.l * r, problem.u * r, problem.lb / c, problem.ub / c)
    ours, theirs = studied(problem).forward(q=1, l=1, u=1), studied(other).forward(q=1e6 * c, l=r, u=r)
    assert theirs.x * c == pytest.approx(ours.x, abs=1e-8) and theirs.y * r / 1e6 == pytest.approx(ours.y, abs=1e-8)


def test_a_large_sparse_qp_is_differentiated():
    n = 3000
    steps = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    problem = ipm.Problem(np.random.default_rng(0).standard_normal(n), sp.eye_array(n), steps, -0.5, 0.5)
    assert studied(problem).forward(q=1).x == pytest.approx(-np.ones(n))


def test_repeated_equalities_must_move_together():
    twice = studied(ipm.Problem([0, 0], np.eye(2), [[1, 1], [1, 1]], 2, 2))
    assert twice.forward(l=1, u=1).x == pytest.approx([0.5, 0.5])
    with pytest.raises(ArithmeticError, match="infeasible"):
        twice.forward(l=[1, 0], u=[1, 0])
    gradient = twice.backward(x=[1, 0])
    assert sum(gradient.l + gradient.u) == pytest.approx(0.5) and gradient.q == pytest.approx([-0.5, 0.5])


def test_a_result_of_slightly_other_data_does_not_lend_its_active_set():
    before = ipm.solve(ipm.Problem([1, 1 + 1e-6], A=[[1, 1]], l=1, lb=0))
    after = ipm.Problem([1 + 2e-6, 1 + 1e-6], A=[[1, 1]], l=1, lb=0)
    assert ipm.sensitivity(after, before).forward(l=1).x == pytest.approx([0, 1])


def test_a_problem_that_its_bounds_decide():
    s = studied(ipm.Problem([1, -2], lb=0, ub=3))
    assert s.forward(ub=1).x.tolist() == [0, 1] and s.backward(objective=1).ub.tolist() == [0, -2]
    assert np.array(s.cost_ranges).tolist() == [[0, INF], [-INF, 0]] and np.array(s.side_ranges).shape == (0, 2)


def test_bad_questions_get_clear_errors():
    problem = nondegenerate(0, True)
    s, result = studied(problem), ipm.solve(problem)
    for ask, words in (
        (lambda: s.cost_ranges, "a QP does not have"),
        (lambda: s.multiplier_range(8), "there are 8"),
        (lambda: s.forward(q=[1, 2]), "needs 12"),
        (lambda: s.forward(A=np.ones((2, 12))), "needs .8, 12."),
        (lambda: s.backward(x=np.nan), "finite"),
        (lambda: ipm.sensitivity(changed(problem, q=-problem.q), result), "does not solve"),
        (lambda: ipm.sensitivity(problem, ipm.solve(problem, max_iter=1)), "iteration_limit"),
        (lambda: ipm.sensitivity(changed(problem, A=aslinearoperator(problem.A)), result), "operator"),
    ):
        with pytest.raises(ipm.InputError, match=words):
            ask()


@pytest.mark.parametrize("trace", [1e-6, 1e-8, 1e-9, 1e-12])
@pytest.mark.parametrize("crossover", [False, True])
def test_a_small_basic_variable_leaves_a_price_unique(trace, crossover):
    """Growth needs an uptake, and a trace of a cofactor that is made from it in two steps."""
    A = [[1, -1, -1, 0], [0, -trace, 0, 1], [0, 0, 1, -1]]
    problem = ipm.Problem([0, -1, 0, 0], None, A, 0, 0, 0, [0.1, 1000, 1000, 1000])
    found = ipm.sensitivity(problem, ipm.solve(problem, crossover=crossover))
    assert found.multiplier_range(0) == pytest.approx((-1 / (1 + trace),) * 2)


def test_a_multiplier_between_two_vertices_holds_at_one_point():
    problem = ipm.Problem(q=[10, 30, 100], A=[[1, 1, 1]], l=150, u=150, lb=0, ub=[100, 50, INF])
    found = ipm.sensitivity(problem, ipm.solve(problem))
    assert found.side_ranges[0].tolist() == [150, 150]
    assert found.vertex.side_ranges[0].tolist() in ([100, 150], [150, INF])
    for end in found.vertex.side_ranges[0].clip(0, 200):
        moved = ipm.solve(ipm.Problem(problem.q, None, problem.A, end, end, 0, problem.ub))
        assert moved.objective == pytest.approx(found.vertex.objective - found.vertex.y[0] * (end - 150))


@pytest.mark.parametrize("far", [1e6, 1e9, 1e12])
def test_a_polished_row_with_slack_has_no_multiplier_beside_a_huge_objective(far):
    problem = ipm.Problem([-3e6, 1e-4], None, np.zeros((3, 2)), [-2, 0, -5], [0, INF, INF], [-2, -8], [far, -1])
    result = ipm.solve(problem)
    assert result.stats.polished and result.y[2] == 0
