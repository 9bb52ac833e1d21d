"""Nested dissection, by METIS, in a child process.

METIS holds the GIL, cannot be stopped, and takes over SIGTERM while it runs. In a child it disturbs nothing.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import suppress
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from ...runtime.resources import checkpoint
from ...runtime.threads import restart_blas
from ..types import Indices
from . import dissection_child

logger = logging.getLogger("ipm_plugin")
POLL = 0.03  # seconds between two looks at the deadline


def nested_dissection(start: Indices, neighbour: Indices) -> Indices | None:
    """An elimination order for a symmetric graph without loops, or None if there is none to be had."""
    checkpoint()
    if not neighbour.size or find_spec("pymetis") is None:
        return None
    try:
        found = (in_a_fork if may_fork() else in_a_new_process)(start, neighbour)
    except (OSError, ImportError) as error:
        logger.warning("METIS could not be started (%s), so the factor is ordered by minimum degree", error)
        return None
    order = np.frombuffer(found[: len(found) // 4 * 4], np.intc)
    if not np.array_equal(np.sort(order), np.arange(start.size - 1)):
        logger.warning("METIS gave no order, so the factor is ordered by minimum degree")
        return None
    return order


def may_fork() -> bool:
    """A fork starts at once, but may hang if another thread is inside BLAS. So all others must be waiting."""
    others = (frame for ident, frame in sys._current_frames().items() if ident != threading.get_ident())
    is_idle = all(frame.f_globals.get("__name__") in ("threading", "selectors") for frame in others)
    return sys.platform == "linux" and is_idle


def in_a_fork(start: Indices, neighbour: Indices) -> bytes:
    import select

    import pymetis  # noqa: F401  (imported once here, and not in each child)

    parent = os.getpid()
    reading, writing = os.pipe()
    with open(reading, "rb", 0) as source, open(writing, "wb") as sink, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads make Python warn of the fork
        if not (child := os.fork()):
            try:
                source.close()
                dissection_child.end_with_parent(parent)
                sink.write(dissection_child.order_of(start, neighbour))
                sink.flush()
            finally:
                os._exit(0)
        try:
            sink.close()
            restart_blas()
            waiting = select.poll()
            waiting.register(source)
            while not waiting.poll(1000 * POLL):
                checkpoint()
            return source.readall()
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # the program may collect all children itself
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def in_a_new_process(start: Indices, neighbour: Indices) -> bytes:
    if not sys.executable or getattr(sys, "frozen", False):  # that would not be a Python interpreter
        return b""
    with TemporaryFile() as graph:
        graph.write(np.concatenate(([start.size], start, neighbour), dtype=np.intc, casting="unsafe").tobytes())
        graph.seek(0)
        return output_of(graph)


def output_of(graph: IO[bytes]) -> bytes:
    command = [sys.executable, "-I", dissection_child.__file__, str(os.getpid()), *map(str, sys.path)]
    with subprocess.Popen(command, stdin=graph, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return child.communicate(timeout=POLL)[0]
                checkpoint()
        finally:
            child.kill()
