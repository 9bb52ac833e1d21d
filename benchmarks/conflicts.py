"""Explains each infeasible Netlib problem, and has HiGHS check the conflict and the repair.

python benchmarks/conflicts.py PROBLEMS
"""

import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from corpus import problem_files, read
from harness import header, row
from scipy.optimize import Bounds, LinearConstraint, milp

import ipm_plugin as ipm

FEASIBLE, INFEASIBLE = 0, 2


def highs_verdict(A, l, u, lb, ub):
    """SciPy's `milp` without integer variables is HiGHS's LP solver."""
    used = np.isfinite(l) | np.isfinite(u)
    rows = LinearConstraint(A[used], l[used], u[used]) if used.any() else ()
    for presolve in (True, False):  # a second try where it could not decide
        status = milp(np.zeros(lb.size), constraints=rows, bounds=Bounds(lb, ub), options={"presolve": presolve}).status
        if status in (FEASIBLE, INFEASIBLE):
            break
    return status


def verdict_on(problem, members):
    sides = {
        name: np.full_like(getattr(problem, name), -np.inf if "l" in name else np.inf)
        for name in ("l", "u", "lb", "ub")
    }
    for member in members:
        for name, side in zip(("l", "u") if member.kind == "row" else ("lb", "ub"), ("lower", "upper"), strict=True):
            if member.side in (side, "both"):
                sides[name][member.index] = getattr(problem, name)[member.index]
    return highs_verdict(problem.A.tocsr(), **sides)


def main(folder):
    columns = (
        "Rows",
        "Members",
        "Seconds",
        "Irreducible by our check",
        "By HiGHS's",
        "Repair's moves",
        "Repaired",
    )
    header("Conflicts", "Problem", *columns)
    for path in problem_files(folder / "infeasible"):
        problem, start = ipm.Problem(**read(path)), perf_counter()
        found = ipm.explain(problem, time_limit=60, threads=1)
        seconds, members, mended = perf_counter() - start, list(found.conflict), found.repair.apply()
        confirmed = verdict_on(problem, members) == INFEASIBLE and all(
            verdict_on(problem, members[:k] + members[k + 1 :]) == FEASIBLE for k in range(len(members))
        )
        repaired = highs_verdict(mended.A.tocsr(), mended.l, mended.u, mended.lb, mended.ub) == FEASIBLE
        row(
            path.stem,
            problem.m,
            len(members),
            seconds,
            found.conflict.irreducible,
            confirmed,
            len(found.repair),
            repaired,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
