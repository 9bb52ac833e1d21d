"""Print the CVXPY adapter's own share of a solve with 100,000 nonzeros.

The adapter's time is what its methods take, less the core's calls and CVXPY's own `apply` within them.
The share is of adapter plus core: CVXPY's compilation is left out.
"""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median
from typing import Any
from unittest import mock

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from ipm_plugin.adapters.cvxpy import IPM, IPMSolver

from ipm_plugin import Problem, Solver

VARIABLES, ROWS, BAND, REPEATS = 10_000, 5_000, 8, 5
METHODS = {
    "adapter": [(IPMSolver, "apply"), (IPMSolver, "solve_via_data"), (IPMSolver, "invert")],
    "cvxpy": [(QpSolver, "apply")],
    "core": [(Problem, "__init__"), (Solver, "__init__"), (Solver, "update"), (Solver, "solve")],
}


def banded_model(quadratic: bool) -> tuple[cp.Problem, cp.Parameter]:
    """Ranges and boxes written as rows, which is the most folding for a cheap factorization."""
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(ROWS), BAND)
    columns = (2 * rows + np.tile(np.arange(BAND), ROWS)) % VARIABLES
    A = sp.csr_array((rng.standard_normal(rows.size), (rows, columns)), shape=(ROWS, VARIABLES))
    centre = A @ rng.uniform(0, 1, VARIABLES)
    x, width = cp.Variable(VARIABLES), cp.Parameter(value=0.1)
    cost = rng.standard_normal(VARIABLES) @ x
    if quadratic:
        cost += cp.sum_squares(x)
    constraints = [A @ x <= centre + width, A @ x >= centre - width, x >= 0, x <= 1]
    return cp.Problem(cp.Minimize(cost), constraints), width


@contextmanager
def clocked() -> Iterator[Counter[str]]:
    """Charge the time in each of METHODS to its part, less the time in those that it calls."""
    seconds: Counter[str] = Counter()
    callers = ["outside"]

    def clock(part: str, method: Any) -> Any:
        def timed(*args: Any, **kwargs: Any) -> Any:
            callers.append(part)
            start = time.perf_counter()
            try:
                return method(*args, **kwargs)
            finally:
                elapsed = time.perf_counter() - start
                seconds.update({callers.pop(): elapsed})
                seconds.subtract({callers[-1]: elapsed})

        return timed

    with ExitStack() as patches:
        for part, methods in METHODS.items():
            for owner, name in methods:
                patches.enter_context(mock.patch.object(owner, name, clock(part, getattr(owner, name))))
        yield seconds


def timed_solve(model: cp.Problem) -> Counter[str]:
    with clocked() as seconds:
        model.solve(solver=IPM)
    if model.status != cp.OPTIMAL:
        raise SystemExit(f"The solve ended as {model.status}.")
    return seconds


def main() -> None:
    print(f"{'median of ' + str(REPEATS):<16}{'nonzeros':>9}{'adapter ms':>12}{'core ms':>10}{'share':>8}")
    for kind in ("LP", "QP"):
        first, again = [], []
        for _ in range(REPEATS):
            model, width = banded_model(quadratic=kind == "QP")
            first.append(timed_solve(model))
            width.value = 0.2
            again.append(timed_solve(model))
        nonzeros = model.get_problem_data(IPM)[0]["F"].nnz
        for label, runs in ((f"{kind}, first solve", first), (f"{kind}, re-solve", again)):
            adapter, core = (1e3 * median(run[part] for run in runs) for part in ("adapter", "core"))
            print(f"{label:<16}{nonzeros:>9,}{adapter:>12.1f}{core:>10.1f}{adapter / (adapter + core):>8.1%}")


if __name__ == "__main__":
    main()
