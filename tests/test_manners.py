"""Ctrl-C, limits on time and memory, pickles and leaks."""

import gc
import pickle
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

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


def test_pickles_of_version_1_open_whole():
    stored = pickle.loads((Path(__file__).parent / "stored" / "version1.pickle").read_bytes())
    problem, settings, result = stored["problem"], stored["settings"], stored["result"]
    assert settings == ipm.Settings(tol=1e-9, backend="dense", polish=True)
    assert (problem.offset, problem.q.tolist(), problem.A.toarray().tolist()) == (2, [-1, -0.5, 1], [[1, 1, 1]])
    np.testing.assert_allclose(ipm.solve(problem, settings, warm_start=result).x, result.x, atol=1e-12)
    assert (result.status, result.stats.polished, result.history[-1].iteration) == ("optimal", True, result.iterations)
    assert result.residuals.error < 1e-14 and np.isnan(result.residuals.row)
    assert "1.4375" in str(pickle.loads(pickle.dumps(result)))
    assert stored["infeasible"].certificate.y[0] < 0


def test_pickles_of_version_2_open_whole():
    stored = pickle.loads((Path(__file__).parent / "stored" / "version2.pickle").read_bytes())
    problem, result = stored["problem"], stored["result"]
    assert stored["settings"] == ipm.Settings(crossover=True, tol=1e-9)
    assert (problem.maximize, problem.variable_names, problem.row_names) == (True, ("wheat", "corn"), ("land",))
    assert (result.objective, result.basis.rows.tolist(), result.residuals.row) == (12, ["upper"], 0)
    assert ipm.solve(problem, stored["settings"], warm_start=result).stats.backend == "simplex"


def test_ten_thousand_solves_leak_nothing():
    def blocks_after(solves):
        for _ in range(solves):
            ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1], [1, -1]], l=[1, 0], lb=0), tol=1e-2)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(200)
    assert blocks_after(10_000) - before < 500
