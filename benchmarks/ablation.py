"""Shows what the solver loses without each step of recovery or each heuristic, and which constants matter.

    python benchmarks/ablation.py steps heuristics constants --problems FOLDER...

It compares statuses and counted work, so its results do not depend on the machine's load.
"""

import argparse
import io
import runpy
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from corpus import read
from harness import geometric_mean, isolated

import ipm_plugin as ipm
from ipm_plugin.driver import recovery
from ipm_plugin.parameters import tuning

changed = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/experiment.py"))["changed"]
NEVER = 1e300
SWITCHES: dict[str, dict[str, float]] = {  # the values that switch each heuristic off
    "sampling long rows and columns": {"SCALING.sample": 1e9},
    "faint coefficients": {"SCALING.faint_weight": 1},
    "reweighting outliers": {"SCALING.reweightings": 1},
    "doubtful sides": {"SCALING.tiny_side": 0, "SCALING.tiny_cost": 0},
    "remote sides": {"SCALING.remote": NEVER},
    "filling substitutions": {"PRESOLVE.least_filling": NEVER},
    "epigraph variables": {"PRESOLVE.longest_epigraph": 0},
    "large costs": {"PRESOLVE.large_cost": NEVER},
    "far bounds": {"PRESOLVE.far_bound": NEVER},
    "far sides at the start": {"START.far_side": NEVER},
    "remote sides at the start": {"START.remote_size": NEVER},
    "limit on centering": {"STEP.most_centering": 1},
    "centering after short steps": {"STEP.short_centering": 0},
    "trust in the second order": {"STEP.second_order_trust": NEVER},
    "centrality correctors": {"STEP.most_correctors": 0},
    "cost of a corrector's weight": {"STEP.weight_cost": 0},
    "caution after short steps": {"STEP.caution": 0},
    "exploding steps": {"STEP.explosion": NEVER},
    "equal steps of a lagging QP": {"STEP.lagging": NEVER},
    "equal full steps": {"STEP.nearly_full": 2},
    "lift from a crawl": {"STEP.crawl_error": NEVER},
    "passing outliers": {"OUTLIERS.least_sides": NEVER},
    "release of a weight": {"REGULARIZATION.release": 1},
    "weights that follow μ": {"REGULARIZATION.per_mu": 0},
    "damping free variables": {"REGULARIZATION.free_damping": 0, "REGULARIZATION.free_share": 1},
    "waiting proximal centre": {"REGULARIZATION.first_accuracy": NEVER},
    "stagnation of GMRES": {"REFINEMENT.stagnation": 2},
    "residuals against their terms": {"TERMINATION.terms": 0},
    "late patience": {"TERMINATION.late_patience": 25},
    "pause for crossover": {"TERMINATION.pivoting": 0},
    "early polishing": {"POLISH.early": 0, "POLISH.early_with_cones": 0},
    "narrow boxes": {"POLISH.narrow": 0},
}


class Run(NamedTuple):
    status: str
    iterations: int
    factorizations: int
    krylov_steps: int
    pivots: int


def run(problem: ipm.Problem, **settings: Any) -> Run:
    result = ipm.solve(problem, threads=1, **{"time_limit": 60} | settings)
    stats = result.stats
    work = stats.factorizations, stats.krylov_iterations, stats.crossover_iterations
    return Run(str(result.status), result.iterations, *work)


def problems_in(folders: list[Path], most_entries: float) -> Iterator[tuple[str, ipm.Problem]]:
    """A control or a stochastic model is no single problem, and is left out."""
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        is_problem = path.suffix in (".mps", ".qps", ".gz") or (path.suffix == ".npz" and "P_data" in np.load(path))
        if is_problem and path.stat().st_size < 30 * most_entries:
            problem = ipm.Problem(**read(path)) if path.suffix == ".npz" else ipm.read(path)
            if problem.A.nnz + problem.P.nnz + problem.G.nnz <= most_entries:
                yield path.name.split(".")[0], problem


def steps(problems: dict[str, ipm.Problem]) -> None:
    for name, problem in problems.items():
        log = io.StringIO()
        usual = run(problem, verbose=log)
        for stage, listed in recovery.STAGES.items():
            for step in (step for step in listed if step.action in log.getvalue()):
                with patch.dict(recovery.STAGES, {stage: [other for other in listed if other is not step]}):
                    print(f"{step.name}: {name} {tuple(usual)}, and without it {tuple(run(problem))}", flush=True)


def runs_with(values: dict[str, float], problems: dict[str, ipm.Problem], seconds: float) -> dict[str, Run]:
    with ExitStack() as changes:
        for name, value in values.items():
            stage, field = name.split(".")
            changes.enter_context(changed(getattr(tuning, stage), **{field: value}))
        return {name: run(problem, time_limit=seconds) for name, problem in problems.items()}


def compare(title: str, values: dict[str, float], problems: dict[str, ipm.Problem], usual: dict[str, Run]) -> None:
    found = isolated(600, runs_with, values, problems, 10)
    if found is None:
        print(f"{title}: fails", flush=True)
        return
    differing = [name for name in found if found[name] != usual[name]]
    statuses = [f"{name} {found[name].status}" for name in differing if found[name].status != usual[name].status]
    ratios = [max(found[name].factorizations, 1) / max(usual[name].factorizations, 1) for name in differing] or [1]
    work = f"factorizations × {geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{title}: {len(differing)} differ, {work}", *statuses, sep="; ", flush=True)


def heuristics(problems: dict[str, ipm.Problem]) -> None:
    usual = runs_with({}, problems, 10)
    for title, values in SWITCHES.items():
        compare(title, values, problems, usual)


def constants(problems: dict[str, ipm.Problem]) -> None:
    """Each is halved, or divided by ten if it is a tolerance."""
    usual = runs_with({}, problems, 10)
    for stage in (stage for stage in vars(tuning).values() if isinstance(stage, type)):
        for field, value in vars(stage).items():
            if not field.startswith("_"):
                name = f"{stage.__name__}.{field}"
                other = (value + 1) // 2 if isinstance(value, int) else value / (10 if value < 1e-3 else 2)
                compare(f"{name} = {other:g}", {name: other}, problems, usual)


def main() -> None:
    studies = {"steps": steps, "heuristics": heuristics, "constants": constants}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="+", choices=studies)
    parser.add_argument("--problems", type=Path, nargs="+", required=True, help="folders, searched in depth")
    parser.add_argument("--most-entries", type=float, default=np.inf, help="leave out larger problems")
    given = parser.parse_args()
    problems = dict(problems_in(given.problems, given.most_entries))
    print(f"{len(problems)} problems. A run is (status, iterations, factorizations, Krylov steps, pivots).")
    for study in given.studies:
        studies[study](problems)


if __name__ == "__main__":
    main()
