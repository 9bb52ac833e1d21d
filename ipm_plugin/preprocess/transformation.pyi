from typing import final

from ..data.answer import Point
from ..data.standard_form import StandardForm
from .scaling import Scaling

@final
class Transformation:
    scaling: Scaling
    is_presolved: bool
    internal: StandardForm
    def __init__(self, scaling: Scaling, presolves: bool) -> None: ...
    def restored(self, point: Point) -> Point: ...
