"""Threads: our own, and those of BLAS.

The BLAS limit is process-wide, so concurrent solves share it: the smallest request holds, and the caller's
own setting returns when the last solve ends.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Event, Lock
from typing import Any

from . import limits

lock = Lock()
requests: list[int] = []
callers_counts: list[int] = []


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def apply_requests() -> None:
    for library, callers in zip(libraries(), callers_counts, strict=True):
        library.set_num_threads(min(requests, default=callers))


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """None leaves BLAS alone."""
    if count is None:
        yield
        return
    with lock:
        if not requests:
            callers_counts[:] = [library.num_threads for library in libraries()]
        requests.append(count)
        apply_requests()
    try:
        yield
    finally:
        with lock:
            requests.remove(count)
            apply_requests()


def side_by_side(work: Callable[[Any], int], tasks: Sequence[Any], count: int) -> int:
    """Shares the tasks among `count` threads, this one too, and sums their results."""
    pending, abandoned = iter(tasks), Event()
    theirs = limits.current.get()._replace(abandoned=abandoned)

    def share() -> int:
        return sum(map(work, pending))

    with (
        blas_threads(1),
        ThreadPoolExecutor(count - 1, initializer=limits.current.set, initargs=(theirs,)) as pool,
    ):
        try:
            others = [pool.submit(share) for _ in range(count - 1)]
            return share() + sum(other.result() for other in others)
        finally:
            abandoned.set()
