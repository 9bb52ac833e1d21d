"""The memory that this process may still take, and the exceptions of the limits on time and memory."""

import sys

from ..errors import setting
from . import control_groups


class OutOfTime(Exception):
    """Unwinds a long kernel once the deadline has passed."""


class FactorTooLarge(MemoryError):
    """Raised instead of allocating."""


def require(size: float, what: str, limit: float | None, beside: float = 0) -> None:
    """The limit is for `size` alone. Without one, the bytes `beside` it must be free as well."""
    if limit and size > limit:
        raise FactorTooLarge(f"{what} needs {spell_bytes(size)}, but {setting('memory_limit')} is {spell_bytes(limit)}")
    if not limit and size + beside > (free := available_memory()):
        rest = f" and the rest of the solve {spell_bytes(beside)}" if size <= free else ""
        raise FactorTooLarge(f"{what} needs {spell_bytes(size)}{rest}, but the available memory is {spell_bytes(free)}")


def spell_bytes(size: float) -> str:
    unit, name = next(u for u in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (0, "bytes")) if size >= u[0])
    return f"{size / (unit or 1):.3g} {name}"


def available_memory() -> float:
    """What is free on the machine, in this process's control groups, and under its `ulimit -v`."""
    import psutil  # only large problems ask

    sizes = [psutil.virtual_memory().available, control_groups.free_memory()]
    if sys.platform == "linux":
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            sizes.append(most - psutil.Process().memory_info().vms)
    return float(max(min(sizes), 0))
