"""Krylov methods on functions that multiply and precondition."""

from collections.abc import Callable
from math import hypot, isfinite, sqrt

import numpy as np

from .types import Vector
from .vectors import norm

Map = Callable[[Vector], Vector]


def pcg(multiply: Map, precondition: Map, b: Vector, allowed: float, steps: int) -> tuple[Vector, int]:
    """Preconditioned CG from zero, until no entry of the residual exceeds `allowed`. Returns x and the steps."""
    x, residual, direction, energy = np.zeros(b.size), b.copy(), np.zeros(b.size), 1.0
    for taken in range(steps):
        if norm(residual) <= allowed:
            return x, taken
        z = precondition(residual)
        previous, energy = energy, float(residual @ z)
        direction *= energy / previous
        direction += z
        product = multiply(direction)
        curvature = float(direction @ product)
        if not (curvature > 0 and energy > 0):
            return x, taken + 1
        x += energy / curvature * direction
        residual -= energy / curvature * product
    return x, steps


def gmres(multiply: Map, precondition: Map, b: Vector, reduction: float, steps: int) -> tuple[Vector, int]:
    """Flexible right-preconditioned GMRES from zero, until ‖b − Kx‖₂ ≤ reduction · ‖b‖₂. Returns x and the steps."""
    size = sqrt(b @ b)
    basis, searched = np.empty((steps + 1, b.size)), np.empty((steps, b.size))
    basis[0] = b / size
    columns: list[list[float]] = []  # of the Hessenberg matrix, rotated to a triangle
    rotations: list[tuple[float, float]] = []
    target = [size]
    for k in range(steps):
        searched[k] = precondition(basis[k])
        v, known = multiply(searched[k]), basis[: k + 1]
        overlap = known @ v
        v -= overlap @ known
        if k:  # a second pass restores orthogonality
            again = known @ v
            v -= again @ known
            overlap += again
        rest, column = sqrt(v @ v), overlap.tolist()
        for i, (c, s) in enumerate(rotations):
            column[i], column[i + 1] = c * column[i] + s * column[i + 1], c * column[i + 1] - s * column[i]
        pivot = hypot(column[k], rest)
        if not (pivot > 0 and isfinite(pivot)):
            break
        c, s = column[k] / pivot, rest / pivot
        column[k] = pivot
        columns.append(column)
        rotations.append((c, s))
        target[k:] = c * target[k], -s * target[k]
        if abs(target[-1]) <= reduction * size:
            break
        np.divide(v, rest, out=basis[k + 1])
    taken = len(columns)
    for k in reversed(range(taken)):
        target[k] /= columns[k][k]
        for i in range(k):
            target[i] -= columns[k][i] * target[k]
    return np.array(target[:taken]) @ searched[:taken], max(taken, 1)
