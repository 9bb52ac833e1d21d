"""Carries the engine's claims back to the user's data and checks them there."""

import numpy as np

from . import verify
from .engine.outcome import Answer, Outcome
from .linalg.checks import snap_to_sides
from .linalg.sparse import Sparse
from .linalg.types import Vector
from .linalg.vectors import norm
from .program import Point, Program
from .result import Certificate, Status
from .transform.presolve import Reduction
from .transform.scaling import Scaling

RAY = 5e-7  # the error that a ray may have on the original data


def measured(program: Program, point: Point) -> Answer:
    """The point moved within its bounds, and its errors."""
    n = program.n
    point = Point(np.minimum(np.maximum(point.x, program.lower[:n]), program.upper[:n]), point.dual)
    return Answer(point, *verify.residuals(program, point))


def unsolved(program: Program, status: Status) -> Outcome:
    answer = measured(program, Point(np.zeros(program.n), np.zeros(program.n + program.m)))
    answer.point.x[~np.isfinite(answer.point.x)] = 0.0
    return Outcome(status, answer)


class Referee:
    """`program` is what the engine solves: the original after scaling, and after presolve if any."""

    def __init__(self, original: Program, scaling: Scaling, reduction: Reduction | None = None) -> None:
        self.original, self.scaling, self.reduction = original, scaling, reduction
        self.program = (reduction or scaling).program
        self.cost, self.x_limit = scaling.cost, scaling.x_limit

    def carry(self, point: Point) -> Point:
        """From the original program to the engine's."""
        point = self.scaling.apply(point)
        return self.reduction.apply(point) if self.reduction else point

    def answer(self, point: Point, is_exact: bool = False) -> Answer:
        original = self.original
        point = self.scaling.undo(self.reduction.undo(point) if self.reduction else point)
        if is_exact and isinstance(original.A, Sparse):
            snap_to_sides(original.A, *point, original.lower, original.upper)
        answer = measured(original, point)
        answer.is_exact = is_exact
        return answer

    def infeasibility(self, ray: Vector) -> Certificate | None:
        n = self.original.n
        ray = (self.reduction.undo_dual(np.zeros(n), ray) if self.reduction else ray) * self.scaling.sides
        ray *= 2.0 ** -np.frexp(norm(ray))[1]
        # A conflict smaller than the rounding of the largest demand may be noise in the data.
        rounding = 1e-17 * norm(ray[n:]) * max(self.original.lower.max(), -self.original.upper.min(), 0.0)
        if (
            verify.farkas_error(self.original, ray) <= RAY
            and verify.farkas_margin(self.original, ray) > rounding
        ):
            return Certificate(y=ray[n:], z=ray[:n])
        return None

    def unboundedness(self, direction: Vector) -> Certificate | None:
        direction = (self.reduction.undo_x(direction) if self.reduction else direction) * self.scaling.columns
        direction /= norm(direction)
        return Certificate(x=direction) if verify.direction_error(self.original, direction) <= RAY else None
