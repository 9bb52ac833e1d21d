from ..linalg.types import Indices, Vector

class PythonStepper:
    mu: float
    def arrays(self) -> tuple[Vector, Vector, Vector, Vector, Vector, Indices, Vector]: ...
