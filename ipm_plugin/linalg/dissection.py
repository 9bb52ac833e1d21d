"""Nested dissection, by METIS."""

import numpy as np

from .resources import checkpoint
from .types import Indices


def nested_dissection(start: Indices, neighbour: Indices) -> Indices | None:
    """An elimination order for a symmetric graph without loops, or None if there is none to be had."""
    import pymetis  # slow to import, and small problems never need it

    checkpoint()
    if not neighbour.size:
        return None
    graph = pymetis.CSRAdjacency(*(part.astype(pymetis.zero_copy_dtype()) for part in (start, neighbour)))
    return np.array(pymetis.nested_dissection(graph)[0], np.intc)
