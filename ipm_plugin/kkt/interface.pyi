from ..linalg.factorization import Factorization

class KKTSolver:
    name: str
    fallback: str
    correctors: int
    polish_rounds: int
    corrections: int
    looseness: float
    keeps_factor: bool
    is_iterative: bool
    stops_by_own_rule: bool
    needs_safeguard: bool
    wants_blas_threads: bool
    n: int
    m: int
    size: int
    factorization: Factorization
    def describe(self) -> str: ...
    def release_factor(self) -> None: ...
