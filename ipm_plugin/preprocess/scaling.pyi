from typing import final

from ..data.answer import Point
from ..data.standard_form import StandardForm
from ..linalg.types import Vector

@final
class Scaling:
    original: StandardForm
    scaled: StandardForm
    sides: Vector
    cost: float
    x_limit: float
    unit: int
    def __init__(self, original: StandardForm, unit: int | None = None) -> None: ...
    @staticmethod
    def given(original: StandardForm, sides: Vector, cost: float, reach: float = ...) -> Scaling: ...
    def carry_over(self, old: StandardForm, new: StandardForm, lines: Vector) -> None: ...
    def in_next_unit(self) -> Scaling | None: ...
    def to_scaled(self, point: Point) -> Point: ...
    def to_original(self, point: Point) -> Point: ...
