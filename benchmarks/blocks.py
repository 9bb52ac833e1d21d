"""Models made of scenarios or hours: one thread, two threads, and workers of a Dask cluster on this machine.

    python benchmarks/blocks.py FILE... [--workers COUNT...] [--repeats COUNT]

Each time is the best of the repeats, which take turns. Memory is the peak of a whole process.
"""

import argparse
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from corpus import read
from harness import describe_machine, header, isolated, megabytes, row

import ipm_plugin as ipm


class Run(NamedTuple):
    seconds: float
    iterations: int
    megabytes: float
    worker_megabytes: float = 0.0


def solved(path: Path, **settings: Any) -> Run:
    problem = ipm.Problem(**read(path))
    start = perf_counter()
    result = ipm.solve(problem, **settings)
    assert result.status == "optimal", result.message
    return Run(perf_counter() - start, result.stats.iterations, megabytes("VmHWM"))


def on_threads(path: Path, threads: int) -> Run:
    return solved(path, threads=threads)


def on_workers(path: Path, workers: int) -> Run:
    from distributed import Client

    with Client(n_workers=workers, threads_per_worker=1, dashboard_address=None) as client:
        run = solved(path, cluster=client, threads=1)
        return run._replace(worker_megabytes=max(client.run(megabytes, "VmHWM").values()))


def compare_threads(paths: list[Path], repeats: int) -> None:
    header("Threads", "Problem", "Iterations", "One thread, s", "Two, s", "Gain")
    for path in paths:
        runs = [[isolated(3600, on_threads, path, threads) for threads in (1, 2)] for _ in range(repeats)]
        one, two = map(min, zip(*runs, strict=True))
        row(path.stem, one.iterations, one.seconds, two.seconds, one.seconds / two.seconds)


def compare_workers(paths: list[Path], counts: list[int]) -> None:
    header("Workers, over one local thread", "Problem", "Workers", "Time", "Client's memory", "A worker's memory")
    for path in paths:
        local = isolated(3600, on_threads, path, 1)
        for count in counts:
            run = isolated(3600, on_workers, path, count)
            memory = run.megabytes / local.megabytes, run.worker_megabytes / local.megabytes
            row(f"{path.stem}, {local.seconds:.3g} s", count, run.seconds / local.seconds, *memory)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--workers", type=int, nargs="+", help="compare these numbers of workers, and not threads")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    print(describe_machine())
    if given.workers:
        compare_workers(given.files, given.workers)
    else:
        compare_threads(given.files, given.repeats)
