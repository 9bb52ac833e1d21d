from .assembly import KKTFactor

class KKTSolver:
    fallback: str
    correctors: int
    polish_rounds: int
    corrections: int
    looseness: float
    is_exact: bool
    is_iterative: bool
    stops_by_own_rule: bool
    needs_safeguard: bool
    leaves_room_for_pivots: bool
    uses_blas: bool
    wants_blas_threads: bool
    @property
    def name(self) -> str: ...
    @property
    def n(self) -> int: ...
    @property
    def m(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def factorization(self) -> KKTFactor: ...
    @property
    def holds_active_set(self) -> bool: ...
    def describe(self) -> str: ...
    def release_factor(self) -> None: ...
    def fallbacks(self) -> list[str]: ...
