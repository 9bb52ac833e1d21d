"""Carries the engine's claims back to the user's data and checks them there."""

from collections.abc import Iterator

import numpy as np

from ..data import verify
from ..data.checks import snap_to_sides
from ..data.standard_form import Point, StandardForm
from ..ipm.outcome import Answer, Outcome
from ..linalg.cone import into_cone
from ..linalg.implicit import Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..linalg.vectors import norm
from ..preprocess.scaling import Scaling
from ..preprocess.transformation import Reduction
from ..result import Certificate, Status
from . import auxiliary

NOISE = 1e-9, 0.0  # shares of a scaled ray's largest entry, under which entries are dropped in turn


def measured(program: StandardForm, floors: verify.Floors, point: Point) -> Answer:
    """The point moved within its bounds, and its errors."""
    n = program.n
    point = Point(np.minimum(np.maximum(point.x, program.lower[:n]), program.upper[:n]), point.dual)
    errors = verify.Errors(program, floors, point)
    return Answer(point, errors.residuals(), errors.objective + program.offset, errors)


def unsolved(program: StandardForm, status: Status) -> Outcome:
    origin = Point(np.zeros(program.n), np.zeros(program.n + program.m))
    answer = measured(program, verify.unit_floors(program), origin)
    answer.point.x[~np.isfinite(answer.point.x)] = 0.0
    return Outcome(status, answer)


def floors_of(program: StandardForm, scaling: Scaling) -> verify.Floors:
    return verify.floors(program, 1 / scaling.sides, scaling.sides / scaling.cost, 1 / scaling.cost)


class Referee:
    """`program` is what the engine solves: the original after scaling, and after presolve if any."""

    def __init__(
        self,
        original: StandardForm,
        floors: verify.Floors,
        scaling: Scaling,
        reduction: Reduction | None = None,
    ) -> None:
        self.original, self.floors, self.scaling, self.reduction = original, floors, scaling, reduction
        self.program = (reduction or scaling).program
        self.cost, self.x_limit = scaling.cost, scaling.x_limit

    def carry(self, point: Point) -> Point:
        """From the original program to the engine's."""
        point = self.scaling.apply(point)
        return self.reduction.apply(point) if self.reduction else point

    def restored(self, point: Point) -> Point:
        """From the engine's program to the original."""
        return self.scaling.undo(self.reduction.undo(point) if self.reduction else point)

    def answer(self, point: Point, is_exact: bool = False) -> Answer:
        original, point = self.original, self.restored(point)
        if is_exact and isinstance(original.A, Sparse):
            snap_to_sides(original.A, *point, original.lower, original.upper)
        answer = measured(original, self.floors, point)
        answer.is_exact = is_exact
        return answer

    def infeasibility(self, y: Vector) -> Certificate | None:
        """A certificate that holds in every entry, if there is one near the engine's y."""
        scaled, n = self.scaling.program, self.original.n
        if self.reduction:
            y = self.reduction.undo_dual(np.zeros(n), verify.farkas_ray(self.program, y))[n:]
        for cleaned in cleanings(y, *auxiliary.farkas_cone(scaled)):
            ray = verify.farkas_ray(scaled, cleaned) * self.scaling.sides
            ray = np.ldexp(ray, -np.frexp(norm(ray))[1])
            if verify.proves_infeasible(self.original, self.floors, ray):
                return Certificate(y=ray[n:], z=ray[:n])
        return None

    def unboundedness(self, direction: Vector) -> Certificate | None:
        """A certificate that holds in every entry, if there is one near the engine's direction."""
        direction = self.reduction.undo_x(direction) if self.reduction else direction
        for cleaned in cleanings(direction, *auxiliary.recession_cone(self.scaling.program)):
            d = cleaned * self.scaling.columns
            d /= norm(d) or 1.0
            if verify.proves_unbounded(self.original, self.floors, d):
                return Certificate(x=d)
        return None


def cleanings(ray: Vector, M: Matrix, lower: Vector, upper: Vector) -> Iterator[Vector]:
    """The ray moved into its cone: first without its smallest entries, which are mostly noise, then whole."""
    count = 0
    for share in NOISE:
        kept = ray * (np.abs(ray) > share * norm(ray))
        if count < (count := int(np.count_nonzero(kept))):
            yield into_cone(M, kept, lower, upper, verify.RAY / 4)
