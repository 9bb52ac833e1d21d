"""An optimal point of the original problem, with its active set."""

from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..data.answer import Point
from ..data.cone_types import AnyCone
from ..data.standard_form import StandardForm
from ..errors import InputError
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector, norm, relative
from ..parameters.tuning import SENSITIVITY
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Result, Status
from ..solver import multipliers_of, solve
from ..verify.sides import reconciled
from ..verify.verifier import Verifier
from .cone_shapes import SecondOrder, Shape, shapes_of
from .faces import Faces, Measured

SHARP = 1e-10  # the tolerance of a solve whose active set is needed
CONIC_ZERO = 1e-5  # of its size: the largest slack or multiplier of a conic answer that may be none
CONE_FLOOR = 1e-1  # of a typical scaled value: the least size of a cone's entry


class Activities(NamedTuple):
    """Masks over the constraints. `is_upper` is the side that a multiplier points to, or else the touched one."""

    at_lower: Mask
    at_upper: Mask
    has_pull: Mask
    is_upper: Mask

    def followed_by(self, later: "Activities") -> "Activities":
        """Constraints with a multiplier stay as they are, and the others become as in the later set."""
        return Activities(*(np.where(self.has_pull, now, then) for now, then in zip(self, later, strict=True)))


class Optimum:
    """The point (x, dual), where dual = (z, y, w). Arrays run over the variables, the rows, and the cones' rows.

    The cones' rows are those of the standard form, which takes some pairs of the user's apart.

    It `is_exact` if it was solved on its active set, by polishing or by pivots. A slack or a multiplier under the
    share `zero` of its size is none.

    Attributes
    ----------
    at_lower, at_upper
        The constraints that touch that side. An equality touches both.
    is_binding
        The equalities, and the constraints whose multiplier is not zero. The rows of a cone touch and bind together.
    faces
        Where the cones' slacks lie, or None.
    factor, cost
        The scaling: a scaled activity is `factor` times the user's, and a scaled multiplier `cost / factor` times.
    """

    def __init__(
        self,
        form: StandardForm,
        x: Vector,
        dual: Vector,
        is_exact: bool,
        cones: tuple[AnyCone, ...] = (),
        zero: float = SENSITIVITY.zero,
    ) -> None:
        if form.stored is None:
            raise InputError(
                "sensitivity needs the entries of P and A, which an operator or a Dask array does not give"
            )
        scaling = Scaling(form)
        self.form = form
        self.n = form.n
        self.zero = zero
        self.x = x
        self.dual = dual
        shapes = shapes_of(cones, form.cones) if form.cones else []
        for shape in shapes:
            if isinstance(shape, SecondOrder):
                shape.restore_small_heads(dual[form.linear :])
        (self.P, self.A) = form.stored
        self.factor = scaling.sides
        self.cost = scaling.cost
        self.primal_size, self.dual_size = sizes_of(scaling, Point(x, dual))
        self.activity = np.concatenate((x, self.A.matvec(x)))
        size = self.primal_size
        pull = np.copysign(relative(dual, self.dual_size), dual)
        self.is_equality = form.lower == form.upper
        # A side is touched if its slack is rounding, or is smaller than its multiplier.
        below = self.activity - form.lower
        above = form.upper - self.activity
        reach = size * np.clip(np.abs(pull), zero, SENSITIVITY.slack)
        # A slack may be its own size, if no constant depends on it. The scaled multiplier then shows that it is none.
        scaled = SENSITIVITY.same * np.abs(dual) * self.cost / self.factor**2
        reach = np.where(np.abs(pull) > SENSITIVITY.slack, np.maximum(reach, scaled), reach)
        self.at_lower = self.is_equality | (below <= np.where(dual < 0, reach, zero * size))
        self.at_upper = self.is_equality | (above <= np.where(dual > 0, reach, zero * size))
        self.faces = faces = self.find_faces(shapes, size)
        if faces:
            self.at_lower[form.linear :] = faces.is_touching[faces.owner]
            self.at_upper[form.linear :] = faces.is_touching[faces.owner]
        if is_exact and not faces:
            self.release_small_slacks(np.abs(pull) <= zero)
        self.is_touching = self.at_lower | self.at_upper
        has_pull = self.is_touching & (np.abs(pull) > zero)
        is_upper = np.where(self.at_lower == self.at_upper, dual > 0, self.at_upper)
        if faces:
            has_pull[form.linear :] = faces.is_binding[faces.owner]
            is_upper[form.linear :] = True  # h is an upper side
            self.balance_cost(faces)
        self.is_binding = self.is_equality | has_pull
        self.active = Activities(self.at_lower, self.at_upper, has_pull, is_upper)

    def find_faces(self, shapes: list[Shape], size: Vector) -> Faces | None:
        if not self.form.cones:
            return None
        rows = slice(self.form.linear, None)
        h = self.form.upper[rows]
        # The verifier gives a cone one weight, so there an entry that stands for zero is its own size.
        floor = CONE_FLOOR * min(norm(self.activity * self.factor), 1.0) / self.factor[rows]
        s = Measured(h - self.activity[rows], np.maximum(size[rows], floor), self.factor[rows])
        for shape in shapes:
            if isinstance(shape, SecondOrder):
                self.factor[rows] *= shape.balancing(s.values * s.scale, s.sizes * s.scale)
        w = Measured(self.dual[rows], self.dual_size[rows], self.cost / self.factor[rows])
        return Faces(shapes, self.form.cones.starts, s, w, self.zero)

    def balance_cost(self, faces: Faces) -> None:
        """Brings the cones' curvature, which is about w / s, near 1, as far as P allows. The data do not show it."""
        rows = faces.is_smooth[faces.owner]
        if not rows.any():
            return
        s = faces.s.values * faces.s.scale
        w = faces.w.values * faces.w.scale
        curvature = norm(w[rows]) / norm(s[rows])
        if self.P.nnz:
            curvature = min(max(curvature, norm(self.cost * self.P.diagonal() / self.factor[: self.n] ** 2)), 1.0)
        self.cost /= curvature
        faces.w.scale[:] /= curvature

    def from_users_sides(self, sides: Vector) -> Vector:
        """From values on the user's constraints to those on the standard form's."""
        if not self.form.cones:
            return sides
        first = self.form.linear
        return np.r_[sides[:first], self.form.cones.turned_slacks(sides[first:].copy())]

    def to_users_dual(self, dual: Vector) -> Vector:
        if not self.form.cones:
            return dual
        first = self.form.linear
        return np.r_[dual[:first], self.form.cones.users_multipliers(dual[first:].copy())]

    @cached_property
    def users_dual(self) -> Vector:
        return self.to_users_dual(self.dual)

    def apart_from(self, x: Vector, dual: Vector, error: float = 0.0) -> Mask:
        """Marks the entries of x and of the multipliers in which another optimum, with this error, differs."""
        theirs = np.concatenate((x, dual))
        sizes = np.concatenate((self.primal_size[: self.n], self.dual_size))
        allowed = max(SENSITIVITY.same, 100 * error) * (np.abs(theirs) + sizes)
        return np.abs(np.concatenate((self.x, self.dual)) - theirs) > allowed

    def release_small_slacks(self, is_idle: Mask) -> None:
        """A point that was solved on its active set shows which small slacks are real: those that some row needs."""
        form = self.form
        n = self.n
        side = np.where(self.at_lower, form.lower, form.upper)
        is_doubtful = is_idle & (self.at_lower != self.at_upper) & (self.activity != side)
        if not is_doubtful.any():
            return
        is_moved = is_doubtful[:n].copy()
        while True:
            x = np.where(is_moved, side[:n], self.x)
            shift = np.abs(self.A.matvec(x - self.x))
            rounding = 1e-12 * self.A.abs_matvec(x)
            is_spoilt = (shift > rounding) & (self.is_equality | ~is_idle)[n:]
            share = self.A.abs_rmatvec(np.divide(1, shift, out=np.zeros(shift.size), where=is_spoilt))
            is_needed = share * np.abs(x - self.x) > 1e-3  # it causes a share of that change
            if not is_needed.any():
                break
            is_moved &= ~is_needed
        has_slack = np.concatenate((~is_moved, np.abs(self.A.matvec(x) - side[n:]) > rounding))
        self.at_lower &= ~(is_doubtful & has_slack)
        self.at_upper &= ~(is_doubtful & has_slack)

    @cached_property
    def error(self) -> float:
        return Verifier(self.form).measured(Point(self.x, self.dual)).error

    @cached_property
    def objective(self) -> float:
        """Without the offset."""
        return float(self.x @ (self.P.matvec(self.x) / 2 + self.form.q))

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        """What each constraint's value and multiplier would be, were it the largest in the scaled problem."""
        primal = norm(self.activity * self.factor) or 1.0
        dual = norm(self.dual_size * self.cost / self.factor) or primal
        return primal / self.factor, dual * self.factor / self.cost

    def scaled_rows(self, rows: Mask, columns: Mask) -> Sparse:
        """These entries of the scaled A."""
        return self.A.part(rows, columns).scaled(self.factor[self.n :][rows], 1 / self.factor[: self.n][columns])

    def scaled_hessian(self, columns: Mask) -> Sparse:
        unit = 1 / self.factor[: self.n][columns]
        return self.P.part(columns, columns).scaled(self.cost * unit, unit)


def sizes_of(scaling: Scaling, point: Point) -> tuple[Vector, Vector]:
    """Of each activity and multiplier. The verifier adds at most 1 to a size, so it is given the scaled problem."""
    found = Verifier(scaling.scaled).details(scaling.to_scaled(point))
    return found.primal_size / scaling.sides, found.dual_size * scaling.sides / scaling.cost


def optimum_of(problem: Problem, result: Result, zero: float | None = None) -> Optimum:
    """At a kink, a conic answer has only half its digits, so by default what is that close counts as one."""
    if zero is None:
        noise = sqrt(result.residuals.error) if result.stats.polished else CONIC_ZERO
        zero = min(max(noise, SENSITIVITY.zero), CONIC_ZERO) if problem.cones else SENSITIVITY.zero
    form = problem._form
    dual = multipliers_of(problem, result)
    is_unlimited = (dual != 0) & np.isinf(np.where(dual > 0, form.upper, form.lower))
    if form.written and is_unlimited[: form.linear].any():  # a stand-in for no limit binds
        form = form.written
    return Optimum(reconciled(form)[0], result.x.copy(), dual, result.stats.polished, problem.cones, zero)


def sharply_solved(problem: Problem, start: Result | None = None) -> Result:
    """On its active set if possible: by polishing, or else by pivots."""
    result = solve(problem, warm_start=start or False, polish=True, tol=SHARP)
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.INTERRUPTED):
        return result
    if result.status == Status.OPTIMAL and (result.stats.polished or not problem._form.is_stored_lp):
        return result
    return solve(problem, warm_start=start or False, polish=True, crossover=problem._form.is_stored_lp)
