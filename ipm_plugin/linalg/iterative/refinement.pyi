from collections.abc import Callable

from ..types import Vector

class Refinement:
    @property
    def size(self) -> int: ...

class FunctionRefinement(Refinement): ...

def refined(
    measured: Callable[[Vector], tuple[Vector, float]],
    correction: Callable[[Vector], Vector],
    start: Vector,
    corrections: int,
) -> Vector: ...
