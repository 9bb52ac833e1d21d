from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector

def equilibrate(P: Sparse, q: Vector, A: Sparse, lower: Vector, upper: Vector) -> tuple[Vector, Mask]: ...
