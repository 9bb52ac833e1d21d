"""The number of our own threads, and of those of BLAS.

OpenBLAS's usual limit is process-wide, so concurrent solves share it: the smallest request holds, and the caller's
own setting returns when the last solve ends. MKL and OpenMP builds keep a limit for each thread.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from threading import Lock, Thread
from typing import Any, NamedTuple

from . import control_groups

lock = Lock()
requests: list[int] = []
callers_counts: list[int] = []  # of the shared libraries, while there are requests


class Libraries(NamedTuple):
    shared: list[Any]
    per_thread: list[Any]
    none: Any  # a controller of no library


@cache
def libraries() -> Libraries:
    from threadpoolctl import ThreadpoolController

    controller = ThreadpoolController()
    found = controller.select(user_api="blas").lib_controllers
    per_thread = [library for library in found if is_per_thread(library)]
    return Libraries([each for each in found if each not in per_thread], per_thread, controller.select(user_api="none"))


def is_per_thread(library: Any) -> bool:
    """Whether a limit that another thread sets leaves this thread's alone. Only MKL and OpenMP builds are tried."""
    if library.internal_api != "mkl" and getattr(library, "threading_layer", None) != "openmp":
        return False
    before = library.num_threads
    other = Thread(target=library.set_num_threads, args=(1 if before > 1 else 2,))
    with suppress(RuntimeError):
        other.start()
        other.join()
    is_unchanged = bool(library.num_threads == before)
    library.set_num_threads(before)
    return is_unchanged


@cache
def cpu_quota() -> float:
    return control_groups.cpu_quota()


def default_count() -> int:
    """The cores that we may use, and no more than the caller has allowed BLAS or OpenMP."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [cores, cpu_quota()]
    with suppress(ValueError):
        limits.append(int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0]) or cores)
    shared, per_thread, _ = libraries()
    with lock:
        counts = callers_counts if requests else [library.num_threads for library in shared]
        pairs = [*zip(shared, counts, strict=True), *((library, library.num_threads) for library in per_thread)]
    # A BLAS that was built without threads says nothing about the caller's wishes.
    limits += [n for each, n in pairs if n and getattr(each, "threading_layer", None) not in ("disabled", "sequential")]
    return max(int(min(limits)), 1)


def set_counts(chosen: list[Any], counts: list[int]) -> None:
    """threadpoolctl lets the thread that sets OpenBLAS's limit own it, until that thread leaves a limiter."""
    changes = [(library, count) for library, count in zip(chosen, counts, strict=True) if library.num_threads != count]
    if changes:
        with libraries().none.limit():
            for library, count in changes:
                library.set_num_threads(count)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    shared, per_thread, _ = libraries()
    own_counts = [library.num_threads for library in per_thread]
    with lock:
        if not requests:
            callers_counts[:] = [library.num_threads for library in shared]
        requests.append(count)
        set_counts(shared + per_thread, [min(requests)] * len(shared) + [count] * len(per_thread))
    try:
        yield
    finally:
        with lock:
            requests.remove(count)
            set_counts(shared + per_thread, [min(requests, default=n) for n in callers_counts] + own_counts)
