"""The program of the child process that runs METIS. To start quickly, it imports neither NumPy nor this package."""

import ctypes
import os
import signal
import sys
from array import array

PR_SET_PDEATHSIG = 1


def end_with_parent(parent: int) -> None:
    """On Linux, asks the kernel to kill this process when its parent ends, as after SIGTERM."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:  # it has ended already
            os._exit(0)


def main(parent: str, *path: str) -> None:
    """Reads the length of `start`, then `start` and `neighbour`, and writes the order."""
    end_with_parent(int(parent))
    sys.path[:] = path
    import pymetis

    graph = memoryview(sys.stdin.buffer.read()).cast("q")
    end = 1 + graph[0]
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph[1:end], graph[end:]))
    sys.stdout.buffer.write(array("i", order))


if __name__ == "__main__":
    main(*sys.argv[1:])
