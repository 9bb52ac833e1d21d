"""Runs each measurement in a process of its own, and describes the machine."""

import multiprocessing
import os
import platform
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

Table = Iterator[tuple[Any, ...]]  # the heads, and then the rows


def megabytes(field: str) -> float:
    """VmRSS is what this process holds, and VmHWM its peak. Only Linux tells."""
    with suppress(OSError):
        words = Path("/proc/self/status").read_text().split()
        return int(words[words.index(f"{field}:") + 1]) / 1e3
    return np.nan


def reset_peak() -> float:
    """Returns the memory now held, from which the peak starts again."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return megabytes("VmRSS")


def isolated(limit: float, measure: Callable[..., Any], *arguments: Any) -> Any:
    """What `measure` returns in a forked process, or None if that fails or outlasts the limit."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some peers print banners
        sender.send(measure(*arguments))

    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(limit) else None
    except EOFError:
        return None
    finally:
        child.kill()
        child.join()


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = np.log(list(values))
    return float(np.exp(logarithms.mean())) if logarithms.size else np.nan


def describe_machine() -> str:
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t: ")
    blas = {
        f"{b['internal_api']} {b['version']} ({b.get('architecture')} kernel)"
        for b in threadpool_info()
        if b["user_api"] == "blas"
    }
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}; {', '.join(sorted(blas))}"
