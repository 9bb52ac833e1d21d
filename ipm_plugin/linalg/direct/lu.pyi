from typing import final

from ..sparse import Sparse
from ..types import Indices, Vector

@final
class SparseLU:
    size: int
    rank: int
    updates: int
    def __init__(self, matrix: Sparse, least: float = 0, dependent: float | None = None) -> None: ...
    @property
    def chosen(self) -> Indices: ...
    @property
    def rows(self) -> Indices: ...
    def solved(self, b: Vector, adjoint: bool = False) -> Vector: ...
    def replace(self, slot: int) -> None: ...
