"""Ctrl-C, limits on time and memory, pickles and leaks."""

import gc
import pickle
import signal
import sys
from types import SimpleNamespace

import numpy as np
import planted
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm
from ipm_plugin.linalg import gram, limits


@pytest.fixture(autouse=True)
def control_c_works():
    """A shell starts its background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def case():
    return planted.unique_optimum(np.random.default_rng(0), 15, 25, True)


@pytest.fixture(scope="module")
def filling():
    """Sparse, with a factor of some 10¹⁰ flops."""
    rng, m = np.random.default_rng(0), 3500
    rows, columns = rng.integers(m, size=10 * m), np.arange(10 * m) // 5
    A = sp.csc_array((rng.standard_normal(10 * m), (rows, columns)), shape=(m, 2 * m))
    b = A @ np.ones(2 * m)
    return ipm.Problem(q=rng.uniform(1, 2, 2 * m), A=A, l=b, u=b, lb=0)


def test_control_c_is_raised_and_the_best_iterate_kept(case):
    def press(record):
        if record.iteration == 3:
            signal.raise_signal(signal.SIGINT)

    solver = ipm.Solver(case.problem)
    assert solver.result is None
    with pytest.raises(KeyboardInterrupt):
        solver.solve(callback=press)
    assert solver.result.status == "interrupted"
    np.testing.assert_array_equal(solver.result.x, ipm.solve(case.problem, max_iter=2).x)
    assert solver.solve() is solver.result
    assert solver.result.objective == pytest.approx(case.objective)


@pytest.mark.parametrize("backend", ["direct", "dense"])
@pytest.mark.parametrize("by_clock", [True, False])
def test_a_factorization_is_left_midway(filling, backend, by_clock, monkeypatch):
    def clock():
        if not sys._getframe(2).f_code.co_name.startswith("factor"):
            return 0.0
        return np.inf if by_clock else signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(limits, "perf_counter", clock)
    solver = ipm.Solver(filling, backend=backend, time_limit=1e6, threads=1)
    if by_clock:
        assert solver.solve().status == "time_limit"
    else:
        pytest.raises(KeyboardInterrupt, solver.solve)
    assert (solver.result.iterations, solver.result.stats.factorizations) == (0, 1)


def test_the_tiled_cholesky_factor_is_right():
    rng, n = np.random.default_rng(0), 4200
    root, v = rng.standard_normal((n, 5)).astype(np.float32), rng.standard_normal(n).astype(np.float32)
    M = np.asfortranarray(root @ root.T + 10 * np.eye(n, dtype=np.float32))
    wanted = M @ v
    assert gram.cholesky(M) == 0
    L = np.tril(M)
    np.testing.assert_allclose(L @ (L.T @ v), wanted, atol=1e-2)


@pytest.mark.parametrize("backend", ["direct", "dense", "mixed", "reuse"])
def test_a_factor_that_would_not_fit_is_refused_with_both_sizes(filling, backend):
    with pytest.raises(MemoryError, match=r"factor needs [\d.]+ MB, but memory_limit is 2 MB"):
        ipm.solve(filling, backend=backend, memory_limit=2e6)


def test_the_default_memory_limit_is_what_is_available():
    n = 10**6
    with pytest.raises(MemoryError, match=r"needs .* GB, but the available memory is"):
        ipm.solve(ipm.Problem(q=np.ones(n), A=sp.eye(n), l=1), backend="dense", presolve=False)


def test_problem_settings_and_result_pickle(case):
    settings = ipm.Settings(tol=1e-6, backend="dense")
    result = ipm.solve(case.problem, **vars(settings))
    sent = SimpleNamespace(problem=case.problem, settings=settings, result=result)
    back = pickle.loads(pickle.dumps(sent))
    assert back.settings == settings
    assert not back.problem.q.flags.writeable
    assert (back.result.status, back.result.history) == (result.status, result.history)
    np.testing.assert_array_equal(ipm.solve(back.problem, **vars(back.settings)).x, back.result.x)


def test_ten_thousand_solves_leak_nothing():
    def blocks_after(solves):
        for _ in range(solves):
            ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1], [1, -1]], l=[1, 0], lb=0), tol=1e-2)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(200)
    assert blocks_after(10_000) - before < 500
