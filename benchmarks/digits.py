"""The experiments of Gonzalez-Lima, Wei and Wolkowicz, and how often polishing succeeds.

python benchmarks/digits.py PROBLEMS [measure] [lsqr] [polish]
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from corpus import problem_files, read, side_term
from harness import header, isolated, row

import ipm_plugin as ipm

LIMIT = 60


def papers_error(problem, r):
    """Gap, primal and dual residual, summed. The finite sides stand for the standard form's b."""
    lower, upper = np.r_[problem.lb, problem.l], np.r_[problem.ub, problem.u]
    levels, cost, size = np.r_[r.x, problem.A @ r.x], problem.q @ r.x, np.linalg.norm
    sides = np.r_[lower[lower != upper], upper]
    return (
        abs(cost + side_term(np.r_[r.z, r.y], lower, upper)) / (1 + abs(cost))
        + size(levels - levels.clip(lower, upper)) / (1 + size(sides[np.isfinite(sides)]))
        + size(problem.q + problem.A.T @ r.y + r.z) / (1 + size(problem.q))
    )


def stable_error(path):
    problem = ipm.Problem(**read(path))
    result = ipm.solve(problem, backend="stable", polish=False, tol=1e-13, threads=1, time_limit=LIMIT)
    return papers_error(problem, result), bool(result.stats.fallbacks)


def measure(folder):
    found = {p.stem: isolated(LIMIT, stable_error, p) or (np.inf, False) for p in problem_files(folder / "netlib")}
    header("The paper's error measure on Netlib, with `stable` at tol 1e-13", "Outcome", "Problems", "Which")
    groups = {
        "at most 1e-12": [k for k, (error, fell) in found.items() if error <= 1e-12 and not fell],
        "larger": [f"{k} {e:.0e}" for k, (e, fell) in found.items() if 1e-12 < e < np.inf and not fell],
        "fell back": [f"{k} {error:.0e}" for k, (error, fell) in found.items() if fell],
        f"over {LIMIT} s": [k for k, (error, _) in found.items() if error == np.inf],
    }
    for outcome, names in groups.items():
        row(outcome, len(names), ", ".join(names) if len(names) < 30 else "")


def with_dense_columns(m):
    """A = [I E], where E has about four entries a row and two full columns. The optimal basis is near I."""
    rng, basic = np.random.default_rng(0), np.arange(2 * m) < m
    entries = rng.standard_normal(4 * m), (rng.integers(m, size=4 * m), rng.integers(m - 2, size=4 * m))
    A = sp.hstack([sp.eye(m), sp.csc_array(entries, (m, m - 2)), rng.standard_normal((m, 2))], "csc")
    swapped = rng.permutation(m - 2)[: m // 4]  # these columns of E replace the slack of their own row
    A = A + sp.csc_array((np.full(swapped.size, 6.0), (swapped, m + swapped)), A.shape)
    basic[swapped], basic[m + swapped] = False, True
    x, z = rng.uniform(1, 2, 2 * m) * basic, rng.uniform(1, 2, 2 * m) * ~basic
    return ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0)


def lsqr(folder):
    def solve(problem, **settings):
        return ipm.solve(problem, tol=1e-12, threads=1, polish=False, presolve=False, **settings)

    columns = (
        "`direct`, s",
        "`direct`, s per iteration",
        "LSQR, s",
        "LSQR, s per iteration",
        "LSQR steps per iteration",
    )
    header("Sparse LPs with two dense columns, at tol 1e-12", "Size", *columns)
    for m in (400, 800, 1600, 3200, 6400, 12800):
        problem = with_dense_columns(m)
        direct = solve(problem, backend="direct")
        by_lsqr = {"stable_method": "lsqr", "stable_preconditioner": "diagonal"}
        stable = solve(problem, backend="stable", stable_handover=np.inf, **by_lsqr)  # every step, as in the paper
        if not (direct.status == stable.status == "optimal") or stable.stats.fallbacks:
            raise RuntimeError(f"no comparison at m = {m}: {direct.message} {stable.message}")
        times = [
            t
            for r in (direct, stable)
            for t in (r.stats.total_time, (r.history[-1].time - r.history[0].time) / r.iterations)
        ]
        row(f"{m}×{2 * m}", *times, stable.stats.krylov_iterations // stable.iterations)


def polish(folder):
    header("Problems whose polished answer was kept", "Set", "By default", "`polish=True`")
    for name in ("netlib", "maros_meszaros"):
        problems = [ipm.Problem(**read(path)) for path in problem_files(folder / name)]
        kept = (sum(ipm.solve(p, polish=wanted).stats.polished for p in problems) for wanted in (None, True))
        row(name, *(f"{count}/{len(problems)}" for count in kept))


if __name__ == "__main__":
    experiments = {f.__name__: f for f in (measure, lsqr, polish)}
    for experiment in sys.argv[2:] or experiments:
        experiments[experiment](Path(sys.argv[1]))
