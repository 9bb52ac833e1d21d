"""The form in which every internal stage holds a problem."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg.implicit import Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector


@dataclass(slots=True)
class StandardForm:
    """min ½xᵀPx + qᵀx + offset subject to lower ≤ (x, Ax) ≤ upper: bounds first, then rows."""

    P: Matrix
    q: Vector
    A: Matrix
    lower: Vector
    upper: Vector
    offset: float = 0.0

    @property
    def n(self) -> int:
        return self.q.size

    @property
    def m(self) -> int:
        return self.lower.size - self.q.size

    @property
    def free(self) -> Mask:
        """Marks the variables without bounds."""
        return np.isinf(self.lower[: self.n]) & np.isinf(self.upper[: self.n])

    @property
    def stored(self) -> tuple[Sparse, Sparse] | None:
        """P and A, unless either is known only by its products."""
        return (self.P, self.A) if isinstance(self.P, Sparse) and isinstance(self.A, Sparse) else None

    def without_objective(self) -> "StandardForm":
        return StandardForm(Sparse.zeros(self.n, self.n), np.zeros(self.n), self.A, self.lower, self.upper)


class Point(NamedTuple):
    """x, and the multipliers (z, y) in the order of a program's sides."""

    x: Vector
    dual: Vector
