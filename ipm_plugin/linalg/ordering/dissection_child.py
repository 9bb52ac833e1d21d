"""What the child process that runs METIS does. It is also that child's program, so it imports nothing of ours."""

import ctypes
import os
import signal
import sys
from typing import Any

PR_SET_PDEATHSIG = 1


def end_with_parent(parent: int) -> None:
    """On Linux, asks the kernel to kill this process when its parent ends, as after SIGTERM."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:  # it has ended already
            os._exit(0)


def order_of(start: Any, neighbour: Any) -> bytes:
    import numpy as np
    import pymetis

    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(start.astype(index), neighbour.astype(index))
    return np.array(pymetis.nested_dissection(graph)[0], np.intc).tobytes()


def main(parent: str, *path: str) -> None:
    """Reads the length of `start`, then `start` and `neighbour`, and writes the order."""
    end_with_parent(int(parent))
    sys.path[:] = path
    import numpy as np

    graph = np.frombuffer(sys.stdin.buffer.read(), np.intc)
    start, neighbour = np.split(graph[1:], [graph[0]])
    sys.stdout.buffer.write(order_of(start, neighbour))


if __name__ == "__main__":
    main(*sys.argv[1:])
