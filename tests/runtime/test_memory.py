"""Limits on memory, and leaks."""

import gc
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm


@pytest.fixture(scope="module")
def filling():
    """Sparse, with a factor of some 10¹⁰ flops."""
    rng, m = np.random.default_rng(0), 3500
    rows, columns = rng.integers(m, size=10 * m), np.arange(10 * m) // 5
    A = sp.csc_array((rng.standard_normal(10 * m), (rows, columns)), shape=(m, 2 * m))
    b = A @ np.ones(2 * m)
    return ipm.Problem(q=rng.uniform(1, 2, 2 * m), A=A, l=b, u=b, lb=0)


@pytest.mark.parametrize("backend", ["direct", "dense", "mixed", "reuse"])
def test_a_factor_that_would_not_fit_is_refused_with_both_sizes(filling, backend):
    with pytest.raises(MemoryError, match=r"factor needs [\d.]+ MB, but memory_limit is 2 MB"):
        ipm.solve(filling, backend=backend, memory_limit=2e6)


def test_the_default_memory_limit_is_what_is_available():
    n = 10**6
    with pytest.raises(MemoryError, match=r"needs .* GB, but the available memory is"):
        ipm.solve(ipm.Problem(q=np.ones(n), A=sp.eye(n), l=1), backend="dense", presolve=False)


def test_ten_thousand_solves_leak_nothing():
    def blocks_after(solves):
        for _ in range(solves):
            ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1], [1, -1]], l=[1, 0], lb=0), tol=1e-2)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(200)
    assert blocks_after(10_000) - before < 500
