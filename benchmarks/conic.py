"""The public conic sets through CVXPY, beside the peers that take them. CVXPY's own compilation is not timed."""

import re
from collections import defaultdict
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from corpus import Corpus
from harness import Table, geometric_mean
from through_cvxpy import FOR_MATRICES, LIMIT, OPTIONS, compared

import ipm_plugin as ipm
from ipm_plugin.data.packed import entry_at

SETS = {"cones/socp": "Second-order", "cones/exp": "Exponential", "cones/pow": "Power", "sdplib": "Semidefinite"}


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
        elif isinstance(cone, ipm.SemidefiniteCone):
            row, column = np.indices((cone.order, cone.order)).reshape(2, -1)
            factor = np.where(row == column, 1, 0.5**0.5)
            for entries in np.add.outer(firsts, entry_at(row, column)):
                S = factor * problem.h[entries] - sp.diags_array(factor) @ G[entries] @ x
                constraints.append(cp.reshape(S, (cone.order, cone.order), order="F") >> 0)
        else:
            constraints.append(cp.PowCone3D(s[0], s[1], s[2], cone.alpha))
    sense = cp.Maximize if problem.maximize else cp.Minimize
    return cp.Problem(sense(problem.q @ x + problem.offset), constraints)


def conic(corpus: Corpus) -> Table:
    yield "Cones", "Solved", "No peer solves", "Time over the fastest peer's", "Losses", "Worst"
    for name, title in SETS.items():
        paths = [path for path in corpus.files(name) if not re.search("infeasible|^inf[dp]", path.name)]
        solvers = FOR_MATRICES if name == "sdplib" else OPTIONS
        found = {path.name.rsplit(".", 2)[0]: compared(model_of(ipm.read(path)), solvers) for path in paths}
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
