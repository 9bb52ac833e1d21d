import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from ipm_plugin.data import inputs
from ipm_plugin.linalg import ldl, limits
from ipm_plugin.linalg.minimum_degree import minimum_degree
from ipm_plugin.linalg.saddle import condensed_graph
from ipm_plugin.linalg.symbolic import Analysis


def saddle(rng, n, m, density):
    A = sp.random(m, n, density, random_state=rng, data_rvs=rng.standard_normal).toarray()
    root = sp.random(n // 3, n, density / 2, random_state=rng).toarray()
    return root.T @ root, A


def factored(P, A, diagonal, supernodal, eliminate, dtype=np.float64):
    P, A = inputs.matrix("P", P, len(P)), inputs.matrix("A", A, len(P))
    eliminated = ~P.coupled_columns() & eliminate
    graph, sign = condensed_graph(P, A, A.transposed(), eliminated.view(np.uint8))
    analysis = Analysis(*graph, minimum_degree(*graph), sign, supernodal)
    factor = ldl.SparseKKTFactor(ldl.Plan(eliminated, graph, sign, analysis, 0.0), P, A, dtype)
    return factor, factor.factor(diagonal)


def full(P, A, diagonal):
    n = len(P)
    return np.block([[P + np.diag(diagonal[:n]), A.T], [A, -np.diag(diagonal[n:])]])


def solved(factor, b):
    x = np.empty(b.size)
    factor.solve(b, x)
    return x


@pytest.mark.parametrize("supernodal", [False, True])
@given(
    seed=st.integers(0, 10**6), n=st.integers(1, 70), m=st.integers(0, 50), share=st.sampled_from([0, 0.5, 1])
)
def test_matches_a_dense_solve_with_diagonals_from_1e_minus_12_to_1e12(supernodal, seed, n, m, share):
    rng = np.random.default_rng(seed)
    P, A = saddle(rng, n, m, rng.choice([0.05, 0.3]))
    diagonal, scale = 10 ** rng.uniform(-1, 1, n + m), 10 ** rng.uniform(-5.5, 5.5, n + m)
    b = rng.standard_normal(n + m)
    scaled = P * np.outer(scale[:n], scale[:n]), A * np.outer(scale[n:], scale[:n]), diagonal * scale**2
    factor, replaced = factored(*scaled, supernodal, rng.random(n) < share)
    assert replaced == 0
    np.testing.assert_allclose(
        scale * solved(factor, scale * b), np.linalg.solve(full(P, A, diagonal), b), atol=1e-9
    )


@pytest.mark.parametrize("supernodal", [False, True])
@given(seed=st.integers(0, 10**6))
def test_matches_a_dense_solve_when_only_the_diagonals_are_extreme(supernodal, seed):
    """As near an optimum: the diagonals of basic variables and of rows vanish, and the others explode."""
    rng = np.random.default_rng(seed)
    n, m = 60, 25
    A = saddle(rng, n, m, 0.1)[1] + 5 * np.eye(m, n)
    diagonal = 10 ** np.r_[rng.uniform(-12, -9, m), rng.uniform(0, 12, n - m), rng.uniform(-12, -2, m)]
    P, b = np.zeros((n, n)), rng.standard_normal(n + m)
    factor, _ = factored(P, A, diagonal, supernodal, np.full(n, True))
    K, x = full(P, A, diagonal), solved(factor, b)
    for _ in range(4):
        x += solved(factor, b - K @ x)
    np.testing.assert_allclose(x, np.linalg.solve(K, b), atol=1e-8)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-3)])
@pytest.mark.parametrize("eliminate", [False, True])
def test_supernodes_wider_than_a_panel_in_both_precisions(dtype, tolerance, eliminate):
    rng = np.random.default_rng(1)
    P, A = saddle(rng, 700, 600, 0.02)
    P[200:], P[:, 200:] = 0, 0
    diagonal, b = rng.uniform(1, 2, 1300), rng.standard_normal(1300)
    factor, _ = factored(P, A, diagonal, True, np.full(700, eliminate), dtype)
    error = np.abs(solved(factor, b) - np.linalg.solve(full(P, A, diagonal), b)).max()
    assert tolerance * 1e-6 < error < tolerance


@pytest.mark.parametrize("supernodal", [False, True])
def test_a_pivot_lost_to_cancellation_is_replaced(supernodal):
    factor, replaced = factored(
        np.zeros((2, 2)), np.ones((2, 2)), np.full(4, 1e-12), supernodal, np.full(2, True)
    )
    assert replaced == 1
    np.testing.assert_allclose(solved(factor, np.array([0, 0, 2.0, 2.0]))[:2], [1, 1], rtol=1e-3)


def grid(side):
    path = sp.diags([1.0, 1.0], [-1, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(path, path))


@given(seed=st.integers(0, 10**6), n=st.integers(1, 60))
def test_predicted_fill_is_the_fill_of_a_dense_factor(seed, n):
    rng = np.random.default_rng(seed)
    lower = np.tril(rng.random((n, n)) < rng.choice([0.03, 0.1, 0.5]), -1)
    graph = sp.csc_array(lower | lower.T)
    order = minimum_degree(graph.indptr, graph.indices)
    assert sorted(order) == list(range(n))
    analysis = Analysis(graph.indptr, graph.indices, order, np.ones(n, np.int8), False)
    matrix = n * np.eye(n) - graph.toarray()
    assert analysis.entries == np.count_nonzero(np.linalg.cholesky(matrix[np.ix_(order, order)]))


def test_both_orderings_beat_the_band_on_a_grid():
    side = 100
    graph = grid(side)
    P = inputs.matrix("P", graph + 5 * sp.eye(side**2), side**2)
    plan = ldl.plan_for(P, inputs.matrix("A", [], side**2), factorizations=1)
    assert plan.analysis.entries < 0.25 * side**3
    assert ldl.dissected(plan).analysis.entries < 0.25 * side**3


def test_a_dense_column_does_not_fill_the_factor():
    m = 3000
    A = inputs.matrix("A", sp.hstack([sp.eye(m), sp.eye(m), np.ones((m, 1))]), 2 * m + 1)
    plan = ldl.plan_for(inputs.matrix("P", sp.csc_array((2 * m + 1,) * 2), 2 * m + 1), A)
    assert plan.analysis.entries < 10 * m


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_give_the_same_factor_and_heed_the_deadline(threads, monkeypatch):
    monkeypatch.setattr(ldl, "THREADED", 0)
    n = 60**2
    P, A = inputs.matrix("P", grid(60) + 5 * sp.eye(n), n), inputs.matrix("A", [], n)
    factor, rhs = ldl.SparseKKTFactor(ldl.plan_for(P, A).with_supernodes(), P, A), np.cos(np.arange(n))
    assert len(factor.ldl.layout.tasks(threads)) > threads

    def solution(within):
        token, out = limits.current.set(within), np.empty(n)
        try:
            factor.factor(np.zeros(n))
        finally:
            limits.current.reset(token)
        factor.solve(rhs, out)
        return out

    shared = solution(limits.Limits(threads=threads))
    np.testing.assert_allclose(P.matvec(shared), rhs, atol=1e-12)
    np.testing.assert_allclose(shared, solution(limits.Limits()), atol=1e-14)
    pytest.raises(limits.OutOfTime, solution, limits.Limits(deadline=0, threads=threads))
