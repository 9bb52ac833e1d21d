"""The limits that Linux's control groups put on this process: in a container, or in a job of Slurm or systemd."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# For versions 2 and 1: the file with the limit, and the entries of memory.stat that count against it
USED_MEMORY = {"memory.max": ("anon", "shmem"), "memory.limit_in_bytes": ("total_rss", "total_shmem")}


def folders(controller: str) -> Iterator[Path]:
    """Those of our own group and of all above it, since each of their limits holds. Version 2 names no controller."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(group.lstrip("/"))
                yield from (ROOT / (controllers and controller) / part for part in (own, *own.parents))


def free_memory() -> float:
    """Bytes. The page cache does not count as used, because the kernel gives it up. Shared memory does."""
    least = math.inf
    for folder in folders("memory"):
        for limit, used in USED_MEMORY.items():
            with suppress(OSError, ValueError):  # "max" means no limit
                most = int((folder / limit).read_text())
                counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                least = min(least, most - sum(int(counts.get(name, 0)) for name in used))
    return least


def cpu_quota() -> float:
    """In cores."""
    least = math.inf
    for folder in folders("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" or −1 means no limit
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                least = min(least, quota / period) if quota > 0 else least
    return least
