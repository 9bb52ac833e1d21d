"""Our time over the fastest peer's on public problems. A peer is stopped once it has taken longer than another."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from corpus import Corpus, Fields, answer_error, read
from harness import Table, geometric_mean, isolated, megabytes, reset_peak
from peers import SOLVERS, with_highs

import ipm_plugin as ipm

SETS = {
    "control": "Control QPs",
    "netlib": "Netlib LPs",
    "kennington": "Kennington LPs",
    "maros_meszaros": "Maros–Mészáros QPs",
    "meszaros": "Mészáros's large LPs",
    "energy": "Energy models",
}
LIMIT = 60.0
TOL, ACCEPT, SHORT = 1e-8, 1e-6, 0.3
HEAD_START = 6  # times our own time: the peers' first limit, which spares waiting for those that fail slowly
OURS = "ipm-plugin"
RUNNERS = SOLVERS | {
    "IPX": lambda *given: with_highs(*given, solver="ipx"),
    "simplex": lambda *given: with_highs(*given, solver="simplex"),
}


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


def speed(corpus: Corpus, picture: Path | None = None) -> Table:
    yield "Set", "Solved", "Time over the fastest peer's", "Losses", "Worst", "With simplex", "Losses", "Memory"
    peers = ["PIQP", "IPX", "HiGHS", "Clarabel"]
    sets = {}
    for name, title in SETS.items():
        sets[title] = races = [race(path, LIMIT, peers) for path in corpus.files(name)]
        worst = max(races, key=lambda r: r.ratio)
        yield (
            title,
            f"{sum(r.ours.seconds < LIMIT for r in races)}/{len(races)}",
            geometric_mean(r.ratio for r in races),
            sum(r.ratio > 1 for r in races),
            f"{worst.ratio:.1f} ({worst.name})",
            geometric_mean(r.simplex_ratio for r in races),
            sum(r.simplex_ratio > 1 for r in races),
            geometric_mean(r.ours.megabytes / r.hipo_megabytes for r in races if r.hipo_megabytes > 20),
        )
    if picture:
        draw(sets, picture)
