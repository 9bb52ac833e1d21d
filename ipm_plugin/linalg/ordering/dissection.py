"""Nested dissection, by METIS, in a child process that lasts from one solve to the next.

METIS holds the GIL, cannot be stopped, and takes over SIGTERM while it runs. In a child it disturbs nothing.
"""

import atexit
import logging
import os
import select
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec

import numpy as np

from ...runtime.resources import checkpoint
from ..types import Indices
from . import dissection_child

logger = logging.getLogger("ipm_plugin")
idle: dict[int, subprocess.Popen[bytes]] = {}  # by the parent's process id, since a fork must not share its child


def nested_dissection(start: Indices, neighbour: Indices) -> Indices | None:
    """An elimination order for a symmetric graph without loops, or None if there is none to be had."""
    if not neighbour.size or find_spec("pymetis") is None:
        return None
    try:
        return ordered_by(take_child(), start, neighbour)
    except OSError as error:
        logger.warning("METIS failed (%s), so the factor is ordered by minimum degree", error)
        return None


def expect_graph() -> None:
    """Starts the child now, so that it is ready when minimum degree has shown whether it is needed."""
    with suppress(OSError):
        if find_spec("pymetis") is not None:
            keep(take_child())


def take_child() -> subprocess.Popen[bytes]:
    child = idle.pop(os.getpid(), None)
    if child and child.poll() is None:
        return child
    end(child)
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("this program is no Python interpreter")
    command = [sys.executable, "-I", "-S", dissection_child.__file__, str(os.getpid()), *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def keep(child: subprocess.Popen[bytes]) -> None:
    """Solves that run at once each take a child, but only one stays."""
    if idle.setdefault(os.getpid(), child) is not child:
        end(child)


def end(child: subprocess.Popen[bytes] | None) -> None:
    if child:
        with suppress(OSError), child:
            child.kill()


def ordered_by(child: subprocess.Popen[bytes], start: Indices, neighbour: Indices) -> Indices:
    assert child.stdin and child.stdout
    waiting = select.poll()
    waiting.register(child.stdout)
    try:
        child.stdin.write(np.concatenate(([start.size, neighbour.size], start, neighbour), dtype=np.int64).data)
        child.stdin.flush()
        while not waiting.poll(30):  # milliseconds between two looks at the deadline
            checkpoint()
        order = child.stdout.read(4 * (start.size - 1))
        if len(order) < 4 * (start.size - 1):
            raise OSError("its process gave no order")
    except BaseException:
        end(child)
        raise
    keep(child)
    return np.frombuffer(order, np.intc)


atexit.register(lambda: end(idle.pop(os.getpid(), None)))
