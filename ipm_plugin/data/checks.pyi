from typing import Any

from ..linalg.sparse import Sparse
from ..linalg.types import Array
from .standard_form import StandardForm

KEPT: object

def checked_quickly(old: StandardForm | None, *fields: Any) -> StandardForm | None: ...
def compress_dense(dense: Array) -> Sparse: ...
def failing_pivot(P: Sparse, shift: float) -> int | None: ...
