"""Switches each heuristic off in turn, and prints what it buys.

    python benchmarks/ablation.py FOLDER... [--only WORD...] [--planted COUNT] [--seconds LIMIT]

Each FOLDER holds sets of problems. Those that take longer than LIMIT by default are left out. The planted problems
are those of the tests, and a sequence is a public problem whose costs and sides drift over five re-solves.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from corpus import read
from harness import geometric_mean, header, row
from threadpoolctl import threadpool_limits

import ipm_plugin as ipm
from ipm_plugin.parameters import costs
from ipm_plugin.parameters import tuning as v
from ipm_plugin.parameters.experiment import changed

sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))
import mixed_sizes  # noqa: E402
import planted  # noqa: E402

NEVER = 1e300
HEURISTICS: dict[str, tuple[type, dict[str, Any]]] = {
    "scaling: doubt of extreme sides and costs": (v.SCALING, {"no_limit": NEVER, "tiny_side": 0, "tiny_cost": 0}),
    "scaling: faint coefficients": (v.SCALING, {"faint": 0}),
    "scaling: reweighting of outliers": (v.SCALING, {"outlier_bits": 2000}),
    "scaling: stray lines": (v.SCALING, {"stray_size": 0}),
    "scaling: curvature in the fit": (v.SCALING, {"curvature_weight": 1e-12}),
    "scaling: clusters of sides": (v.SCALING, {"side_gap": 2000}),
    "scaling: remote sides left out": (v.SCALING, {"remote": NEVER}),
    "presolve: all of it": (v.PRESOLVE, {"least_entries": NEVER}),
    "presolve: guard of large costs": (v.PRESOLVE, {"large_cost": NEVER}),
    "presolve: guard of far bounds": (v.PRESOLVE, {"far_bound": NEVER}),
    "ordering: the augmented system": (v.ORDERING, {"augmented_gain": 0, "large_cliques": NEVER}),
    "presolve: parallel columns, and substitutions that add entries": (v.PRESOLVE, {"least_filling": NEVER}),
    "ordering: equations follow their free variables": (v.ORDERING, {"paired": 1}),
    "ordering: short columns first": (v.ORDERING, {"short_column": 0}),
    "regularization: free variables' own weight": (v.REGULARIZATION, {"free_damping": 0, "free_share": 1}),
    "ordering: nested dissection": (v.ORDERING, {"dissection_gain": 0}),
    "cost: float32 under auto": (costs.COST, {"mixed_wins": NEVER}),
    "cost: dense factors under auto": (costs.COST, {"dense_bias": 1e9}),
    "start: far sides weighted down": (v.START, {"far_side": NEVER}),
    "start: remote sides kept feasible": (v.START, {"remote_size": NEVER}),
    "step: damped second-order term": (v.STEP, {"second_order_trust": NEVER}),
    "step: slacks or multipliers lifted after a crawl": (v.STEP, {"crawl_error": NEVER}),
    "step: limit on σ": (v.STEP, {"most_centering": 1}),
    "step: more centering after a short step": (v.STEP, {"short_centering": 0}),
    "step: caution after a short step": (v.STEP, {"caution": 0}),
    "step: weights of correctors": (v.STEP, {"heaviest": 1, "weight_cost": 1e3}),
    "step: equal steps for a lagging QP": (v.STEP, {"lagging": NEVER}),
    "step: centrality correctors": (v.STEP, {"most_correctors": 0}),
    "step: Mehrotra's step rule": (v.STEP, {"least_fraction": 0.995, "most_fraction": 0.995}),
    "step: looser predictor": (v.STEP, {"predictor_looseness": 1}),
    "regularization: falls with μ": (v.REGULARIZATION, {"last": v.REGULARIZATION.first}),
    "regularization: released when it holds a residual": (v.REGULARIZATION, {"holding_share": NEVER}),
    "regularization: raised after a poor solve": (v.REGULARIZATION, {"most": 0}),
    "regularization: the centre waits for its subproblem": (v.REGULARIZATION, {"first_accuracy": NEVER}),
    "refinement: trusted factors": (v.REFINEMENT, {"trusted": 0}),
    "termination: residuals against their terms": (v.TERMINATION, {"terms": 0}),
    "termination: less patience near the end": (v.TERMINATION, {"late_patience": v.TERMINATION.patience}),
    "rays: pauses between searches": (v.RAYS, {"longest_pause": 0}),
    "polish: early try on QPs": (v.POLISH, {"early": 0}),
    "polish: repair of the multipliers": (v.POLISH, {"repairs": 0}),
    "warm: rounds on the old active set": (v.WARM, {"rounds": 1}),
    "warm: pauses after misses": (v.WARM, {"longest_pause": 0}),
    "warm: early try of the new active set": (v.WARM, {"finish_linear": 0, "finish_quadratic": 0}),
    "warm: giving up a jammed start": (v.WARM, {"jammed_share": 2}),
}


class Run(NamedTuple):
    is_right: bool
    is_polished: bool
    iterations: int
    seconds: float


Case = Callable[[], Run]


def solved(problem: ipm.Problem, status: str, limit: float) -> Run:
    start, result = process_time(), ipm.solve(problem, threads=1, time_limit=limit)
    return Run(result.status == status, result.stats.polished, result.iterations, process_time() - start)


def drifting(problem: ipm.Problem, limit: float) -> Run:
    """Scaling the costs one by one and the sides together keeps a problem feasible, though not always bounded."""
    rng, solver = np.random.default_rng(0), ipm.Solver(problem, threads=1, time_limit=limit)
    results, start = [solver.solve()], process_time()
    for size in 1 + 0.003 * np.arange(1, 6):
        sides = {name: size * getattr(problem, name) for name in ("l", "u", "lb", "ub")}
        solver.update(q=problem.q * rng.uniform(1, 1.003, problem.n), **sides)
        results.append(solver.solve())
    is_right = all(r.status in ("optimal", "unbounded") for r in results)
    return Run(is_right, results[-1].stats.polished, sum(r.iterations for r in results[1:]), process_time() - start)


def public_cases(folders: list[Path], seconds: float) -> dict[str, Case]:
    cases: dict[str, Case] = {}
    for path in sorted(path for folder in folders for path in folder.glob("*/*.npz")):
        problem, status = ipm.Problem(**read(path)), "infeasible" if path.parent.name == "infeasible" else "optimal"
        if (first := solved(problem, status, seconds)).is_right:
            cases[path.stem] = partial(solved, problem, status, 5 * seconds)
            if status == "optimal" and first.seconds < seconds / 50:
                cases[f"{path.stem} (sequence)"] = partial(drifting, problem, seconds)
    return cases


def planted_cases(count: int) -> dict[str, Case]:
    kinds: dict[str, tuple[Callable[[Any, bool], Any], str]] = {
        "unique": (lambda rng, qp: planted.unique_optimum(rng, *rng.integers(1, 25, 2), qp), "optimal"),
        "degenerate": (lambda rng, qp: planted.degenerate_optimum(rng, *rng.integers(1, 25, 2), qp), "optimal"),
        "infeasible": (lambda rng, qp: planted.infeasible(rng, *rng.integers(1, 25, 2), qp), "infeasible"),
        "unbounded": (lambda rng, qp: planted.unbounded(rng, *rng.integers(1, 25, 2), qp), "unbounded"),
        "chain": (lambda rng, qp: mixed_sizes.chain(rng, qp, bool(rng.integers(2))), "optimal"),
        "blocks": (lambda rng, qp: mixed_sizes.small_beside_large(rng, qp)[0], "optimal"),
        "conflict": (lambda rng, qp: mixed_sizes.small_beside_large(rng, qp, planted.infeasible)[0], "infeasible"),
        "costs": (lambda rng, qp: mixed_sizes.cheap_beside_dear(rng, qp)[0], "optimal"),
        "noise": (lambda rng, qp: mixed_sizes.with_noise(rng, planted.degenerate_optimum(rng, 15, 20, qp)), "optimal"),
        "far": (
            lambda rng, qp: mixed_sizes.with_far_limits(rng, planted.degenerate_optimum(rng, 35, 50, qp)),
            "optimal",
        ),
        "penalties": (
            lambda rng, qp: mixed_sizes.with_penalties(rng, planted.degenerate_optimum(rng, 35, 50, qp)),
            "optimal",
        ),
        "ridge": (lambda rng, qp: mixed_sizes.faint_ridge(rng), "optimal"),
    }
    cases: dict[str, Case] = {}
    for kind, (plant, status) in kinds.items():
        for seed in range(count):
            case = plant(rng := np.random.default_rng(seed), bool(seed % 2))
            case = case.in_units(*planted.random_units(rng, *case.A.shape))
            cases[f"{kind} {seed}"] = partial(solved, case.problem, status, 1.0)
    return cases


def compare(name: str, stage: type, changes: dict[str, Any], groups: list[dict[str, Case]]) -> None:
    """Each case runs with and without the heuristic, in alternating order, so that load and caches favour neither."""

    def without(case: Case) -> Run:
        with changed(stage, **changes):
            return case()

    def both(k: int, case: Case) -> tuple[Run, Run]:
        return (case(), without(case)) if k % 2 else (without(case), case())[::-1]

    cells: list[Any] = []
    for cases in groups:
        pairs = [both(*numbered) for numbered in enumerate(cases.values())]
        lost, gained = (sum(a.is_right > b.is_right for a, b in turn) for turn in (pairs, [p[::-1] for p in pairs]))
        iterations = sum(b.iterations for _, b in pairs) / max(sum(a.iterations for a, _ in pairs), 1)
        polished = sum(b.is_polished - a.is_polished for a, b in pairs)
        time = geometric_mean((b.seconds + 1e-5) / (a.seconds + 1e-5) for a, b in pairs)
        cells += [f"−{lost} +{gained}", f"{iterations:.3f}", f"{polished:+d}", f"{time:.2f}"]
    row(name, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", default=[""], help="heuristics whose name has one of these words")
    parser.add_argument("--planted", type=int, default=200, help="problems of each kind")
    parser.add_argument("--seconds", type=float, default=0.5)
    given = parser.parse_args()
    groups = [public_cases(given.folders, given.seconds), planted_cases(given.planted)]
    columns = [f"{group}: {what}" for group in ("Public", "Planted") for what in ("solved", "its", "polished", "time")]
    header(f"Without each heuristic, on {len(groups[0])} public and {len(groups[1])} planted cases", "Off", *columns)
    for name, (stage, changes) in {"nothing": (v.STEP, {}), **HEURISTICS}.items():
        if any(word in name for word in given.only):
            compare(name, stage, changes, groups)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
