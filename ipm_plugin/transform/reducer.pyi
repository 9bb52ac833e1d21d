from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from .trail import Trail

class Reducer:
    trail: Trail
    offset: float
    kept: Mask
    q: Vector
    lower: Vector
    upper: Vector
    def __init__(self, P: Sparse, q: Vector, A: Sparse, lower: Vector, upper: Vector) -> None: ...
    def reduce(self) -> bool: ...
    def matrices(self) -> tuple[Sparse, Sparse]: ...
