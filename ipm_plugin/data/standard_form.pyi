from enum import IntEnum
from typing import final

from ..linalg.implicit import Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from .cone_list import ConeList

class State(IntEnum):
    BASIC = ...
    AT_LOWER = ...
    AT_UPPER = ...
    BETWEEN = ...
    FIXED = ...

@final
class StandardForm:
    P: Matrix
    q: Vector
    A: Matrix
    lower: Vector
    upper: Vector
    offset: float
    n: int
    m: int
    linear: int
    cones: ConeList | None
    is_stored_lp: bool
    stored: tuple[Sparse, Sparse] | None
    written: StandardForm | None
    def __init__(
        self,
        P: Matrix,
        q: Vector,
        A: Matrix,
        lower: Vector,
        upper: Vector,
        offset: float = 0,
        cones: ConeList | None = None,
    ) -> None: ...
    def without_objective(self) -> StandardForm: ...
    def with_sides(self, lower: Vector, upper: Vector) -> StandardForm: ...
