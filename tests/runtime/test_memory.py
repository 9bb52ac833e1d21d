"""Limits on memory, and leaks."""

import gc
import json
import os
import subprocess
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


def test_solves_leak_no_python_objects():
    def blocks_after(solves):
        for _ in range(solves):
            ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1], [1, -1]], l=[1, 0], lb=0), tol=1e-2)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(200)
    assert blocks_after(10_000) - before < 500


GROWTH = """
import gc, json
import numpy as np, psutil
import ipm_plugin as ipm
from ipm_plugin.kkt.assembly import KKTFactor

lp = ipm.Problem(q=[1, 2, 3], A=[[1, 1, 1], [1, -1, 2]], l=[1, 0], lb=0)
solver, kept = ipm.Solver(lp), []

def change_the_pattern():
    solver.update(P=None if solver.problem.P.nnz else np.eye(3))
    solver.solve()

def memory_after(work, repeats):
    for _ in range(repeats):
        work()
    gc.collect()
    used = psutil.Process().memory_info()
    return np.array([used.rss, used.vms])

works = {
    "direct": lambda: ipm.solve(lp, backend="direct", presolve=True),
    "dense": lambda: ipm.solve(lp, backend="dense"),
    "mixed": lambda: ipm.solve(lp, backend="mixed"),
    "crossover": lambda: ipm.solve(lp, crossover=True),
    "infeasible": lambda: ipm.solve(ipm.Problem(q=[1, 1], A=[[1, 1], [1, 2]], l=[3, 0], u=[4, 1], lb=0)),
    "update": change_the_pattern,
    "on purpose": lambda: kept.append(KKTFactor(lp._form.P, lp._form.A)),
}
growth = {}
for name, work in works.items():
    before = memory_after(work, 50)
    growth[name] = int(max(memory_after(work, 400) - before)) / 400
print(json.dumps(growth))
"""


@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer holds freed memory back")
def test_solves_leak_no_arena():
    """An arena holds at least 32 kB, which only the size of the process shows. A new one has no slack to hide it."""
    bytes_per_solve = json.loads(subprocess.check_output([sys.executable, "-c", GROWTH]))
    assert [name for name, growth in bytes_per_solve.items() if growth > 8000] == ["on purpose"], bytes_per_solve
