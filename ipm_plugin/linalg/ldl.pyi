from .factorization import Factorization
from .sparse import Sparse
from .types import Indices, Mask

class SparseLDL(Factorization):
    entries: float
    order: Indices
    serial_share: float
    def __init__(
        self, P: Sparse, A: Sparse, free: Mask | None = None, factorizations: float = 20, for_single: bool = False
    ) -> None: ...
