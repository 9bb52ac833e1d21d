"""Type names shared by the whole package, and the norm that it uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intc]
Mask = NDArray[np.bool_]
Array = NDArray[Any]


def norm(v: Vector) -> float:
    """The largest absolute entry, and infinity if there is a NaN."""
    largest = float(np.abs(v).max(initial=0.0))
    return largest if largest == largest else np.inf


def relative(values: Vector, sizes: Vector) -> Vector:
    """|values| / sizes, which is zero for a zero value."""
    with np.errstate(divide="ignore", over="ignore"):
        found: Vector = np.divide(np.abs(values), sizes, out=np.zeros(values.shape), where=values != 0)
    return found
