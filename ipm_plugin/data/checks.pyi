from typing import Any

from ..linalg.types import Vector
from .standard_form import StandardForm

KEPT: object

def checked(
    old: StandardForm | None, q: Any, P: Any, A: Any, l: Any, u: Any, lb: Any, ub: Any, offset: Any
) -> StandardForm: ...
def sides(name: str, given: Any, count: int, absent: float, of_rows: bool) -> Vector: ...
