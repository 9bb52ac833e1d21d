"""Conjugate gradients on the normal equations, for back ends whose P is diagonal.

With H = P + diag(h), eliminating Δx from K leaves M Δy = A H⁻¹ r₁ − r₂, where M = A H⁻¹ Aᵀ + diag(g).
Whatever residual CG leaves there is exactly the residual of K's second block.
"""

from dataclasses import dataclass

import numpy as np

from ..linalg.iterative.krylov import Map, Stop, pcg
from ..linalg.types import Operator, Vector


@dataclass
class NormalEquations:
    """M for one diagonal. `inverse` is H⁻¹."""

    A: Operator
    inverse: Vector
    g: Vector

    @classmethod
    def of(cls, A: Operator, curvature: Vector, diagonal: Vector) -> "NormalEquations":
        return cls(A, 1 / (diagonal[: curvature.size] + curvature), diagonal[curvature.size :])

    def times(self, v: Vector) -> Vector:
        return self.A.gram_matvec(self.inverse, v) + self.g * v

    def correction(self, residual: Vector, precondition: Map, stop: Stop, steps: int) -> tuple[Vector, int]:
        """An approximate K⁻¹ residual, and the steps that it took. `precondition` is near M⁻¹."""
        top = residual[: self.inverse.size]
        bottom = residual[self.inverse.size :]
        y, taken = pcg(self.times, precondition, self.A.matvec(self.inverse * top) - bottom, stop, steps)
        return np.concatenate((self.inverse * (top - self.A.rmatvec(y)), y)), taken
