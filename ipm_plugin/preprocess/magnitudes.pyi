from ..linalg.types import Array, Vector

NO_LIMIT: float

class Cluster:
    low: int
    high: int
    typical: float
    def __init__(self, low: int, high: int, typical: float) -> None: ...

class Histogram:
    def add(self, magnitude: float, is_doubtful: bool = False) -> int: ...
    def clusters(self, gap: int) -> list[Cluster]: ...

def side_sizes(
    lower: Vector, upper: Vector, factor: Vector, informed: Array
) -> tuple[Histogram, Histogram, float]: ...
def gradient_sizes(slopes: Vector, curvatures: Vector, factor: Vector, unit: float) -> Histogram: ...
