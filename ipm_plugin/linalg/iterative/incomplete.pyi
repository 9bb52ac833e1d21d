from typing import Any, final

from ..types import Indices, Vector

@final
class IncompleteCholesky:
    entries: int
    allowed: int
    def __init__(self, M: Any, fill: float) -> None: ...
    def solve(self, b: Vector, order: Indices) -> Vector: ...
