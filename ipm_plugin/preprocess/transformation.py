"""A smaller program with the same solutions, and the maps between the two."""

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..linalg.types import Vector
from ..linalg.vectors import on_finite_sides
from .presolve import Presolver


class Reduction:
    def __init__(self, whole: StandardForm, reducer: Presolver) -> None:
        self.trail, self.kept = reducer.trail, reducer.kept
        self.columns = self.kept[: whole.n]
        P, A = reducer.matrices()
        q, lower, upper = reducer.q[self.columns], reducer.lower[self.kept], reducer.upper[self.kept]
        self.program = StandardForm(P, q, A, lower, upper, whole.offset + reducer.offset)
        self.sides = whole.lower, whole.upper

    def undo(self, point: Point) -> Point:
        x = self.undo_x(point.x, is_ray=False)
        return Point(x, self.undo_dual(x, point.dual, is_ray=False))

    def undo_x(self, reduced: Vector, is_ray: bool = True) -> Vector:
        x = np.zeros(self.columns.size)
        x[self.columns] = reduced
        self.trail.restore_x(x, is_ray)
        return x

    def undo_dual(self, x: Vector, reduced: Vector, is_ray: bool = True) -> Vector:
        dual = np.zeros(self.kept.size)
        dual[self.kept] = reduced
        self.trail.restore_dual(x, dual, is_ray)
        return on_finite_sides(dual, *self.sides)

    def apply(self, point: Point) -> Point:
        dual = point.dual.copy()
        self.trail.reduce_dual(dual)
        return Point(point.x[self.columns], dual[self.kept])


def may_pay(program: StandardForm) -> bool:
    """A tiny program is solved sooner without presolve, and the rules find nothing in a dense one."""
    entries = program.A.nnz
    return entries + program.P.nnz > 300 and entries < max(0.3 * program.n * program.m, 5000)


def presolve(program: StandardForm) -> Reduction | None:
    """None if there is nothing to gain, or if the program looks infeasible."""
    if not (stored := program.stored):
        return None
    reducer = Presolver(stored[0], program.q, stored[1], program.lower, program.upper)
    if not reducer.reduce() or reducer.kept.all():
        return None
    return Reduction(program, reducer)
