"""Type names shared by the whole package."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intc]
Mask = NDArray[np.bool_]
Array = NDArray[Any]


class Operator(Protocol):
    """A matrix as the iteration sees it."""

    def matvec(self, x: Vector, out: Vector | None = None) -> Vector: ...
    def rmatvec(self, y: Vector, out: Vector | None = None) -> Vector: ...
    def both_products(self, x: Vector, y: Vector, Ax: Vector, Aty: Vector) -> None: ...
    def gram_matvec(self, weight: Vector, y: Vector) -> Vector: ...
