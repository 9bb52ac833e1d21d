"""The papers' experiments, each beside the full factor on the same terms. The last column is the paper's result."""

from typing import Any

import generated
import numpy as np
from corpus import Corpus
from harness import Table, geometric_mean

import ipm_plugin as ipm

REUSE = "25fv47 80bau3b d6cube fit2d fit2p pilot87 qap15 cvxqp1-l powell20 qship12l stcqp1"
MIXED = "bnl2 d2q06c degen3 maros-r7 qap12 sctap2 sctap3 ship12l ship12s stocfor2 truss woodw cre-a cre-c"


def compared(problems: Any, settings: dict[str, Any], terms: dict[str, Any], full: str = "direct") -> tuple[Any, ...]:
    """Over the problems that the method solves without a fallback: its counts, and the mean ratio of the times."""
    terms = {"threads": 1, "time_limit": 120} | terms
    pairs = []
    for problem in problems:
        result = ipm.solve(problem, **terms | settings)
        if result.status == "optimal" and not result.stats.fallbacks:
            pairs.append((result, ipm.solve(problem, backend=full, **terms)))
    iterations = [sum(pair[k].iterations for pair in pairs) for k in (0, 1)]
    return (
        f"{len(pairs)}/{len(problems)}",
        "{}/{}".format(*iterations),
        sum(result.stats.factorizations for result, _ in pairs),
        geometric_mean(result.stats.total_time / reference.stats.total_time for result, reference in pairs),
    )


def papers(corpus: Corpus) -> Table:
    yield "Experiment", "Solved", "Iterations", "Factorizations", "Time", "The paper"
    netlib = corpus.problems("netlib")
    quadratic = corpus.problems("maros_meszaros")
    known = netlib | quadratic | corpus.problems("kennington")
    lps = list(netlib.values())

    fixed = {"backend": "direct", "regularization": "fixed"}
    yield "Fixed ρ and δ, Netlib", *compared(lps, fixed, {"time_limit": 20}), "98/98 in 2518 iterations"
    found = compared(list(quadratic.values()), fixed, {"time_limit": 10})
    yield "The same, Maros–Mészáros", *found, "122/122 in 2656"
    found = compared([known[name] for name in REUSE.split()], {"backend": "reuse"}, {"tol": 1e-5})
    yield "`reuse`, `tol=1e-5`", *found, "243 iterations, 77 factorizations"
    found = compared([known[name] for name in MIXED.split()], {"backend": "mixed", "mixed_method": "pcg"}, {})
    yield "`mixed`, `pcg`", *found, "Time 0.65 to 1.02"

    for method, paper in (("pcg", "41/42"), ("minres_schur", "31/55")):
        settings = {"backend": "krylov", "krylov_method": method}
        yield f"`{method}`, Netlib", *compared(lps, settings, {"tol": 1e-6, "polish": False, "time_limit": 3}), paper

    pursuits = [generated.dense_basis_pursuit(m, n) for m, n in ((200, 1000), (500, 10_000), (1000, 8000))]
    found = compared(pursuits, {"backend": "matrix_free"}, {"tol": 1e-6}, "dense")
    yield "`matrix_free`, basis pursuit", *found, "Time 0.06 to 0.33"

    sharp = {"tol": 1e-12, "polish": False}
    yield "`stable`, Netlib", *compared(lps, {"backend": "stable"}, sharp | {"time_limit": 10}), "Two failures"
    by_lsqr = {"backend": "stable", "stable_handover": np.inf, "stable_method": "lsqr"}
    for m in (800, 12_800):
        settings = by_lsqr | {"stable_preconditioner": "diagonal"}
        found = compared([generated.with_dense_columns(m)], settings, sharp | {"presolve": False})
        yield f"`lsqr`, {m} rows", *found, "Time down to 0.05"
