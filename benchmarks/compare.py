"""Runs ipm-plugin beside PIQP, Clarabel and HiGHS, and prints the tables of docs/benchmarks.md.

    python benchmarks/compare.py PROBLEMS [--parts sets models backends overheads] [--profile FILE.svg]

PROBLEMS holds one folder per set, of .npz, .mps or .qps files, or is one such folder.
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):  # read when each loads
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from corpus import Fields, answer_error, find, problem_files, read
from harness import describe_machine, geometric_mean, header, isolated, megabytes, reset_peak, row
from ipm_plugin.adapters.cvxpy import IPM
from models import MODELS
from peers import SOLVERS, highs_options

import ipm_plugin as ipm

TOL, ACCEPT, SHIFT = 1e-8, 1e-6, 0.01
LARGE = "dfl001 maros-r7 pilot87 qap12 qap15 pds-06 pds-10 "
LARGE += "boyd2 cont-200 cont-201 cont-300 cvxqp1-l cvxqp2-l cvxqp3-l"
OURS, *PEERS = SOLVERS


class Cost(NamedTuple):
    seconds: float = np.inf  # infinite unless the answer is right
    megabytes: float = np.nan
    objective: float = np.nan


Costs = dict[str, dict[str, Cost]]  # by problem, then by solver


def measure_fields(solver: str, fields: Fields, limit: float, settings: dict[str, Any]) -> Cost:
    before = reset_peak()
    runs = [SOLVERS[solver](fields, TOL, limit, **settings)]
    peak = megabytes("VmHWM") - before
    runs += [SOLVERS[solver](fields, TOL, limit, **settings) for _ in range(3 * (runs[0].seconds < 0.3))]
    if not runs[0].is_optimal:
        return Cost(megabytes=peak)
    is_right = answer_error(fields, runs[0].x, runs[0].dual) <= ACCEPT
    return Cost(min(r.seconds for r in runs) if is_right else np.inf, peak)


def cost_of(solver: str, fields: Fields, limit: float, **settings: Any) -> Cost:
    return isolated(limit + 1, measure_fields, solver, fields, limit, settings) or Cost()


def compare_sets(folder: Path, limit: float) -> Costs:
    header("Public sets", "Set", "Solver", "Solved", "All, ms", "Common, ms")
    everything: Costs = {}
    for place in [folder, *sorted(p for p in folder.iterdir() if p.is_dir() and p.name != "infeasible")]:
        costs = {
            path.stem: {s: cost_of(s, fields, limit) for s in SOLVERS}
            for path in problem_files(place)
            for fields in [read(path)]
        }
        common = [c for c in costs.values() if all(np.isfinite(cost.seconds) for cost in c.values())]
        for solver in SOLVERS if costs else ():
            seconds = np.array([c[solver].seconds for c in costs.values()])
            means = (
                geometric_mean(np.minimum(seconds, limit), SHIFT),
                geometric_mean((c[solver].seconds for c in common), SHIFT),
            )
            row(
                place.name,
                solver,
                f"{np.isfinite(seconds).sum()}/{seconds.size}",
                *(1e3 * mean for mean in means),
            )
        everything |= costs
    if large := {name: everything[name] for name in LARGE.split() if name in everything}:
        tabulate("Large problems, seconds", large, limit)
    return everything


def tabulate(title: str, costs: Costs, limit: float) -> None:
    header(title, "Problem", *SOLVERS, "Ours / fastest peer", "Our MB", "HiGHS's MB")
    ratios = []
    for name, c in costs.items():
        ratios.append(c[OURS].seconds / min(limit, *(c[peer].seconds for peer in PEERS)))
        seconds = (cost.seconds if np.isfinite(cost.seconds) else "–" for cost in c.values())
        memory = (c[s].megabytes if np.isfinite(c[s].megabytes) else "–" for s in (OURS, "HiGHS"))
        row(name, *seconds, ratios[-1], *memory)
    row("geometric mean", *[""] * len(SOLVERS), geometric_mean(ratios), "", "")


def measure_model(build: Any, scale: int, options: dict[str, Any]) -> Cost:
    """CVXPY's own compilation, which is the same work for every solver, is not counted."""
    model, seconds, peaks = build(np.random.default_rng(0), scale), [], []
    data, chain, inverse = model.get_problem_data(options.pop("solver"), solver_opts=options)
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
            found = {s: isolated(limit + 5, measure_model, build, scale, options[s]) or Cost() for s in SOLVERS}
            agreed = np.nanmedian([cost.objective for cost in found.values()])
            costs[f"{build.__name__.replace('_', ' ')} ×{scale}"] = {
                s: cost if abs(cost.objective - agreed) <= 1e-5 * (1 + abs(agreed)) else Cost()
                for s, cost in found.items()
            }
    tabulate("Models through CVXPY, seconds", costs, limit)


def compare_backends(folder: Path, limit: float) -> None:
    header(
        "Back ends on problems that take over 0.1 s, seconds",
        "Problem",
        "auto",
        "direct",
        "mixed",
        "reuse",
        "auto / best",
    )
    for path in sorted(folder.glob("*/*.npz")):
        fields = read(path)
        if 0.1 < (auto := cost_of(OURS, fields, limit).seconds) < np.inf:
            names = "auto", "direct", "mixed", "reuse"
            turns = [
                [cost_of(OURS, fields, 2 * auto, backend=n).seconds for n in names] for _ in range(3 if auto < 1 else 1)
            ]
            best = np.min(turns, axis=0)
            row(path.stem, *(s if np.isfinite(s) else "slower" for s in best), best[0] / best[1:].min())


def overheads(folder: Path, limit: float) -> None:
    def import_time(bytecode: str) -> float:
        code = "import time, numpy, scipy.sparse, scipy.linalg; t = time.perf_counter(); import ipm_plugin"
        command = [
            sys.executable,
            "-X",
            f"pycache_prefix={bytecode}",
            "-c",
            f"{code}; print(time.perf_counter() - t)",
        ]
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        return min(float(subprocess.check_output(command, env=environment)) for _ in range(7))

    header("Overheads", "Measure", "Value")
    afiro, qap15 = read(find(folder, "afiro")), read(find(folder, "qap15"))
    least = [min(SOLVERS[s](afiro, TOL, limit).seconds for _ in range(200)) for s in (OURS, "PIQP")]
    row("afiro, our time over PIQP's", least[0] / least[1])
    one, two = (cost_of(OURS, qap15, limit, threads=count).seconds for count in (1, 2))
    row("qap15, the time with one thread over that with two", one / two)
    with TemporaryDirectory() as bytecode:  # compiled once, as by an installation
        row("Seconds that the import adds to NumPy's and SciPy's", import_time(bytecode))


def draw_profile(costs: Costs, path: Path) -> None:
    """Dolan and Moré's performance profile."""
    import matplotlib.pyplot as plt

    seconds = np.array([[c[solver].seconds for solver in SOLVERS] for c in costs.values()])
    factors, axes = np.geomspace(1, 64, 61), plt.figure(figsize=(6, 3.5), layout="constrained").gca()
    for solver, ratios in zip(SOLVERS, seconds.T / seconds.min(axis=1), strict=True):
        axes.semilogx(factors, (ratios[:, None] <= factors).mean(axis=0), label=solver, base=2)
    axes.set(
        xlabel="time, as a multiple of the fastest solver's",
        ylabel=f"share of {len(costs)} problems",
        ylim=(0, 1.02),
    )
    axes.legend()
    with plt.rc_context({"svg.fonttype": "none"}):
        plt.savefig(path)


def main() -> None:
    parts = ["sets", "models", "backends", "overheads"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one solve")
    parser.add_argument("--profile", type=Path, help="where to draw the performance profile")
    given = parser.parse_args()
    import clarabel, highspy, piqp, pymetis  # noqa: E401, F401, I001  (loaded before any process is forked)

    ipm.solve(ipm.Problem(q=[1], lb=0))
    print(describe_machine())
    if "models" in given.parts:
        compare_models(given.limit)
    if "sets" in given.parts:
        costs = compare_sets(given.problems, given.limit)
        if given.profile:
            draw_profile(costs, given.profile)
    if "backends" in given.parts:
        compare_backends(given.problems, given.limit)
    if "overheads" in given.parts:
        overheads(given.problems, given.limit)


if __name__ == "__main__":
    main()
