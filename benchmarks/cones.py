"""Conic models through CVXPY, beside Clarabel and ECOS.

    python benchmarks/cones.py [--scales SCALE...] [--limit SECONDS]

Each solver has one thread and its default tolerance, and CVXPY's compilation is not timed. An answer counts if it is
`optimal` and its objective is within 1e-5 of the median of the answers. ECOS takes no power cones.
"""

import argparse
from typing import Any

from compare import Cost, cost_of_model  # sets the thread counts, so it loads first  # isort: skip

import cvxpy as cp
import numpy as np
from harness import describe_machine, geometric_mean, header, row
from ipm_plugin.adapters.cvxpy import IPM
from models import CONIC_MODELS

OPTIONS: dict[str, dict[str, Any]] = {
    "Ours": {"solver": IPM, "threads": 1},
    "Clarabel": {"solver": cp.CLARABEL, "max_threads": 1},
    "ECOS": {"solver": cp.ECOS},
}


def cost_if_taken(model: cp.Problem, limit: float, options: dict[str, Any]) -> Cost:
    try:
        return cost_of_model(model, limit, **options)
    except cp.SolverError:
        return Cost()


def seconds_of(model: cp.Problem, limit: float) -> list[float]:
    """For each solver; NaN where it has no right answer."""
    costs = [cost_if_taken(model, limit, options) for options in OPTIONS.values()]
    agreed = np.median([cost.objective for cost in costs if cost.seconds < np.inf] or [np.nan])
    return [
        cost.seconds if cost.seconds < np.inf and abs(cost.objective - agreed) <= 1e-5 * (1 + abs(agreed)) else np.nan
        for cost in costs
    ]


def compare_cones(scales: list[float], limit: float) -> None:
    header("Conic models: our time over a peer's", "Model", "Ours, s", "Clarabel", "ECOS", "The faster")
    table = []
    for build in CONIC_MODELS:
        for scale in scales:
            ours, *peers = seconds_of(build(np.random.default_rng(0), scale), limit)
            table.append([ours / peer for peer in (*peers, np.fmin(*peers))])
            cells = ("–" if np.isnan(value) else value for value in (ours, *table[-1]))
            row(f"{build.__name__.replace('_', ' ')} ×{scale:g}", *cells)
    known = (column[~np.isnan(column)] for column in np.transpose(table))
    row("Geometric mean, where both are right", "", *(geometric_mean(c) if c.size else "–" for c in known))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 10], help="multiples of the nonzeros")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solver on each model")
    given = parser.parse_args()
    if missing := {cp.CLARABEL, cp.ECOS} - set(cp.installed_solvers()):
        parser.error(f"install {' and '.join(sorted(missing)).lower()} first")
    print(describe_machine())
    compare_cones(given.scales, given.limit)
