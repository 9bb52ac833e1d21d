from typing import Any

from ..types import Indices, Vector

class IncompleteCholesky:
    entries: int
    allowed: int
    def __init__(self, M: Any, fill: float) -> None: ...
    def solve(self, b: Vector, order: Indices) -> Vector: ...
