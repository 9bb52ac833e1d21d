"""Points, and points that have been measured on the user's data."""

from typing import NamedTuple

from ..linalg.types import Array, Vector


class Point(NamedTuple):
    """x, and the multipliers (z, y) of the variables' bounds and of the rows."""

    x: Vector
    dual: Vector


class Interior(NamedTuple):
    """An iterate of the loop. Entry k says sign[k] · (x, Ax)[constraint[k]] + s[k] = limit[k]; equalities come last."""

    x: Vector
    s: Vector
    w: Vector
    constraint: Array
    sign: Vector
    limit: Vector


class Start(NamedTuple):
    """A warm start, in the user's units."""

    x: Vector
    dual: Vector | None = None  # None for a guess of x alone
    is_polished: bool = False
    states: Array | None = None  # of the constraints, if it is a vertex


class Answer(NamedTuple):
    """A point in the user's units and within its bounds, with its errors on the user's data."""

    x: Vector
    dual: Vector
    objective: float
    error: float  # the largest of `errors`
    errors: tuple[float, float, float, float, float, float]  # in the order of the fields of `Residuals`
    worst: int  # the constraint with the largest entry-wise error, or −1
    is_polished: bool  # whether it was solved on an active set

    @property
    def point(self) -> Point:
        return Point(self.x, self.dual)
