"""Makes certificates of rays that hold in norm, and checks them on the user's data in every entry."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..data.standard_form import StandardForm
from ..linalg.implicit import Matrix
from ..linalg.types import Vector, norm
from ..parameters.promises import PROOF
from ..parameters.tuning import RAYS
from ..preprocess.scaling import Scaling
from ..result import Certificate
from ..verify.cleaning import Supports, dual_supports, into_cone, slack_supports
from ..verify.cones import in_dual_cones, largest_error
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
        scaled = self.scaled
        curved = None if scaled.cones is None else partial(dual_supports, scaled.cones)
        for cleaned in cleanings(y, *farkas_cone(scaled), curved):
            y = cleaned * self.scaling.sides[scaled.n :]
            if cones := self.form.cones:
                y[-cones.rows :] = in_dual_cones(cones, y[-cones.rows :])
            ray = farkas_ray(scaled, y / self.scaling.sides[scaled.n :]) * self.scaling.sides
            ray = np.ldexp(ray, -np.frexp(norm(ray))[1])
            if proves_infeasible(self.form, self.verifier.primal_floors, ray):
                return Certificate(y=ray[self.form.n :], z=ray[: self.form.n])
        return None

    def unboundedness(self, direction: Vector) -> Certificate | None:
        scaled = self.scaled
        curved = None if scaled.cones is None else partial(slack_supports, scaled)
        M, lower, upper = recession_cone(scaled)
        if scaled.cones:
            upper[-scaled.cones.rows :] = np.inf
        for cleaned in cleanings(direction, M, lower, upper, curved):
            d = cleaned / self.scaling.sides[: self.form.n]
            d /= norm(d) or 1.0
            if proves_unbounded(self.form, self.verifier.dual_floors[: d.size], d):
                return Certificate(x=d)
        return None


def cleanings(ray: Vector, M: Matrix, lower: Vector, upper: Vector, curved: Supports | None) -> Iterator[Vector]:
    """The ray moved into its cone: first without its smallest entries, which are mostly noise, and then whole."""
    count = 0
    if curved:  # a ray well inside its cones needs no planes
        yield np.clip(ray, lower[: ray.size], upper[: ray.size])
    for share in (RAYS.promising, RAYS.dropped, 0.0) if curved else (RAYS.dropped, 0.0):
        kept = ray * (np.abs(ray) > share * norm(ray))
        if count < (count := int(np.count_nonzero(kept))):
            yield into_cone(M, kept, lower, upper, PROOF.error / 4, curved)


def on_finite_sides(dual: Vector, lower: Vector, upper: Vector) -> Vector:
    """Zero where a multiplier's sign points at an absent side."""
    return np.where(np.isfinite(np.where(dual > 0, upper, lower)), dual, 0.0)


def farkas_ray(form: StandardForm, y: Vector) -> Vector:
    """Completes y to (z, y), with z as near −Aᵀy as the bounds allow.

    An entry of z within rounding of zero becomes zero, because a far bound would make a large cost of it.
    """
    n = form.n
    rows = form.linear - n
    y = np.concatenate((on_finite_sides(y[:rows], form.lower[n : n + rows], form.upper[n : n + rows]), y[rows:]))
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
    if form.cones:
        w = ray[form.linear :]
        sides[form.linear :] = form.upper[form.linear :]
        holds &= (np.abs(in_dual_cones(form.cones, w) - w) <= PROOF.error * np.abs(w)).all()
    return bool(holds) and is_clearly_negative(sides, ray, floors)


def proves_unbounded(form: StandardForm, floors: Vector, d: Vector) -> bool:
    """Whether qᵀd < 0, Pd = 0 and d keeps every side."""
    lower, upper = recession_sides(form)
    moves = np.concatenate((d, form.A.matvec(d)))
    curvature = form.P.abs_matvec(d)
    allowed = PROOF.error * np.concatenate((np.zeros(d.size), form.A.abs_matvec(d)))
    if form.cones:
        upper[form.linear :] = np.inf
        if largest_error(form.cones, -moves[form.linear :], allowed[form.linear :]) > 1:
            return False
    return is_clearly_negative(form.q, d, floors) and bool(
        ((lower - allowed <= moves) & (moves <= upper + allowed)).all()
        and (np.abs(form.P.matvec(d)) <= PROOF.error * curvature).all()
        and norm(allowed) + norm(curvature) < np.inf
    )
