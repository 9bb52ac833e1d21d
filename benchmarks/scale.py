"""Large problems: the iterative back ends, a second thread, and a cluster."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import generated
import numpy as np
from corpus import Corpus
from harness import Table, isolated, megabytes

import ipm_plugin as ipm

LIMIT = 900


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the whole process
    backend: str
    worker_megabytes: float = np.nan


def solved(make: Callable[[], ipm.Problem], settings: dict[str, Any]) -> Run:
    problem = make()
    start = perf_counter()
    result = ipm.solve(problem, **{"threads": 1} | settings)
    assert result.status == "optimal", result.message
    return Run(perf_counter() - start, megabytes("VmHWM"), result.stats.backend)


def on_workers(make: Callable[[], ipm.Problem], workers: int) -> Run:
    from distributed import Client

    with Client(n_workers=workers, threads_per_worker=1, dashboard_address=None) as client:
        run = solved(make, {"cluster": client})
        return run._replace(worker_megabytes=max(client.run(megabytes, "VmHWM").values()))


def iterative(corpus: Corpus) -> Table:
    yield "Problem", "`auto` takes", "Seconds", "Over a full factor's", "Peak MB"
    for title, make, full, tol in (
        ("Flow on 60,000 random arcs", generated.network_flow, "direct", 1e-8),
        ("Obstacle on a 45³ grid", generated.obstacle, "direct", 1e-8),
        ("Dense LP, 2000×8000", generated.dense_lp, "dense", 1e-8),
        ("Basis pursuit as an operator, 17 GB if formed, `tol=1e-6`", generated.basis_pursuit, None, 1e-6),
    ):
        auto = isolated(LIMIT, solved, make, {"tol": tol})
        factored = isolated(LIMIT, solved, make, {"backend": full}).seconds if full else np.nan
        yield title, f"`{auto.backend}`", auto.seconds, auto.seconds / factored, auto.megabytes


def threads(corpus: Corpus) -> Table:
    yield "Model", "Gain from two"
    energy = corpus.problems("energy")
    names = "dcopf-2000-goc-24h", "dcopf-2869-pegase-24h", "genx-3", "pypsa-scigrid-tep-24h", "sienna-plate-48"
    problems = {name: energy[name] for name in names} | {"Stochastic grid, 40 buses": generated.stochastic_grid(40)}
    for name, problem in problems.items():
        runs = [isolated(LIMIT, solved, lambda p=problem: p, {"threads": count}).seconds for count in (1, 2) * 3]
        yield name, min(runs[::2]) / min(runs[1::2])


def cluster(corpus: Corpus) -> Table:
    yield "Buses", "One local thread, s", "Two local threads' time", "Two workers'", "The client's memory", "A worker's"
    for buses in (40, 120, 240):

        def make(buses: int = buses) -> ipm.Problem:
            return generated.stochastic_grid(buses)

        local = isolated(LIMIT, solved, make, {})
        shared = isolated(LIMIT, solved, make, {"threads": 2})
        run = isolated(LIMIT, on_workers, make, 2)
        memory = run.megabytes / local.megabytes, run.worker_megabytes / local.megabytes
        yield buses, local.seconds, shared.seconds / local.seconds, run.seconds / local.seconds, *memory
