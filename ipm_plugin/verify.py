"""Measures answers and rays against a program's own data."""

import numpy as np

from .linalg.types import Vector
from .linalg.vectors import bound_term, norm, on_finite_sides, violation
from .program import Point, Program
from .result import Residuals

EPS = float(np.finfo(float).eps)


def residuals(program: Program, point: Point) -> tuple[Residuals, float]:
    """The relative errors of a point, and its objective."""
    (x, dual), n = point, program.n
    Px, Aty = program.P.matvec(x), program.A.rmatvec(dual[n:])
    levels = np.concatenate((x, program.A.matvec(x)))
    quadratic, linear = float(x @ Px), float(program.q @ x)
    objective = quadratic / 2 + linear
    gap = abs(quadratic + linear + bound_term(dual, program.lower, program.upper))
    size = max(norm(Px), norm(program.q), norm(Aty), norm(dual[:n]))
    errors = (
        violation(levels, program.lower, program.upper) / (1 + norm(levels)),
        norm(Px + program.q + Aty + dual[:n]) / (1 + size),
        gap / (1 + abs(objective)),
    )
    return Residuals(*(e if e == e else np.inf for e in errors)), objective + program.offset


def farkas_ray(program: Program, y: Vector, negligible: float = 0.0) -> Vector:
    """Completes y to (z, y), with z as near −Aᵀy as the bounds allow.

    Entries that are `negligible` beside their terms become zero, lest a far bound make a large cost of them.
    """
    n = program.n
    y = on_finite_sides(y, program.lower[n:], program.upper[n:])
    if negligible:
        y[np.abs(y) < negligible * norm(y)] = 0.0
    z = on_finite_sides(-program.A.rmatvec(y), program.lower[:n], program.upper[:n])
    if negligible:
        z[np.abs(z) < negligible * program.A.abs_rmatvec(y)] = 0.0
    return np.concatenate((z, y))


def farkas_margin(program: Program, ray: Vector) -> float:
    """How far the ray's bound term is under zero, less what rounding could explain."""
    sides = np.where(ray > 0, program.upper, program.lower)[ray != 0]
    terms = sides * ray[ray != 0]
    return float(-terms.sum() - 100 * EPS * np.abs(terms).sum())


def farkas_error(program: Program, ray: Vector) -> float:
    """|Aᵀy + z| over the smaller of its terms' size and the margin. Any feasible ‖x‖₁ is over 1 / error."""
    margin = farkas_margin(program, ray)
    if not margin > 0:
        return np.inf
    z, y = ray[: program.n], ray[program.n :]
    size = norm(program.A.abs_rmatvec(y) + np.abs(z)) or np.inf
    return norm(program.A.rmatvec(y) + z) / min(margin, size)


def recession_sides(program: Program) -> tuple[Vector, Vector]:
    """The sides that a direction must keep to."""
    lower, upper = program.lower, program.upper
    return np.where(np.isfinite(lower), 0.0, lower), np.where(np.isfinite(upper), 0.0, upper)


def direction_error(program: Program, d: Vector) -> float:
    """How far d is from Pd = 0, from keeping every side, and from qᵀd < 0; each against its own terms."""
    slope = float(program.q @ d)
    if not slope < -1e3 * EPS * float(np.abs(program.q) @ np.abs(d)):
        return np.inf
    outside = violation(np.concatenate((d, program.A.matvec(d))), *recession_sides(program))
    curvature = norm(program.P.matvec(d))
    return max(
        outside and outside / max(norm(program.A.abs_matvec(d)), outside),
        curvature and curvature / norm(program.P.abs_matvec(d)),
    )
