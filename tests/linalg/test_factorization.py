"""The sparse and the dense factorization, against dense solves."""

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from hypothesis import given
from hypothesis import strategies as st

from ipm_plugin.data import inputs
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.linalg.direct.cholesky import Cholesky
from ipm_plugin.parameters.costs import COST
from ipm_plugin.parameters.tuning import ORDERING
from ipm_plugin.runtime.limits import OutOfTime
from ipm_plugin.runtime.resources import Resources

# Costs that leave all columns sparse, put all of them in panels, or let the two meet
KINDS = {"columns": {"panel": 1e9}, "panels": {"column": 1e9}, "both": {}, "dense": {}}
FREE_TASKS = {"thread_share": 1, "handover": 0, "signal": 0, "tile_column": 0}
DEAR_TASKS = {"thread_share": 1, "signal": 1e9}
each_kind = pytest.mark.parametrize("kind", KINDS)


def saddle(rng, n, m, density):
    A = sp.random(m, n, density, random_state=rng, data_rvs=rng.standard_normal).toarray()
    root = sp.random(n // 3, n, density / 2, random_state=rng).toarray()
    return root.T @ root, A


def factored(P, A, diagonal, kind, eliminate, single=False):
    P, A = inputs.matrix("P", P, len(P)), inputs.matrix("A", A, len(P))
    with changed(COST, **KINDS[kind]), changed(ORDERING, augmented_gain=0):
        free = np.r_[~eliminate, np.ones(A.shape[0], bool)]
        factor = KKTFactor(P, A, free, storage="dense" if kind == "dense" else "sparse", single=single)
    return factor, factor.refactor(diagonal)


def full(P, A, diagonal):
    n = len(P)
    return np.block([[P + np.diag(diagonal[:n]), A.T], [A, -np.diag(diagonal[n:])]])


@each_kind
@given(seed=st.integers(0, 10**6), n=st.integers(1, 70), m=st.integers(0, 50), share=st.sampled_from([0, 0.5, 1]))
def test_matches_a_dense_solve_with_diagonals_from_1e_minus_12_to_1e12(kind, seed, n, m, share):
    rng = np.random.default_rng(seed)
    P, A = saddle(rng, n, m, rng.choice([0.05, 0.3]))
    diagonal, scale = 10 ** rng.uniform(-1, 1, n + m), 10 ** rng.uniform(-5.5, 5.5, n + m)
    b = rng.standard_normal(n + m)
    scaled = P * np.outer(scale[:n], scale[:n]), A * np.outer(scale[n:], scale[:n]), diagonal * scale**2
    factor, replaced = factored(*scaled, kind, rng.random(n) < share)
    assert replaced == 0
    np.testing.assert_allclose(scale * factor.solved(scale * b), np.linalg.solve(full(P, A, diagonal), b), atol=1e-9)


@each_kind
@given(seed=st.integers(0, 10**6))
def test_matches_a_dense_solve_when_only_the_diagonals_are_extreme(kind, seed):
    """As near an optimum: the diagonals of basic variables and of rows vanish, and the others explode."""
    rng = np.random.default_rng(seed)
    n, m = 60, 25
    A = saddle(rng, n, m, 0.1)[1] + 5 * np.eye(m, n)
    diagonal = 10 ** np.r_[rng.uniform(-12, -9, m), rng.uniform(0, 12, n - m), rng.uniform(-12, -2, m)]
    P, b = np.zeros((n, n)), rng.standard_normal(n + m)
    factor, _ = factored(P, A, diagonal, kind, np.full(n, True))
    K, x = full(P, A, diagonal), factor.solved(b)
    for _ in range(4):
        x += factor.solved(b - K @ x)
    np.testing.assert_allclose(x, np.linalg.solve(K, b), atol=1e-8)


@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-10), (True, 1e-3)])
@pytest.mark.parametrize("eliminate", [False, True])
@pytest.mark.parametrize(("kind", "coupled"), [("both", 200), ("dense", 200), ("dense", 0)])
def test_supernodes_wider_than_a_panel_in_both_precisions(single, tolerance, eliminate, kind, coupled):
    rng = np.random.default_rng(1)
    P, A = saddle(rng, 700, 600, 0.02)
    P[coupled:], P[:, coupled:] = 0, 0
    diagonal, b = rng.uniform(1, 2, 1300), rng.standard_normal(1300)
    factor, _ = factored(P, A, diagonal, kind, np.full(700, eliminate), single)
    error = np.abs(factor.solved(b) - np.linalg.solve(full(P, A, diagonal), b)).max()
    assert tolerance * 1e-6 < error < tolerance


@each_kind
def test_a_pivot_lost_to_cancellation_is_replaced(kind):
    factor, replaced = factored(np.zeros((2, 2)), np.ones((2, 2)), np.full(4, 1e-12), kind, np.full(2, True))
    assert replaced == 1
    np.testing.assert_allclose(factor.solved(np.array([0, 0, 2.0, 2.0]))[:2], [1, 1], rtol=1e-3)


def grid(side):
    path = sp.diags([1.0, 1.0], [-1, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(path, path))


@pytest.mark.parametrize("threads", [2, 3, 7])
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("shares_top", [False, True])
def test_threads_repeat_their_result_and_heed_the_deadline(threads, single, shares_top):
    n, rng = 60**2, np.random.default_rng(0)
    P, A = grid(60) + 5 * sp.eye(n), sp.random(300, n, 1e-3, random_state=rng)
    K, rhs = sp.bmat([[P + sp.eye(n), A.T], [A, -sp.eye(300)]]), np.cos(np.arange(n + 300))
    P, A = inputs.matrix("P", P, n), inputs.matrix("A", A, n)

    def solution():
        factor.refactor(np.ones(n + 300))
        return factor.solved(rhs)

    with Resources(threads=threads), changed(COST, **(FREE_TASKS if shares_top else DEAR_TASKS)):
        factor = KKTFactor(P, A, single=single)
        shared = [solution() for _ in range(5)]
    assert (factor.ldl.parts, factor.ldl.shares_factor, factor.ldl.shares_solve) == (threads, shares_top, shares_top)
    np.testing.assert_allclose(K @ shared[0], rhs, atol=1e-4 if single else 1e-12)
    assert all(np.array_equal(x, solution()) for x in shared)  # also when one thread takes all parts
    with Resources(time_limit=0, threads=threads), pytest.raises(OutOfTime):
        solution()


@pytest.mark.parametrize("kind", ["columns", "panels", "both"])
@given(seed=st.integers(0, 10**6), n=st.integers(1, 200), m=st.integers(0, 150), threads=st.sampled_from([2, 5, 16]))
def test_any_tree_is_shared_rightly(kind, seed, n, m, threads):
    rng = np.random.default_rng(seed)
    P, A = saddle(rng, n, m, rng.choice([0.005, 0.02, 0.2]))
    diagonal, b = rng.uniform(1, 2, n + m), rng.standard_normal(n + m)
    with Resources(threads=threads), changed(COST, **FREE_TASKS, partial_entry=0, partial_room=rng.choice([0, 1, 99])):
        factor, _ = factored(P, A, diagonal, kind, rng.random(n) < 0.5)
        x = factor.solved(b)
    assert np.array_equal(x, factor.solved(b))
    np.testing.assert_allclose(x, np.linalg.solve(full(P, A, diagonal), b), atol=1e-9)


@pytest.mark.parametrize("kind", ["both", "panels"])
@pytest.mark.parametrize("single", [False, True])
def test_threads_share_the_updates_to_a_few_linking_columns(kind, single):
    rng = np.random.default_rng(0)
    A = np.hstack([np.eye(800), rng.standard_normal((800, 8)) / 10])
    P, diagonal, b = np.zeros((808, 808)), np.ones(1608), rng.standard_normal(1608)
    with Resources(threads=16), changed(COST, **FREE_TASKS, partial_entry=0, partial_room=1):
        factor, _ = factored(P, A, diagonal, kind, np.arange(808) < 800)
        work, path = factor.ldl.critical_paths()[0]
        factor, _ = factored(P, A, diagonal, kind, np.arange(808) < 800, single)
        np.testing.assert_allclose(full(P, A, diagonal) @ factor.solved(b), b, atol=1e-3 if single else 1e-11)
    assert path < 0.15 * work


def test_the_counted_critical_path_of_one_large_supernode_shrinks_with_the_threads():
    n, shares = 1500, []
    P, A = np.ones((n, n)), np.zeros((0, n))
    for threads in (1, 2, 16):
        with Resources(threads=threads):
            factor, _ = factored(P, A, np.ones(n), "both", np.full(n, False))
            np.testing.assert_allclose(factor.solved(np.full(n, n + 1.0)), 1, rtol=1e-8)
        shares.append([path / work for work, path in factor.ldl.critical_paths()])
    assert shares[0] == [1, 1]
    assert min(shares[1]) >= 1 / 2 and max(shares[1]) < 0.8
    assert min(shares[2]) >= 1 / 16 and max(shares[2]) < 0.35


def test_a_cholesky_factor_of_several_panels():
    rng, n = np.random.default_rng(0), 900
    root, b = rng.standard_normal((n, 5)), rng.standard_normal(n)
    x = Cholesky(root @ root.T, np.full(n, 10.0)).solve(b)
    np.testing.assert_allclose(root @ (root.T @ x) + 10 * x, b, atol=1e-10)
