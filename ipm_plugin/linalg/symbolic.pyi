from .types import Array, Indices

class Analysis:
    size: int
    order: Indices
    entries: float
    flops: float
    factor_cost: float
    solve_cost: float
    supernodal: bool
    def __init__(
        self,
        start: Indices,
        neighbour: Indices,
        order: Array,
        sign: Array,
        supernodal: bool | None = None,
        weak: Array | None = None,
    ) -> None: ...
    def lower_pattern(self) -> tuple[Indices, Indices]: ...
