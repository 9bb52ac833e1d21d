"""Nested dissection, by METIS, in a child process.

METIS holds the GIL, cannot be stopped, and takes over SIGTERM while it runs. In a child it disturbs nothing.
"""

import logging
import os
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from tempfile import TemporaryFile

import numpy as np

from ...runtime.resources import checkpoint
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
        found = in_a_child(start, neighbour)
    except (OSError, ImportError) as error:
        logger.warning("METIS could not be started (%s), so the factor is ordered by minimum degree", error)
        return None
    order = np.frombuffer(found[: len(found) // 4 * 4], np.intc)
    if not np.array_equal(np.sort(order), np.arange(start.size - 1)):
        logger.warning("METIS gave no order, so the factor is ordered by minimum degree")
        return None
    return order


def in_a_child(start: Indices, neighbour: Indices) -> bytes:
    if not sys.executable or getattr(sys, "frozen", False):  # that would not be a Python interpreter
        return b""
    command = [sys.executable, "-I", "-S", dissection_child.__file__, str(os.getpid()), *map(str, sys.path)]
    with TemporaryFile() as graph:
        np.concatenate(([start.size], start, neighbour), dtype=np.int64).tofile(graph)
        graph.seek(0)
        with subprocess.Popen(command, stdin=graph, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            try:
                while True:
                    with suppress(subprocess.TimeoutExpired):
                        return child.communicate(timeout=POLL)[0]
                    checkpoint()
            finally:
                child.kill()
