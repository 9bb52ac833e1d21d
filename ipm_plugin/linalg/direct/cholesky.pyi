from typing import final

from ..types import Array, Vector

@final
class Cholesky:
    def __init__(self, matrix: Array, extra: Vector) -> None: ...
    def solve(self, rhs: Vector) -> Vector: ...
