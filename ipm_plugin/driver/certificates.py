"""Makes certificates of rays that hold in norm, and checks them on the user's data in every entry."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..data.standard_form import StandardForm
from ..linalg.implicit import Matrix
from ..linalg.types import Vector, norm
from ..parameters.promises import PROOF
from ..parameters.tuning import RAYS
from ..preprocess.scaling import Scaling
from ..result import Certificate
from ..verify.cleaning import into_cone
from ..verify.verifier import Verifier
from .auxiliary import farkas_cone, recession_cone, recession_sides


class Certifier:
    """Takes rays of a scaled problem, and gives certificates for the original one or None."""

    def __init__(self, scaling: Scaling, verifier: Verifier) -> None:
        self.scaling = scaling
        self.verifier = verifier
        self.form = verifier.original

    @cached_property
    def scaled(self) -> StandardForm:
        return self.scaling.scaled

    def infeasibility(self, y: Vector) -> Certificate | None:
        for cleaned in cleanings(y, *farkas_cone(self.scaled)):
            ray = farkas_ray(self.scaled, cleaned) * self.scaling.sides
            ray = np.ldexp(ray, -np.frexp(norm(ray))[1])
            if proves_infeasible(self.form, self.verifier.primal_floors, ray):
                return Certificate(y=ray[self.form.n :], z=ray[: self.form.n])
        return None

    def unboundedness(self, direction: Vector) -> Certificate | None:
        for cleaned in cleanings(direction, *recession_cone(self.scaled)):
            d = cleaned / self.scaling.sides[: self.form.n]
            d /= norm(d) or 1.0
            if proves_unbounded(self.form, self.verifier.dual_floors[: d.size], d):
                return Certificate(x=d)
        return None


def cleanings(ray: Vector, M: Matrix, lower: Vector, upper: Vector) -> Iterator[Vector]:
    """The ray moved into its cone: first without its smallest entries, which are mostly noise, and then whole."""
    count = 0
    for share in (RAYS.dropped, 0.0):
        kept = ray * (np.abs(ray) > share * norm(ray))
        if count < (count := int(np.count_nonzero(kept))):
            yield into_cone(M, kept, lower, upper, PROOF.error / 4)


def on_finite_sides(dual: Vector, lower: Vector, upper: Vector) -> Vector:
    """Zero where a multiplier's sign points at an absent side."""
    return np.where(np.isfinite(np.where(dual > 0, upper, lower)), dual, 0.0)


def farkas_ray(form: StandardForm, y: Vector) -> Vector:
    """Completes y to (z, y), with z as near −Aᵀy as the bounds allow.

    An entry of z within rounding of zero becomes zero, because a far bound would make a large cost of it.
    """
    n = form.n
    y = on_finite_sides(y, form.lower[n:], form.upper[n:])
    z = on_finite_sides(-form.A.rmatvec(y), form.lower[:n], form.upper[:n])
    z[np.abs(z) < PROOF.error / 2 * form.A.abs_rmatvec(y)] = 0.0
    return np.concatenate((z, y))


def is_clearly_negative(values: Vector, ray: Vector, floors: Vector) -> bool:
    """Whether valuesᵀray < 0 by more than noise in the values could explain."""
    noise = np.abs(values) + PROOF.floor_share * np.minimum(floors, 1)
    return bool(values @ ray < -PROOF.margin * (noise @ np.abs(ray)))


def proves_infeasible(form: StandardForm, floors: Vector, ray: Vector) -> bool:
    z = ray[: form.n]
    y = ray[form.n :]
    terms = form.A.abs_rmatvec(y) + np.abs(z)
    holds = (np.abs(form.A.rmatvec(y) + z) <= PROOF.error * terms).all() and norm(terms) < np.inf
    sides = np.where(ray > 0, form.upper, np.where(ray < 0, form.lower, 0.0))
    return bool(holds) and is_clearly_negative(sides, ray, floors)


def proves_unbounded(form: StandardForm, floors: Vector, d: Vector) -> bool:
    """Whether qᵀd < 0, Pd = 0 and d keeps every side."""
    lower, upper = recession_sides(form)
    moves = np.concatenate((d, form.A.matvec(d)))
    curvature = form.P.abs_matvec(d)
    allowed = PROOF.error * np.concatenate((np.zeros(d.size), form.A.abs_matvec(d)))
    return is_clearly_negative(form.q, d, floors) and bool(
        ((lower - allowed <= moves) & (moves <= upper + allowed)).all()
        and (np.abs(form.P.matvec(d)) <= PROOF.error * curvature).all()
        and norm(allowed) + norm(curvature) < np.inf
    )
