"""Our time over the fastest peer's, problem by problem: the first tables of docs/benchmarks.md, and its picture.

    python benchmarks/race.py SET... [--each SET...] [--picture FILE.svg] [--limit SECONDS]

A set is a folder of .npz, .mps or .qps files. Those after --each also get a line for each problem.
Only the fastest peer counts, so a peer is stopped once it has taken longer than another.
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):  # read when each loads
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from corpus import Fields, answer_error, problem_files, read
from harness import describe_machine, geometric_mean, header, isolated, megabytes, reset_peak, row
from peers import SOLVERS, with_highs

import ipm_plugin as ipm

TOL, ACCEPT, SHORT = 1e-8, 1e-6, 0.3
HEAD_START = 6  # times our own time: the peers' first limit, which spares waiting for those that fail slowly
OURS = "ipm-plugin"
RUNNERS = SOLVERS | {
    "IPX": lambda *given: with_highs(*given, solver="ipx"),
    "simplex": lambda *given: with_highs(*given, solver="simplex"),
}
BANDS = {"Under 1 ms": 1e-3, "1 to 10 ms": 1e-2, "10 to 100 ms": 0.1, "0.1 to 1 s": 1, "Over 1 s": np.inf}


class Cost(NamedTuple):
    seconds: float = np.inf  # infinite unless the answer is right
    megabytes: float = np.nan  # the growth of the process's peak


class Race(NamedTuple):
    name: str
    ours: Cost
    peer: str  # the fastest interior-point one
    seconds: float  # its time, or the limit if none finished
    with_simplex: float  # the same if HiGHS's simplex runs too
    hipo_megabytes: float

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.seconds

    @property
    def simplex_ratio(self) -> float:
        return self.ours.seconds / self.with_simplex


def measure(solver: str, fields: Fields, limit: float, settings: dict[str, Any]) -> Cost:
    before = reset_peak()
    runs = [RUNNERS[solver](fields, TOL, limit, **settings)]
    peak = megabytes("VmHWM") - before
    if not (runs[0].is_optimal and answer_error(fields, runs[0].x, runs[0].dual) <= ACCEPT):
        return Cost(megabytes=peak)
    while len(runs) < 15 and sum(run.seconds for run in runs) < SHORT:
        runs.append(RUNNERS[solver](fields, TOL, limit, **settings))
    return Cost(min(run.seconds for run in runs if run.is_optimal), peak)


def cost_of(solver: str, fields: Fields, limit: float, **settings: Any) -> Cost:
    limit = max(limit, SHORT)
    return isolated(limit + 1, measure, solver, fields, limit, settings) or Cost()


def race(path: Path, limit: float, peers: list[str]) -> Race:
    """`peers` starts with the last winner, which is the likeliest to win again."""
    fields = read(path)
    is_linear, ours = not fields["P"].nnz, cost_of(OURS, fields, limit)
    winner, best, memory = "none", limit, np.nan
    for cap in sorted({min(HEAD_START * ours.seconds, limit), limit}):
        for peer in (peer for peer in peers if is_linear or peer != "IPX"):
            cost = cost_of(peer, fields, min(cap, best))
            winner, best = (peer, cost.seconds) if cost.seconds < best else (winner, best)
            memory = np.fmax(memory, cost.megabytes) if peer == "HiGHS" else memory
        if best <= max(cap, SHORT):
            break
    peers.sort(key=lambda peer: peer != winner)
    simplex = cost_of("simplex", fields, best).seconds if is_linear else np.inf
    return Race(path.stem, ours._replace(seconds=min(ours.seconds, limit)), winner, best, min(best, simplex), memory)


def summarize(title: str, groups: dict[str, list[Race]], limit: float) -> None:
    header(title, "", "Solved", "Our time over the fastest peer's", "We are fastest on", "With simplex too", "Worst")
    for name, races in ((name, races) for name, races in groups.items() if races):
        worst, solved = max(races, key=lambda r: r.ratio), sum(r.ours.seconds < limit for r in races)
        means = [f"{geometric_mean(getattr(r, kind) for r in races):.2f}" for kind in ("ratio", "simplex_ratio")]
        row(
            name,
            f"{solved}/{len(races)}",
            means[0],
            sum(r.ratio < 1 for r in races),
            means[1],
            f"{worst.name} {worst.ratio:.2f}",
        )


def draw(sets: dict[str, list[Race]], path: Path) -> None:
    import matplotlib.pyplot as plt

    axes = plt.figure(figsize=(7, 3.6), layout="constrained").gca()
    for (name, races), marker in zip(sets.items(), "os^vDP*X" * len(sets), strict=False):
        axes.loglog([r.seconds for r in races], [r.ratio for r in races], marker, markersize=3.5, label=name)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(xlabel="seconds that the fastest interior-point peer takes", ylabel="our time over that; below 1 we win")
    axes.set_yticks([0.1, 0.2, 0.5, 1, 2, 5], ["0.1", "0.2", "0.5", "1", "2", "5"])
    axes.legend(fontsize="small", ncols=3, loc="upper right")
    with plt.rc_context({"svg.fonttype": "none"}):
        plt.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def preload() -> None:
    """Imports, before any process is forked, what each solver would import on first use."""
    import clarabel, highspy, piqp  # noqa: E401, F401, I001

    ipm.solve(ipm.Problem(q=[1, 1], A=[[1, 1]], l=3, ub=1))
    ipm.solve(ipm.Problem(q=[1], lb=0), crossover=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, nargs="*")
    parser.add_argument("--each", type=Path, nargs="+", default=[])
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one solve")
    given, peers = parser.parse_args(), ["PIQP", "IPX", "HiGHS", "Clarabel"]
    preload()
    print(describe_machine())
    sets: dict[str, list[Race]] = {}
    for folder in (*given.sets, *given.each):
        sets[folder.name] = []
        if folder in given.each:
            header(
                folder.name,
                "Problem",
                "Ours, s",
                "Fastest peer",
                "Its time, s",
                "Ratio",
                "With simplex too",
                "Our MB",
                "HiPO's MB",
            )
        for path in problem_files(folder):
            sets[folder.name].append(r := race(path, given.limit, peers))
            if folder in given.each:
                ratios = f"{r.ratio:.2f}", f"{r.simplex_ratio:.2f}"
                row(
                    r.name,
                    r.ours.seconds,
                    r.peer.replace("HiGHS", "HiPO"),
                    r.seconds,
                    *ratios,
                    r.ours.megabytes,
                    r.hipo_megabytes,
                )
    summarize("By set", sets, given.limit)
    races, ends = [r for races in sets.values() for r in races], list(BANDS.values())
    bands = {name: [r for r in races if np.searchsorted(ends, r.seconds) == k] for k, name in enumerate(BANDS)}
    summarize("By the fastest peer's time", bands, given.limit)
    if given.picture:
        draw(sets, given.picture)


if __name__ == "__main__":
    main()
