from .types import Array, Indices, Vector

class Factor:
    size: int
    first_replaced: int
    indptr: Indices
    indices: Indices
    def __init__(self, pattern: tuple[Indices, Indices], sign: Array) -> None: ...
    def factor(self, values: Vector) -> int: ...
    def solve(self, b: Vector) -> None: ...
