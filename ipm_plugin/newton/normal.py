"""Conjugate gradients on the normal equations, for back ends whose P is diagonal.

With H = P + diag(h), eliminating Δx from K leaves M Δy = A H⁻¹ r₁ − r₂, where M = A H⁻¹ Aᵀ + diag(g).
Whatever residual CG leaves there is exactly the residual of K's second block.
"""

import numpy as np

from ..linalg.krylov import Map, pcg
from ..linalg.types import Vector
from .backend import Backend


def normal_correction(
    backend: Backend, curvature: Vector, precondition: Map, allowed: float, steps: int
) -> Vector:
    """The correction for the back end's last residual. `precondition` approximates M⁻¹."""
    A, (top, bottom) = backend.A, backend.residual_parts
    inverse, g = 1 / (backend.diagonal[: backend.n] + curvature), backend.diagonal[backend.n :]

    def multiply(v: Vector) -> Vector:
        return A.gram_matvec(inverse, v) + g * v

    y, taken = pcg(multiply, precondition, A.matvec(inverse * top) - bottom, 0.7 * allowed, steps)
    backend.stats.krylov_iterations += taken
    return np.concatenate((inverse * (top - A.rmatvec(y)), y))
