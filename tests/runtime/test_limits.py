"""Ctrl-C and the limit on time."""

import signal

import numpy as np
import planted
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm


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
    np.testing.assert_array_equal(solver.result.x, ipm.solve(case.problem, max_iter=3).x)
    assert solver.solve() is solver.result
    assert solver.result.objective == pytest.approx(case.objective)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("backend", ["direct", "dense"])
def test_a_signal_reaches_compiled_code(filling, backend):
    """No Python code runs in this solve, and its timer counts processor time, of which it needs far more."""
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    solver = ipm.Solver(filling, backend=backend, threads=1)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        pytest.raises(KeyboardInterrupt, solver.solve)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert solver.result.status == "interrupted"
    assert solver.solve(max_iter=0).status == "iteration_limit"


@pytest.mark.parametrize("backend", ["direct", "dense"])
def test_a_deadline_ends_the_set_up(filling, backend):
    result = ipm.solve(filling, backend=backend, time_limit=1e-6)
    assert (result.status, result.iterations, result.stats.factorizations) == ("time_limit", 0, 0)
