"""Threads: our own, and those of BLAS.

The BLAS limit is process-wide, so concurrent solves share it: the smallest request holds, and the caller's
own setting returns when the last solve ends.
"""

import os
from bisect import bisect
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


def side_by_side(work: Callable[..., int], ranges: Sequence[tuple[int, int]], count: int) -> int:
    """Sums `work(first, end, wait)` over the ranges, taken in order by `count` threads, this one too.

    `wait(k)` blocks until the range that holds k is done, and returns its end. It must come earlier in order.
    """
    ends, pending, abandoned = sorted(end for _, end in ranges), iter(ranges), Event()
    done = {end: Event() for end in ends}
    theirs = limits.current.get()._replace(abandoned=abandoned)

    def wait(index: int) -> int:
        end = ends[bisect(ends, index)]
        while not (done[end].is_set() or done[end].wait(0.05)):
            limits.checkpoint()
        return end

    def share() -> int:
        total = 0
        for first, end in pending:
            try:
                limits.checkpoint()
                total += work(first, end, wait)
            finally:
                done[end].set()
        return total

    with ThreadPoolExecutor(count - 1, initializer=limits.current.set, initargs=(theirs,)) as pool:
        try:
            others = [pool.submit(share) for _ in range(count - 1)]
            return share() + sum(other.result() for other in others)
        finally:
            abandoned.set()
