"""Models through CVXPY, beside the peers that take them: the solver's own time, and the whole wait."""

from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
from corpus import Corpus
from harness import Table, isolated
from models import CONIC_MODELS, MATRIX_MODELS, MODELS
from peers import highs_options

from ipm_plugin.adapters.cvxpy import IPM

LIMIT = 30.0
OURS = "ipm-plugin"
OPTIONS: dict[str, dict[str, Any]] = {
    OURS: {"solver": IPM, "threads": 1},
    "PIQP": {"solver": cp.PIQP},
    "Clarabel": {"solver": cp.CLARABEL, "max_threads": 1},
    "ECOS": {"solver": cp.ECOS},
    "HiPO": {"solver": cp.HIGHS, "highs_options": highs_options(1e-8, LIMIT)},
}
FOR_MATRICES = {
    OURS: OPTIONS[OURS],
    "SDPA": {"solver": cp.SDPA, "numThreads": 1},
    "SCS": {"solver": cp.SCS, "eps": 1e-8},
    "Clarabel": OPTIONS["Clarabel"],
}
SOLVED = cp.OPTIMAL, cp.OPTIMAL_INACCURATE
MISS = np.inf, np.nan


def measure(model: cp.Problem, compiled: tuple[Any, Any, Any], options: dict[str, Any]) -> tuple[float, float]:
    """The seconds and the objective."""
    data, chain, inverse = compiled
    seconds: list[float] = []
    while len(seconds) < 6 and sum(seconds) < 1:
        start = perf_counter()
        answer = chain.solve_via_data(model, dict(data), warm_start=False, solver_opts=dict(options))
        seconds.append(perf_counter() - start)
        model._solver_cache.clear()
    try:
        model.unpack_results(answer, chain, inverse)
    except cp.SolverError:
        return MISS
    has_matrices = bool(getattr(data.get("dims"), "psd", None))
    return (min(seconds), model.value) if model.status in SOLVED[: 1 + has_matrices] else MISS


def cost_of(model: cp.Problem, limit: float, solver: Any, **options: Any) -> tuple[float, float]:
    try:
        compiled = model.get_problem_data(solver, solver_opts=options)
    except cp.SolverError:  # it does not take these cones
        return MISS
    return isolated(limit + 2, measure, model, compiled, options) or MISS


def compared(model: cp.Problem, solvers: dict[str, dict[str, Any]] = OPTIONS) -> tuple[float, str]:
    """Our time over that of the fastest peer whose objective is within 1e-5 of the median, and that peer."""
    costs = {}
    limit = LIMIT
    for name, options in solvers.items():
        costs[name] = cost_of(model, limit, **options)
        limit = limit if name == OURS else min(limit, 2 * costs[name][0])
    agreed = np.nanmedian([objective for _, objective in costs.values()])
    seconds = {
        name: t if abs(value - agreed) <= 1e-5 * (1 + abs(agreed)) else np.inf for name, (t, value) in costs.items()
    }
    ours = seconds.pop(OURS)
    peer = min(seconds, key=seconds.__getitem__)
    return ours / min(seconds[peer], LIMIT), peer if seconds[peer] < np.inf else "none"


def first_wait(build: Any, options: dict[str, Any]) -> float:
    """The least seconds from the call of `solve` on a new model to its return."""
    seconds = []
    for _ in range(4):
        model = build(np.random.default_rng(0), 1)
        start = perf_counter()
        model.solve(**options)
        seconds.append(perf_counter() - start)
    return min(seconds)


def models(corpus: Corpus) -> Table:
    yield "Model", "Small", "Ten times the nonzeros", "Small, the whole wait"
    for build in (*MODELS, *CONIC_MODELS, *MATRIX_MODELS):
        solvers = FOR_MATRICES if build in MATRIX_MODELS else OPTIONS
        found = [compared(build(np.random.default_rng(0), scale), solvers) for scale in (1, 10)]
        ours, theirs = (isolated(4 * LIMIT, first_wait, build, solvers[name]) for name in (OURS, found[0][1]))
        cells = (f"{ratio:.2f} {peer}" for ratio, peer in found)
        yield build.__name__.replace("_", " "), *cells, f"{ours / theirs:.2f}, {1e3 * ours:.0f} ms"
