"""The time, memory and threads that the present solve may use."""

import math
import os
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from threading import Event
from time import perf_counter
from typing import NamedTuple

SMALL = 2**26  # bytes that are granted without asking the system


class Limits(NamedTuple):
    deadline: float = math.inf  # on the clock of `perf_counter`
    memory: float | None = None  # bytes; None stands for what is available
    threads: int = 1
    abandoned: Event | None = None  # set when a worker thread's result is not wanted any more


current = ContextVar("limits", default=Limits())  # noqa: B039


class OutOfTime(Exception):
    """Unwinds a long kernel once the deadline has passed."""


class FactorTooLarge(MemoryError):
    """Raised instead of allocating."""


def checkpoint() -> None:
    """Kernels call this several times a second. Running Python code is also what lets Ctrl-C through."""
    limits = current.get()
    if perf_counter() > limits.deadline or (limits.abandoned and limits.abandoned.is_set()):
        raise OutOfTime


def memory_allowed() -> float:
    limit = current.get().memory
    return available_memory() if limit is None else limit


def reserve(size: float, what: str) -> None:
    if size <= SMALL and current.get().memory is None:
        return
    if size > (allowed := memory_allowed()):
        source = "the available memory" if current.get().memory is None else "memory_limit"
        raise FactorTooLarge(f"{what} needs {spell_bytes(size)}, but {source} is {spell_bytes(allowed)}")


def spell_bytes(size: float) -> str:
    unit, name = next(u for u in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (0, "bytes")) if size >= u[0])
    return f"{size / (unit or 1):.3g} {name}"


def available_memory() -> float:
    """On Linux, what is free for this container. Elsewhere all physical memory, if the system tells."""
    sizes = [math.inf]
    with suppress(OSError, ValueError, AttributeError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(1024 * field_of("/proc/meminfo", "MemAvailable:"))
    with suppress(OSError, ValueError):  # memory.max reads "max" when there is no limit
        most = int(Path("/sys/fs/cgroup/memory.max").read_text())
        sizes.append(most - field_of("/sys/fs/cgroup/memory.stat", "anon"))
    return min(sizes)


def field_of(path: str, name: str) -> int:
    words = Path(path).read_text().split()
    return int(words[words.index(name) + 1])
