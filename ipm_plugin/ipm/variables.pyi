from ..linalg.types import Indices, Vector

class Direction:
    reduced: Vector
    ds: Vector
    dw: Vector
    primal_step: float
    dual_step: float
    def __init__(self, iterate: Iterate) -> None: ...

class Iterate:
    n: int
    size: int
    sides: int
    count: int
    levels: Vector
    x: Vector
    Ax: Vector
    dual: Vector
    y: Vector
    Px: Vector
    Aty: Vector
    s: Vector
    w: Vector
    index: Indices
    sign: Vector
    h: Vector
    diagonal: Vector
    rhs: Vector
    primal_residual: Vector
    dual_residual: Vector
    mu: float
    complementarity: float
    objective: float
    gap: float
    primal_error: float
    dual_error: float
    primal_norm: float
    dual_norm: float
    primal_effect: float
    dual_effect: float
    x_norm: float
    w_norm: float
    x_sum: float
    w_sum: float
    def __init__(self, q: Vector, lower: Vector, upper: Vector) -> None: ...
    def sum_multipliers(self) -> None: ...
    def measure(self) -> None: ...
    def centre_distances(self) -> tuple[float, float, float]: ...
    def move_centre(self) -> None: ...
    def linearize(self, rho: float, delta: float) -> None: ...
    def predictor_rhs(self, out: Direction, target: float = 0) -> None: ...
    def corrector_rhs(self, out: Direction, affine: Direction, target: float, trust: float) -> None: ...
    def centrality_rhs(
        self, out: Direction, base: Direction, primal_step: float, dual_step: float, target: float
    ) -> None: ...
    def expand(self, out: Direction) -> None: ...
    def mu_after(self, d: Direction, primal_step: float, dual_step: float) -> float: ...
    def least_product_after(self, d: Direction, primal_step: float, dual_step: float) -> float: ...
    def blocking_products(
        self, d: Direction, primal_step: float, dual_step: float
    ) -> tuple[float, float]: ...
    def advance(self, d: Direction, primal_step: float, dual_step: float) -> None: ...
    def move_inside(self, size: Vector, least: float) -> None: ...
    def split_multipliers(self) -> None: ...
    def save(self) -> tuple[Vector, Vector, Vector]: ...
    def restore(self, state: tuple[Vector, Vector, Vector]) -> None: ...
    def lift(self, floor: float) -> None: ...
