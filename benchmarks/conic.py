"""The public conic sets through CVXPY, beside the peers that take them. CVXPY's own compilation is not timed."""

from collections import defaultdict
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from corpus import Corpus
from harness import Table, geometric_mean
from through_cvxpy import LIMIT, compared

import ipm_plugin as ipm

SETS = {"cones/socp": "Second-order", "cones/exp": "Exponential", "cones/pow": "Power"}


def between(lines: Any, lower: Any, upper: Any) -> list[Any]:
    is_equal = lower == upper
    equal = np.flatnonzero(is_equal)
    above = np.flatnonzero(np.isfinite(lower) & ~is_equal)
    below = np.flatnonzero(np.isfinite(upper) & ~is_equal)
    constraints = [lines[equal] == lower[equal]] if equal.size else []
    constraints += [lines[above] >= lower[above]] if above.size else []
    return constraints + ([lines[below] <= upper[below]] if below.size else [])


def model_of(problem: ipm.Problem) -> cp.Problem:
    """Equal cones become one constraint."""
    x = cp.Variable(problem.n)
    constraints = between(x, problem.lb, problem.ub)
    constraints += between(problem.A @ x, problem.l, problem.u) if problem.m else []
    G = sp.csr_array(problem.G)
    starts = defaultdict(list)
    start = 0
    for cone in problem.cones:
        starts[cone].append(start)
        start += cone.size
    for cone, firsts in starts.items():
        rows = np.add.outer(firsts, np.arange(cone.size)).ravel()
        s = cp.reshape(problem.h[rows] - G[rows] @ x, (cone.size, len(firsts)), order="F")
        if isinstance(cone, ipm.SecondOrderCone):
            constraints.append(cp.SOC(s[0], s[1:]))
        elif isinstance(cone, ipm.ExponentialCone):
            constraints.append(cp.ExpCone(s[0], s[1], s[2]))
        else:
            constraints.append(cp.PowCone3D(s[0], s[1], s[2], cone.alpha))
    sense = cp.Maximize if problem.maximize else cp.Minimize
    return cp.Problem(sense(problem.q @ x + problem.offset), constraints)


def conic(corpus: Corpus) -> Table:
    yield "Cones", "Solved", "No peer solves", "Time over the fastest peer's", "Losses", "Worst"
    for name, title in SETS.items():
        paths = [path for path in corpus.files(name) if "infeasible" not in path.name]
        found = {path.name.removesuffix(".cbf.gz"): compared(model_of(ipm.read(path))) for path in paths}
        ratios = {key: min(ratio, LIMIT) for key, (ratio, peer) in found.items() if peer != "none"}
        worst = max(ratios, key=ratios.__getitem__)
        yield (
            title,
            f"{sum(ratio < np.inf for ratio, _ in found.values())}/{len(found)}",
            len(found) - len(ratios),
            geometric_mean(ratios.values()),
            sum(ratio > 1 for ratio in ratios.values()),
            f"{ratios[worst]:.1f} ({worst})",
        )
