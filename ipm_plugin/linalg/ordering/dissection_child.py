"""The program of the child process that runs METIS. To start quickly, it imports neither NumPy nor anything of ours."""

import ctypes
import os
import signal
import sys
from array import array
from io import BufferedReader, FileIO
from typing import BinaryIO

PR_SET_PDEATHSIG = 1


def read(graphs: BinaryIO, count: int) -> array:
    numbers = array("l")
    numbers.fromfile(graphs, count)
    return numbers


def main(parent: str, *path: str) -> None:
    """For each graph it reads two lengths, `start` and `neighbour`, and writes the order."""
    if sys.platform == "linux":  # the kernel then kills this process when its parent ends, as after SIGTERM
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    sys.path[:] = path
    import pymetis

    graphs = BufferedReader(FileIO(0))
    while os.getppid() == int(parent) and graphs.peek(1):
        graph = pymetis.CSRAdjacency(*[read(graphs, length) for length in read(graphs, 2)])
        order = pymetis.nested_dissection(graph)[0]
        array("i", order).tofile(sys.stdout.buffer)  # type: ignore[call-overload]
        sys.stdout.buffer.flush()
        del graph


if __name__ == "__main__":
    main(*sys.argv[1:])
