from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector
from .postsolve import PostsolveStack

class Presolver:
    trail: PostsolveStack
    offset: float
    kept: Mask
    q: Vector
    lower: Vector
    upper: Vector
    def __init__(self, P: Sparse, q: Vector, A: Sparse, lower: Vector, upper: Vector) -> None: ...
    def reduce(self) -> bool: ...
    def matrices(self) -> tuple[Sparse, Sparse]: ...
