"""The memory that this process may still take, and the exceptions of the limits on time and memory."""

import math
import os
from contextlib import suppress
from pathlib import Path


class OutOfTime(Exception):
    """Unwinds a long kernel once the deadline has passed."""


class FactorTooLarge(MemoryError):
    """Raised instead of allocating."""


def require(size: float, what: str, limit: float | None) -> None:
    if size > (allowed := limit or available_memory()):
        source = "memory_limit" if limit else "the available memory"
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
