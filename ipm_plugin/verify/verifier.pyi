from typing import NamedTuple, final

from ..data.answer import Answer, Point
from ..data.standard_form import StandardForm
from ..linalg.types import Vector

class EntryErrors(NamedTuple):
    violation: Vector
    slack: Vector
    row: Vector
    pair: Vector
    residual: Vector
    column: Vector

@final
class Verifier:
    original: StandardForm
    primal_floors: Vector
    dual_floors: Vector
    def __init__(self, original: StandardForm, sides: Vector | None = None, cost: float = 1) -> None: ...
    def measured(self, point: Point) -> Answer: ...
    def entry_errors(self, point: Point) -> EntryErrors: ...
