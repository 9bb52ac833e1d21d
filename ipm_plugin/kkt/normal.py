"""Conjugate gradients on the normal equations, for back ends whose P is diagonal.

With H = P + diag(h), eliminating Δx from K leaves M Δy = A H⁻¹ r₁ − r₂, where M = A H⁻¹ Aᵀ + diag(g).
Whatever residual CG leaves there is exactly the residual of K's second block.
"""

import numpy as np

from ..linalg.krylov import Map, Stop, pcg
from ..linalg.types import Vector
from .interface import KKTSolver


def normal_correction(
    backend: KKTSolver, inverse: Vector, g: Vector, precondition: Map, stop: Stop, steps: int
) -> Vector:
    """The correction for the back end's last residual. `inverse` is H⁻¹, and `precondition` is near M⁻¹."""
    A, (top, bottom) = backend.A, backend.residual_parts

    def multiply(v: Vector) -> Vector:
        return A.gram_matvec(inverse, v) + g * v

    y, taken = pcg(multiply, precondition, A.matvec(inverse * top) - bottom, stop, steps)
    backend.stats.krylov_iterations += taken
    return np.concatenate((inverse * (top - A.rmatvec(y)), y))
