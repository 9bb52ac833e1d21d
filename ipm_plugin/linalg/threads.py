"""Threads: our own, and those of BLAS.

The BLAS limit is process-wide, so concurrent solves share it: the smallest request holds, and the caller's
own setting returns when the last solve ends.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock, Thread
from typing import Any

lock = Lock()
requests: list[int] = []
callers_counts: list[int] = []


def default_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def apply_requests() -> None:
    for library, callers in zip(libraries(), callers_counts, strict=True):
        library.set_num_threads(min(requests, default=callers))


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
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


def start_worker(exits: ExitStack, serve: Callable[[int], None], member: int) -> bool:
    """Starts a thread that `exits` joins. False if the system has none to give."""
    thread = Thread(target=serve, args=(member,), name=f"ipm-plugin-{member}", daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return False
    exits.callback(thread.join)
    return True
