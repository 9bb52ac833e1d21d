"""Crossover beside HiGHS: its time, whether HiGHS accepts the basis, knockouts, and re-solves from the last basis.

python benchmarks/crossover.py PROBLEMS YEAST_GEM.npz
"""

import sys
from pathlib import Path
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from corpus import Fields, problem_files, read
from harness import geometric_mean, header, isolated, row
from peers import loaded_highs, ours, with_highs
from threadpoolctl import threadpool_limits

import ipm_plugin as ipm

TOL, LIMIT, KNOCKOUTS = 1e-8, 60.0, 200
STATUS = highspy.HighsBasisStatus
STATUSES = {"basic": STATUS.kBasic, "lower": STATUS.kLower, "upper": STATUS.kUpper, "free": STATUS.kZero}


def pivots_by_highs(f: Fields) -> float:
    """From our basis to HiGHS's optimum."""
    found = ipm.solve(ipm.Problem(**f), crossover=True, threads=1, time_limit=LIMIT).basis
    if found is None:
        return np.inf
    solver, basis = loaded_highs(f, TOL, LIMIT, solver="simplex")[0], highspy.HighsBasis()
    basis.col_status, basis.row_status = ([STATUSES[s] for s in part] for part in (found.variables, found.rows))
    is_accepted = solver.setBasis(basis) == highspy.HighsStatus.kOk
    solver.run()
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getInfo().simplex_iteration_count if is_accepted and is_optimal else np.inf


def seconds(solver: Any, f: Fields, settings: dict[str, Any]) -> float:
    runs = [solver(f, TOL, LIMIT, **settings)]
    runs += [solver(f, TOL, LIMIT, **settings) for _ in range(4 * (runs[0].seconds < 0.3))]
    return min(run.seconds for run in runs) if runs[0].is_optimal else LIMIT


def public_lps(folder: Path) -> None:
    ways = [(ours, {"crossover": True}), (ours, {}), (with_highs, {"run_crossover": "on"})]
    times, pivots = {}, {}
    for path in problem_files(folder / "netlib") + problem_files(folder / "kennington"):
        f = read(path)
        times[path.stem] = [isolated(LIMIT + 5, seconds, solver, f, settings) or LIMIT for solver, settings in ways]
        pivots[path.stem] = isolated(2 * LIMIT, pivots_by_highs, f)
    header("Netlib and Kennington", "Measure", "Value", "Worst")
    others = [name for name, count in pivots.items() if count != 0]
    row("Bases from which HiGHS needs no pivot", f"{len(pivots) - len(others)}/{len(pivots)}", ", ".join(others))
    for k, name in ((1, "Time over ours without crossover"), (2, "Time over HiGHS's with crossover")):
        ratios = {problem: t[0] / t[k] for problem, t in times.items()}
        worst = max(ratios, key=ratios.__getitem__)
        row(name, geometric_mean(ratios.values()), f"{worst} {ratios[worst]:.2f}")


def knockouts(f: Fields) -> None:
    """Three quarters of the reactions that are shut carry flux in the wild type."""
    rng, wild = np.random.default_rng(0), ours(f, TOL, LIMIT, crossover=True).x
    used = rng.choice(np.flatnonzero(wild), 3 * KNOCKOUTS // 4, replace=False)
    shut = np.r_[used, rng.choice(np.flatnonzero(wild == 0), KNOCKOUTS // 4, replace=False)]
    header("Single knockouts", "Far bounds", "Within 1e-6 of HiGHS's simplex", "Our time over its")
    for far in (1000, 999999):
        agreed, totals = 0, np.zeros(2)
        for reaction in shut:
            g = f | {name: np.where(abs(f[name]) == 1000, np.sign(f[name]) * far, f[name]) for name in ("lb", "ub")}
            g["lb"][reaction] = g["ub"][reaction] = 0
            mine, theirs = ours(g, TOL, LIMIT), with_highs(g, 1e-11, LIMIT, solver="simplex")
            is_near = not mine.is_optimal or abs(f["q"] @ (mine.x - theirs.x)) <= 1e-6
            agreed += mine.is_optimal == theirs.is_optimal and is_near
            totals += mine.seconds, theirs.seconds
        row(far, f"{agreed}/{KNOCKOUTS}", totals[0] / totals[1])


def flux_variability(f: Fields, reactions: int = 50) -> None:
    """The least and the most flux of some reactions, at 90% of the best growth."""
    growth, chosen = np.flatnonzero(f["q"])[0], np.random.default_rng(0).choice(f["q"].size, reactions, replace=False)
    lb = np.where(f["q"] != 0, 0.9 * ours(f, TOL, LIMIT).x[growth], f["lb"])
    totals = []
    for warm in (True, False):
        solver, start = (
            ipm.Solver(ipm.Problem(**f | {"lb": lb}), crossover=True, warm_start=warm, threads=1),
            perf_counter(),
        )
        for reaction in chosen:
            for sign in (1, -1):
                solver.update(q=sign * (np.arange(lb.size) == reaction))
                if (status := solver.solve().status) != "optimal":
                    raise RuntimeError(f"reaction {reaction} ended as {status}")
        totals.append(perf_counter() - start)
    print(f"\nFlux variability from the last basis takes {totals[0] / totals[1]:.2f} of the time of cold solves.")


if __name__ == "__main__":
    with threadpool_limits(1):
        public_lps(Path(sys.argv[1]))
        knockouts(yeast := read(Path(sys.argv[2])))
        flux_variability(yeast)
