"""Each solver behind one call: fields and settings in, a timed answer in this project's signs out."""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from corpus import Fields


class Timed(NamedTuple):
    is_optimal: bool
    x: Any
    dual: Any  # (z, y)
    seconds: float  # from the data in the solver's own layout to its answer


def ours(f: Fields, tol: float, limit: float, **settings: Any) -> Timed:
    import ipm_plugin as ipm

    f = f | {"P": f["P"] if f["P"].nnz else None}
    start = perf_counter()
    r = ipm.solve(ipm.Problem(**f), **{"tol": tol, "time_limit": limit, "threads": 1} | settings)
    seconds = perf_counter() - start
    return Timed(r.status == "optimal", r.x, np.r_[r.z, r.y], seconds)


def piqp_solver(tol: float) -> Any:
    import piqp

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = tol
    settings.eps_rel = settings.eps_duality_gap_rel = tol / 10
    return solver


def piqp_dual(found: Any, equal: Any) -> Any:
    y = np.empty(equal.size)
    y[equal], y[~equal] = found.y, found.z_u - found.z_l
    return np.r_[found.z_bu - found.z_bl, y]


def with_piqp(f: Fields, tol: float, limit: float) -> Timed:
    import piqp

    equal = f["l"] == f["u"]
    blocks = f["A"][equal], f["u"][equal], f["A"][~equal], f["l"][~equal], f["u"][~equal]
    start, solver = perf_counter(), piqp_solver(tol)
    solver.setup(f["P"], f["q"], *blocks, f["lb"], f["ub"])
    solved = solver.solve() == piqp.PIQP_SOLVED
    seconds = perf_counter() - start
    return Timed(solved, solver.result.x.copy(), piqp_dual(solver.result, equal), seconds)


def with_clarabel(f: Fields, tol: float, limit: float) -> Timed:
    import clarabel

    lower, upper = np.r_[f["lb"], f["l"]], np.r_[f["ub"], f["u"]]
    identity, equal = sp.eye(lower.size, format="csr"), lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    pick = sp.vstack([identity[equal], identity[capped], -identity[floored]])
    G, h = (
        sp.csc_matrix(pick @ sp.vstack([sp.eye(f["q"].size), f["A"]])),
        np.r_[upper[equal], upper[capped], -lower[floored]],
    )
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(capped.sum() + floored.sum())]
    options, triangle = clarabel.DefaultSettings(), sp.triu(f["P"], format="csc")
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = tol
    options.max_threads, options.time_limit, options.verbose = 1, limit, False
    start = perf_counter()
    found = clarabel.DefaultSolver(triangle, f["q"], G, h, cones, options).solve()
    seconds = perf_counter() - start
    return Timed(str(found.status) == "Solved", np.array(found.x), pick.T @ np.array(found.z), seconds)


def highs_options(tol: float, limit: float) -> dict[str, Any]:
    """HiPO with presolve and without crossover."""
    options = {f"{side}_feasibility_tolerance": 10 * tol for side in ("primal", "dual")}
    options |= {"ipm_optimality_tolerance": tol, "time_limit": float(limit), "threads": 1}
    return options | {"solver": "hipo", "run_crossover": "off"}


def loaded_highs(f: Fields, tol: float, limit: float, **options: Any) -> tuple[Any, float]:
    """With the time at which it was handed the data."""
    import highspy

    solver, A, half = highspy.Highs(), f["A"], sp.tril(f["P"], format="csc")
    solver.silent()
    for option in (highs_options(tol, limit) | options).items():
        solver.setOptionValue(*option)
    sizes = A.shape[1], A.shape[0], A.nnz, half.nnz
    layout = 1, 1, 1, 0.0  # by columns, triangular, minimize, no offset
    vectors = (f[name] for name in ("q", "lb", "ub", "l", "u"))
    matrices = A.indptr, A.indices, A.data, half.indptr, half.indices, half.data
    start = perf_counter()
    solver.passModel(*sizes, *layout, *vectors, *matrices, np.zeros(A.shape[1], np.intc))
    return solver, start


def with_highs(f: Fields, tol: float, limit: float, **options: Any) -> Timed:
    import highspy

    solver, start = loaded_highs(f, tol, limit, **options)
    solver.run()
    seconds, found = perf_counter() - start, solver.getSolution()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timed(solved, np.array(found.col_value), -np.r_[found.col_dual, found.row_dual], seconds)


SOLVERS = {"ipm-plugin": ours, "PIQP": with_piqp, "Clarabel": with_clarabel, "HiGHS": with_highs}
