from typing import NamedTuple, final

from ..data.answer import Answer, Point
from ..data.standard_form import StandardForm
from ..linalg.types import Vector

class Details(NamedTuple):
    violation: Vector
    row: Vector
    column: Vector
    pair: Vector
    primal_size: Vector
    dual_size: Vector

@final
class Verifier:
    original: StandardForm
    def __init__(self, original: StandardForm, tol: float = 0) -> None: ...
    def measured(self, point: Point) -> Answer: ...
    def details(self, point: Point) -> Details: ...
