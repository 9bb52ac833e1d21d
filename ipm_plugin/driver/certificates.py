"""Makes certificates of rays that hold in norm, and has them checked on the user's data."""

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
from ..verify.certificates import proves_infeasible, proves_unbounded
from ..verify.cleaning import Supports, dual_supports, into_cone, slack_supports
from ..verify.cones import in_dual_cones
from .auxiliary import farkas_cone, recession_cone


class Certifier:
    """Takes rays of a scaled problem, and gives certificates for the original one or None."""

    def __init__(self, scaling: Scaling) -> None:
        self.scaling = scaling
        self.form = scaling.original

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
            if certificate := infeasibility_by(self.form, y):
                return certificate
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
            if proves_unbounded(self.form, d):
                return Certificate(x=d)
        return None


def infeasibility_by(form: StandardForm, y: Vector) -> Certificate | None:
    """The certificate that these multipliers of the rows give, if it holds."""
    ray = farkas_ray(form, y)
    ray = np.ldexp(ray, -np.frexp(norm(ray))[1])
    return Certificate(y=ray[form.n :], z=ray[: form.n]) if proves_infeasible(form, ray) else None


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
