from typing import Self

from .sparse import Sparse
from .types import Vector

class Factorization:
    n: int
    m: int
    parts: int
    single: bool
    is_normal: bool
    wants_blas_threads: bool
    factor_cost: float
    solve_cost: float
    def prepare(self, P: Sparse, A: Sparse, single: bool = False) -> Self: ...
    def refactor(self, diagonal: Vector) -> int: ...
    def solved(self, rhs: Vector) -> Vector: ...
