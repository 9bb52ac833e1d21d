"""An optimal point of the original problem, with its active set."""

from functools import cached_property

import numpy as np

from ..data.answer import Point
from ..data.cone_types import AnyCone
from ..data.standard_form import StandardForm
from ..errors import InputError
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Vector, norm, relative
from ..parameters.tuning import SENSITIVITY
from ..preprocess.scaling import Scaling
from ..verify.verifier import Verifier
from .cone_shapes import SecondOrder, Shape, shapes_of
from .faces import Faces, Measured


class Optimum:
    """The point (x, dual), where dual = (z, y, w). Arrays run over lines: the variables, the rows, and the cones' rows.

    The cones' rows are those of the standard form, which takes some pairs of the user's apart.

    It `is_exact` if it was solved on its active set, by polishing or by pivots.

    Attributes
    ----------
    at_lower, at_upper
        The lines that touch that side. An equality touches both.
    is_binding
        The equalities, and the lines whose multiplier is not zero. The rows of a cone touch and bind together.
    faces
        Where the cones' slacks lie, or None.
    factor, cost
        The scaling: a scaled activity is `factor` times the user's, and a scaled multiplier `cost / factor` times.
    """

    def __init__(
        self, form: StandardForm, x: Vector, dual: Vector, is_exact: bool, cones: tuple[AnyCone, ...] = ()
    ) -> None:
        if form.stored is None:
            raise InputError(
                "sensitivity needs the entries of P and A, which an operator or a Dask array does not give"
            )
        scaling = Scaling(form)
        self.form = form
        self.n = form.n
        self.x = x
        self.dual = dual
        shapes = shapes_of(cones, form.cones) if form.cones else []
        for shape in shapes:
            if isinstance(shape, SecondOrder):
                shape.restore_small_heads(dual[form.linear :])
        (self.P, self.A) = form.stored
        self.factor = scaling.sides
        self.cost = scaling.cost
        self.verifier = Verifier(form)
        self.sizes = self.verifier.details(Point(x, dual))
        self.activity = np.concatenate((x, self.A.matvec(x)))
        size = self.sizes.primal_size
        pull = np.copysign(relative(dual, self.sizes.dual_size), dual)
        self.is_equality = form.lower == form.upper
        # A side is touched if its slack is rounding, or is smaller than its multiplier.
        below = self.activity - form.lower
        above = form.upper - self.activity
        self.at_lower = self.is_equality | (below <= size * np.clip(-pull, SENSITIVITY.zero, SENSITIVITY.slack))
        self.at_upper = self.is_equality | (above <= size * np.clip(pull, SENSITIVITY.zero, SENSITIVITY.slack))
        self.faces = faces = self.find_faces(shapes, size)
        if faces:
            self.at_lower[form.linear :] = faces.is_touching[faces.owner]
            self.at_upper[form.linear :] = faces.is_touching[faces.owner]
        if is_exact:
            self.release_small_slacks(np.abs(pull) <= SENSITIVITY.zero)
        self.is_touching = self.at_lower | self.at_upper
        self.is_binding = self.is_equality | (self.is_touching & (np.abs(pull) > SENSITIVITY.zero))
        if faces:
            self.is_binding[form.linear :] = faces.is_binding[faces.owner]
            self.balance_cost(faces)

    def find_faces(self, shapes: list[Shape], size: Vector) -> Faces | None:
        if not self.form.cones:
            return None
        rows = slice(self.form.linear, None)
        h = self.form.upper[rows]
        s = Measured(h - self.activity[rows], size[rows], self.factor[rows])
        for shape in shapes:
            if isinstance(shape, SecondOrder):
                self.factor[rows] *= shape.balancing(s.values * s.scale, s.sizes * s.scale)
        w = Measured(self.dual[rows], self.sizes.dual_size[rows], self.cost / self.factor[rows])
        return Faces(shapes, self.form.cones.starts, s, w)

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
        """From values on the user's lines to those on the standard form's."""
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

    @cached_property
    def is_upper(self) -> Mask:
        """The side that each line's multiplier points to. A cone's h is an upper side."""
        is_upper = self.dual > 0
        is_upper[self.form.linear :] = True
        return is_upper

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
            rounding = SENSITIVITY.rounding * self.A.abs_matvec(x)
            is_spoilt = (shift > rounding) & (self.is_equality | ~is_idle)[n:]
            share = self.A.abs_rmatvec(np.divide(1, shift, out=np.zeros(shift.size), where=is_spoilt))
            is_needed = share * np.abs(x - self.x) > SENSITIVITY.needed
            if not is_needed.any():
                break
            is_moved &= ~is_needed
        has_slack = np.concatenate((~is_moved, np.abs(self.A.matvec(x) - side[n:]) > rounding))
        self.at_lower &= ~(is_doubtful & has_slack)
        self.at_upper &= ~(is_doubtful & has_slack)

    @property
    def error(self) -> float:
        return self.verifier.measured(Point(self.x, self.dual)).error

    def scaled_rows(self, rows: Mask, columns: Mask) -> Sparse:
        """These entries of the scaled A."""
        return self.A.part(rows, columns).scaled(self.factor[self.n :][rows], 1 / self.factor[: self.n][columns])

    def scaled_hessian(self, columns: Mask) -> Sparse:
        unit = 1 / self.factor[: self.n][columns]
        return self.P.part(columns, columns).scaled(self.cost * unit, unit)
