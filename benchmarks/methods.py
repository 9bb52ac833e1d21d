"""Repeats the papers' experiments with `reuse`, fixed regularization, `mixed` and `krylov`.

python benchmarks/methods.py PROBLEMS [reuse] [regularization] [mixed] [krylov] [dense]
"""

import sys
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from corpus import find, read
from harness import header, row

import ipm_plugin as ipm
from ipm_plugin.parameters.costs import COST
from ipm_plugin.parameters.experiment import changed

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
    ("Netlib", {"krylov_method": "pcg"}),
    ("Netlib", {"krylov_method": "pcg", "krylov_fill": 1}),
    ("Netlib", {"krylov_method": "pcg", "krylov_fill": 1, "krylov_tolerance": 100}),
    ("Netlib", {"krylov_method": "minres_schur"}),
    ("Netlib", {"krylov_method": "minres_augmented"}),
    ("QPs, coupled P", {"krylov_method": "projected_cg"}),
    ("QPs, diagonal P", {"krylov_method": "projected_cg"}),  # the preconditioner is exact on these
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
    header("The paper's 14 problems", "Factor", "Method", "Solved", "Iterations", "In float32", "Guarded steps")
    for factor, bias in (("sparse", 1e9), ("dense", 0)):  # the paper treats these matrices as dense
        for method in ("pcg", "gmres"):
            with changed(COST, dense_bias=bias):
                results = [solve(named(folder, name), backend="mixed", mixed_method=method) for name in MIXED]
            names = "float32_factorizations", "factorizations", "guarded_steps"
            single, both, guarded = (sum(getattr(r.stats, name) for r in results) for name in names)
            solved, iterations = sum(r.status == "optimal" for r in results), sum(r.iterations for r in results)
            row(factor, method, f"{solved}/{len(results)}", iterations, f"{single} of {both}", guarded)


def krylov(folder: Path) -> None:
    def iterations(problems: dict[str, ipm.Problem], **settings: Any) -> dict[str, int]:
        """Of the problems solved without a fallback."""
        settings |= {"tol": 1e-6, "threads": 1, "time_limit": KRYLOV_SECONDS, "polish": False}
        results = {name: ipm.solve(problem, **settings) for name, problem in problems.items()}
        return {k: r.iterations for k, r in results.items() if r.status == "optimal" and not r.stats.fallbacks}

    lps, qps = (
        {path.stem: ipm.Problem(**read(path)) for path in (folder / name).glob("*.npz")}
        for name in ("netlib", "maros_meszaros")
    )
    coupled = {name: p for name, p in qps.items() if p.P.count_nonzero() > np.count_nonzero(p.P.diagonal())}
    sets = {"Netlib": lps, "QPs, coupled P": coupled, "QPs, diagonal P": {k: qps[k] for k in qps.keys() - coupled}}
    exact = {name: iterations(problems, backend="direct") for name, problems in sets.items()}
    header("Krylov methods", "Set", "Settings", "Solved", "More iterations than `direct`")
    for name, settings in KRYLOV:
        found = iterations(sets[name], backend="krylov", **settings)
        extra = np.mean([count - exact[name][k] for k, count in found.items() if k in exact[name]])
        row(name, settings, f"{len(found)}/{len(exact[name])}", f"{extra:.2f}")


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
