from collections.abc import Callable

from numpy.typing import DTypeLike

from .factor import Factor
from .symbolic import Analysis
from .types import Array, Vector

class Layout:
    def tasks(self, threads: int) -> list[tuple[int, int]]: ...

class Supernodal(Factor):
    layout: Layout
    def __init__(self, analysis: Analysis, sign: Array, dtype: DTypeLike = ...) -> None: ...
    def factor_panels(
        self, values: Vector, first: int, end: int, wait: Callable[[int], int] | None = None
    ) -> int: ...
