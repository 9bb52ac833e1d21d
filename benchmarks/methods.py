"""Repeats the papers' experiments with `reuse`, fixed regularization, `mixed` and `krylov`.

python benchmarks/methods.py PROBLEMS [reuse] [regularization] [mixed] [krylov] [dense]
"""

import sys
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from corpus import find, read

import ipm_plugin as ipm
from ipm_plugin.kkt import select

# Iterations and factorizations that Cipolla and Gondzio report
REUSE = {
    **{"25fv47": (26, 8), "80bau3b": (38, 12), "d6cube": (16, 5), "fit2d": (23, 7), "fit2p": (18, 5)},
    **{"pilot87": (39, 12), "qap15": (15, 5), "cvxqp1-l": (18, 5), "powell20": (28, 10)},
    **{"qship12l": (13, 5), "stcqp1": (9, 3)},
}
MIXED = ["bnl2", "d2q06c", "degen3", "maros-r7", "qap12", "sctap2", "sctap3"]
MIXED += ["ship12l", "ship12s", "stocfor2", "truss", "woodw", "cre-a", "cre-c"]
KRYLOV_SECONDS = 5
KRYLOV = [
    ("netlib", {"krylov_method": "pcg"}),
    ("netlib", {"krylov_method": "pcg", "krylov_fill": 1}),
    ("netlib", {"krylov_method": "pcg", "krylov_fill": 1, "krylov_tolerance": 100}),
    ("netlib", {"krylov_method": "minres_schur"}),
    ("netlib", {"krylov_method": "minres_augmented"}),
    ("maros_meszaros", {"krylov_method": "projected_cg"}),
]


def named(folder: Path, name: str) -> ipm.Problem:
    return ipm.Problem(**read(find(folder, name)))


def solve(problem: ipm.Problem, **settings: Any) -> ipm.Result:
    return ipm.solve(problem, threads=1, time_limit=120, **settings)


def whole_sets(folder: Path, **settings: Any) -> None:
    for name in ("netlib", "maros_meszaros"):
        results = [solve(ipm.Problem(**read(path)), **settings) for path in sorted((folder / name).glob("*.npz"))]
        solved = [r for r in results if r.status == "optimal"]
        outer, inner = sum(r.stats.proximal_iterations for r in solved), sum(r.iterations for r in solved)
        print(
            f"{name}: {len(solved)}/{len(results)} solved in {outer} outer and {inner} inner iterations, "
            f"{sum(r.stats.factorizations for r in solved)} factorizations"
        )


def reuse(folder: Path) -> None:
    print("| Problem | Error | Iterations | Factorizations | Paper |\n|---|--:|--:|--:|--:|")
    totals = np.zeros(2, int)
    for name, (iterations, factorizations) in REUSE.items():
        r = solve(named(folder, name), backend="reuse", tol=1e-5)
        totals += r.iterations, r.stats.factorizations
        ours = f"{r.residuals.error:.0e} | {r.iterations} | {r.stats.factorizations}"
        print(f"| {name} | {ours} | {iterations} / {factorizations} |")
    print(f"| all | | {totals[0]} | {totals[1]} | 243 / 77 |")
    whole_sets(folder, backend="reuse")


def regularization(folder: Path) -> None:
    whole_sets(folder, backend="direct", regularization="fixed")


def mixed(folder: Path) -> None:
    for kind, plan in (("sparse", select.plan_for), ("dense", lambda *_: None)):
        with mock.patch.object(select, "sparse_plan", plan):  # the paper treats these matrices as dense
            results = [solve(named(folder, name), backend="mixed") for name in MIXED]
        print(
            f"{kind}: {sum(r.status == 'optimal' for r in results)}/{len(results)} reach 1e-8; "
            f"{sum(r.stats.float32_factorizations for r in results)} of "
            f"{sum(r.stats.factorizations for r in results)} factorizations in float32"
        )


def krylov(folder: Path) -> None:
    def iterations(name: str, **settings: Any) -> dict[str, int]:
        """Of the problems solved without a fallback."""
        settings |= {"tol": 1e-6, "threads": 1, "time_limit": KRYLOV_SECONDS, "polish": False}
        results = {p.stem: ipm.solve(ipm.Problem(**read(p)), **settings) for p in (folder / name).glob("*.npz")}
        return {k: r.iterations for k, r in results.items() if r.status == "optimal" and not r.stats.fallbacks}

    exact = {name: iterations(name, backend="direct") for name in ("netlib", "maros_meszaros")}
    print("| Set | Settings | Solved | More iterations than `direct` |\n|---|---|--:|--:|")
    for name, settings in KRYLOV:
        found = iterations(name, backend="krylov", **settings)
        extra = np.mean([count - exact[name][k] for k, count in found.items() if k in exact[name]])
        print(f"| {name} | {settings} | {len(found)}/{len(exact[name])} | {extra:.2f} |", flush=True)


def dense(folder: Path, m: int = 2000, n: int = 8000) -> None:
    rng = np.random.default_rng(0)
    A, basic = rng.standard_normal((m, n)), np.arange(n) < m
    x, z = rng.uniform(1, 2, n) * basic, rng.uniform(1, 2, n) * ~basic
    problem = ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0)
    for backend in ("dense", "auto") * 2:
        start = perf_counter()
        r = solve(problem, backend=backend)
        print(f"{m}×{n}, {backend}: {r.stats.backend}, {r.status}, {perf_counter() - start:.2f} s")


if __name__ == "__main__":
    experiments = {f.__name__: f for f in (reuse, regularization, mixed, krylov, dense)}
    for experiment in sys.argv[2:] or experiments:
        print(f"\n## {experiment}\n", flush=True)
        experiments[experiment](Path(sys.argv[1]))
