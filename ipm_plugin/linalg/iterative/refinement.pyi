from collections.abc import Callable

from ..types import Vector

def refined(
    measured: Callable[[Vector], tuple[Vector, float]],
    correction: Callable[[Vector], Vector],
    start: Vector,
    corrections: int,
) -> Vector: ...
