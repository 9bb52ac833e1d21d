"""Runs each measurement in a process of its own, and formats tables."""

import multiprocessing
import os
import platform
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np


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


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    return float(np.exp(np.log(np.array(list(values)) + shift).mean()) - shift)


def row(*cells: Any) -> None:
    text = ((f"{c:.0f}" if abs(c) >= 100 else f"{c:.3g}") if isinstance(c, float) else str(c) for c in cells)
    print("| " + " | ".join(text) + " |", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---|" + "--:|" * (len(columns) - 1))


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
