"""Measures answers and rays against a program's own data, entry by entry. docs/accuracy.md has the formulas."""

from typing import NamedTuple

import numpy as np

from ..linalg.types import Vector
from ..linalg.vectors import bound_term, norm, on_finite_sides
from ..result import Residuals
from .standard_form import Point, StandardForm

NOISE = 1e-13  # a side or a cost under this share of its unit says nothing about sizes
VANISHING = 1e-3  # a variable under this share of its size counts as zero
LIVE_FLOOR = 1e-6  # the share of its floor that a row keeps while one of its variables is not zero
INFLATED = 1e3  # terms count in full up to this many times their floor
ROUNDING = 1e-6  # and with this weight beyond, so that drift along a ray excuses only rounding
DOUBT = 1e-8  # a row that misses this without the weight beyond may hide a conflict
CANCELLATION = 1e-7  # the weight of cancelling terms in a norm-wise error: at tol = 1e-8, their rounding
RAY = 3e-14  # the share of its own terms that each entry of a ray's residual may be
MARGIN = 1e-13  # the share of its terms by which a ray must prove its claim


class Floors(NamedTuple):
    """The sizes that stand in for an entry's own terms where those vanish."""

    primal: Vector  # of (x, Ax)
    dual: Vector  # of the columns of Px + q + Aᵀy + z
    multipliers: Vector  # of y
    objective: float


def floors(program: StandardForm, primal_unit: Vector, dual_unit: Vector, objective_unit: float) -> Floors:
    """A variable's size is the least of its unit and of the sides that limit it; a multiplier's, of the costs."""
    n, A = program.n, program.A

    def meant(values: Vector, unit: Vector) -> Vector:
        return np.where(np.abs(values) > NOISE * unit, np.abs(values), np.inf)

    def capped(terms: Vector, unit: Vector) -> Vector:
        return np.where(terms > NOISE * unit, np.minimum(terms, unit), unit)

    sides = np.minimum(meant(program.lower, primal_unit), meant(program.upper, primal_unit))
    costs = meant(program.q, dual_unit[:n])
    x = np.minimum(np.minimum(primal_unit[:n], sides[:n]), 1 / A.max_rmatvec(1 / sides[n:]))
    y = np.minimum(dual_unit[n:], 1 / A.max_matvec(1 / costs))
    rows = np.minimum(capped(A.abs_matvec(x), primal_unit[n:]), sides[n:])
    columns = np.minimum(capped(A.abs_rmatvec(y) + program.P.abs_matvec(x), dual_unit[:n]), costs)
    return Floors(np.concatenate((x, rows)), columns, y, objective_unit)


def unit_floors(program: StandardForm) -> Floors:
    return Floors(np.ones(program.lower.size), np.ones(program.n), np.ones(program.m), 1.0)


class Errors:
    """The errors of a point in each entry. Arrays run over (x, Ax), or over the columns."""

    def __init__(self, program: StandardForm, floor: Floors, point: Point) -> None:
        (x, dual), n, A, lower, upper = point, program.n, program.A, program.lower, program.upper
        Px, Aty, activity = program.P.matvec(x), A.rmatvec(dual[n:]), np.concatenate((x, A.matvec(x)))
        nearest, curvature = np.minimum(np.maximum(activity, lower), upper), program.P.abs_matvec(x)
        self.violation, self.residual = np.abs(activity - nearest), np.abs(Px + program.q + Aty + dual[:n])
        self.primal_terms = terms = np.concatenate((np.abs(x), A.abs_matvec(x)))
        self.dual_terms = curvature + np.abs(program.q) + A.abs_rmatvec(dual[n:]) + np.abs(dual[:n])

        row_floor = floor.primal.copy()
        row_floor[n:][A.abs_matvec(1.0 * (np.abs(x) > VANISHING * floor.primal[:n])) > 0] *= LIVE_FLOOR
        counted = np.minimum(terms, INFLATED * floor.primal + ROUNDING * terms)
        self.rows = self.violation / (counted + np.abs(nearest) + np.minimum(row_floor, 1))
        self.excused = self.violation > DOUBT * (INFLATED * floor.primal + np.abs(nearest))
        size = np.minimum(self.dual_terms, INFLATED * floor.dual) + np.minimum(floor.dual, 1)
        self.columns = self.residual / (size + np.abs(program.q) + ROUNDING * self.dual_terms)
        inverse = 1 / size

        side = np.where(dual > 0, upper, np.where(dual < 0, lower, activity))
        self.slack = np.maximum(np.sign(dual) * (side - activity), 0)
        slack = np.fmin(self.slack / (counted + np.abs(side) + np.minimum(floor.primal, 1)), 1)
        self.pairs = np.minimum(slack, np.abs(dual) * np.concatenate((inverse, A.max_matvec(inverse)))) ** 2

        quadratic, linear = float(x @ Px), float(program.q @ x)
        self.objective = quadratic / 2 + linear
        gap = max(abs(quadratic + linear + bound_term(dual, lower, upper)), np.abs(dual) @ self.violation)
        size = min(floor.objective, 1) + abs(self.objective)
        cancelling = np.abs(dual) @ terms + np.abs(x) @ (curvature + np.abs(program.q))
        self.gap = gap / (size + min(0.2 * CANCELLATION * cancelling, 50 * size))
        self.primal = norm(self.violation / (1 + norm(activity) + CANCELLATION * terms))
        size = max(norm(Px), norm(program.q), norm(Aty), norm(dual[:n]))
        self.dual = norm(self.residual / (1 + size + CANCELLATION * self.dual_terms))

    def residuals(self) -> Residuals:
        n, entries = self.columns.size, (self.rows, self.columns, self.pairs)
        errors = [norm(v) for v in entries]
        worst = ""
        if max(errors) > 0:
            at = int(np.argmax(entries[np.argmax(errors)]))
            worst = f"x[{at}]" if at < n else f"row[{at - n}]"
        return Residuals(self.primal, self.dual, float(self.gap) if self.gap >= 0 else np.inf, *errors, worst)


def farkas_ray(program: StandardForm, y: Vector) -> Vector:
    """Completes y to (z, y), with z as near −Aᵀy as the bounds allow.

    An entry of z within rounding of zero becomes zero, because a far bound would make a large cost of it.
    """
    n = program.n
    y = on_finite_sides(y, program.lower[n:], program.upper[n:])
    z = on_finite_sides(-program.A.rmatvec(y), program.lower[:n], program.upper[:n])
    z[np.abs(z) < RAY / 2 * program.A.abs_rmatvec(y)] = 0.0
    return np.concatenate((z, y))


def farkas_margin(program: StandardForm, ray: Vector, floor: Vector | float = 0.0) -> float:
    """How far the ray's bound term is under zero, less what noise in the sides could explain."""
    sides = np.where(ray > 0, program.upper, np.where(ray < 0, program.lower, 0.0))
    return float(-(sides @ ray) - MARGIN * (np.abs(ray) @ (np.abs(sides) + floor)))


def proves_infeasible(program: StandardForm, floor: Floors, ray: Vector) -> bool:
    z, y = ray[: program.n], ray[program.n :]
    terms = program.A.abs_rmatvec(y) + np.abs(z)
    holds = (np.abs(program.A.rmatvec(y) + z) <= RAY * terms).all() and norm(terms) < np.inf
    return bool(holds and farkas_margin(program, ray, 0.1 * np.minimum(floor.primal, 1)) > 0)


def recession_sides(program: StandardForm) -> tuple[Vector, Vector]:
    """The sides that a direction must keep to."""
    lower, upper = program.lower, program.upper
    return np.where(np.isfinite(lower), 0.0, lower), np.where(np.isfinite(upper), 0.0, upper)


def proves_unbounded(program: StandardForm, floor: Floors, d: Vector) -> bool:
    """Whether qᵀd < 0, Pd = 0 and d keeps every side."""
    noise = MARGIN * float((np.abs(program.q) + 0.1 * np.minimum(floor.dual, 1)) @ np.abs(d))
    if not program.q @ d < -noise:
        return False
    lower, upper = recession_sides(program)
    moves = np.concatenate((d, program.A.matvec(d)))
    allowed = RAY * np.concatenate((np.zeros(d.size), program.A.abs_matvec(d)))
    curvature = program.P.abs_matvec(d)
    return bool(
        ((lower - allowed <= moves) & (moves <= upper + allowed)).all()
        and (np.abs(program.P.matvec(d)) <= RAY * curvature).all()
        and norm(allowed) + norm(curvature) < np.inf
    )
