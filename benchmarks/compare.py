"""Models through CVXPY beside PIQP, Clarabel and HiGHS; the choice of back end; and the gain from a second thread.

python benchmarks/compare.py [--models] [--backends FILE...] [--threads FILE...]
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):  # read when each loads
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from corpus import read
from harness import geometric_mean, header, isolated, megabytes, reset_peak, row
from ipm_plugin.adapters.cvxpy import IPM
from models import MODELS
from peers import SOLVERS, highs_options
from race import TOL, cost_of, preload

OURS, *PEERS = SOLVERS


class Cost(NamedTuple):
    seconds: float = np.inf  # infinite unless the answer is right
    megabytes: float = np.nan
    objective: float = np.nan


Costs = dict[str, dict[str, Cost]]  # by problem, then by solver


def tabulate(title: str, costs: Costs, limit: float) -> None:
    header(title, "Problem", "Ours, s", "Fastest peer", "Its time, s", "Ratio", "Our MB")
    ratios = []
    for name, c in costs.items():
        peer = min(PEERS, key=lambda peer: c[peer].seconds)
        ratios.append(c[OURS].seconds / min(limit, c[peer].seconds))
        row(name, c[OURS].seconds, peer, c[peer].seconds, ratios[-1], c[OURS].megabytes)
    row("geometric mean", "", "", "", geometric_mean(ratios), "")


def cost_of_model(model: cp.Problem, limit: float, solver: Any, **options: Any) -> Cost:
    """CVXPY's compilation is the same work for every solver, so neither the time nor the limit counts it."""
    compiled = model.get_problem_data(solver, solver_opts=options)
    return isolated(limit + 2, measure_model, model, compiled, options) or Cost()


def measure_model(model: cp.Problem, compiled: tuple[Any, Any, Any], options: dict[str, Any]) -> Cost:
    (data, chain, inverse), seconds, peaks = compiled, [], []
    while len(seconds) < 4 and sum(seconds) < 1:
        before, start = reset_peak(), perf_counter()
        answer = chain.solve_via_data(model, dict(data), warm_start=False, solver_opts=dict(options))
        seconds.append(perf_counter() - start)
        peaks.append(megabytes("VmHWM") - before)
        model._solver_cache.clear()
    model.unpack_results(answer, chain, inverse)
    return Cost(min(seconds) if model.status == cp.OPTIMAL else np.inf, peaks[0], model.value)


def compare_models(limit: float) -> None:
    options = {
        OURS: {"solver": IPM, "threads": 1},
        "PIQP": {"solver": cp.PIQP},
        "Clarabel": {"solver": cp.CLARABEL, "max_threads": 1},
        "HiGHS": {"solver": cp.HIGHS, "highs_options": highs_options(TOL, limit)},
    }
    costs: Costs = {}
    for build in MODELS:
        for scale in (1, 10):
            found, cap = {}, limit
            for solver in SOLVERS:  # a peer is stopped once it is far behind another
                found[solver] = cost_of_model(build(np.random.default_rng(0), scale), cap, **options[solver])
                cap = min(cap, 2 * found[solver].seconds) if solver != OURS else cap
            agreed = np.nanmedian([cost.objective for cost in found.values()])
            costs[f"{build.__name__.replace('_', ' ')} ×{scale}"] = {
                s: cost if abs(cost.objective - agreed) <= 1e-5 * (1 + abs(agreed)) else Cost()
                for s, cost in found.items()
            }
    tabulate("Models through CVXPY, seconds", costs, limit)


def compare_backends(paths: list[Path], limit: float) -> None:
    names = "auto", "direct", "mixed", "reuse"
    header("Back ends, seconds", "Problem", *names, "auto / best")
    for path in paths:
        fields = read(path)
        auto = cost_of(OURS, fields, limit).seconds
        others = [cost_of(OURS, fields, min(2 * auto, limit), backend=name).seconds for name in names[1:]]
        row(path.stem, auto, *(s if np.isfinite(s) else "slower" for s in others), auto / min(others))


def compare_threads(paths: list[Path], limit: float) -> None:
    """By Amdahl's law, a gain g from two threads means that 2/g − 1 of the time is serial. Medians of five."""
    header("A second thread", "Problem", "One, s", "Two, s", "Gain", "Serial share", "Implied gain on 16 cores")
    for path in paths:
        runs = [[cost_of(OURS, read(path), limit, threads=count).seconds for count in (1, 2)] for _ in range(5)]
        one, two = np.median(runs, axis=0)
        serial = min(max(2 * two / one - 1, 0), 1)
        row(path.stem, one, two, one / two, serial, 1 / (serial + (1 - serial) / 16))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", action="store_true")
    parser.add_argument("--backends", type=Path, nargs="+")
    parser.add_argument("--threads", type=Path, nargs="+")
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one solve")
    given = parser.parse_args()
    preload()
    if given.models:
        compare_models(given.limit)
    if given.backends:
        compare_backends(given.backends, given.limit)
    if given.threads:
        compare_threads(given.threads, given.limit)


if __name__ == "__main__":
    main()
