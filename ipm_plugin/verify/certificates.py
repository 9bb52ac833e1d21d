"""Tests certificates of infeasibility and unboundedness on the user's data, each entry against its own terms."""

import numpy as np

from ..data.standard_form import StandardForm
from ..linalg.types import Vector, norm
from ..parameters.promises import PROOF
from .cones import in_dual_cones, largest_error


def recession_sides(form: StandardForm) -> tuple[Vector, Vector]:
    """The sides that a direction must keep to."""
    lower = form.lower
    upper = form.upper
    return np.where(np.isfinite(lower), 0.0, lower), np.where(np.isfinite(upper), 0.0, upper)


def is_clearly_negative(values: Vector, ray: Vector) -> bool:
    """Whether valuesᵀray < 0 by more than rounding in the values could explain."""
    return bool(values @ ray < -PROOF.margin * (np.abs(values) @ np.abs(ray)))


def proves_infeasible(form: StandardForm, ray: Vector) -> bool:
    z = ray[: form.n]
    y = ray[form.n :]
    terms = form.A.abs_rmatvec(y) + np.abs(z)
    holds = (np.abs(form.A.rmatvec(y) + z) <= PROOF.error * terms).all() and norm(terms) < np.inf
    sides = np.where(ray > 0, form.upper, np.where(ray < 0, form.lower, 0.0))
    if form.cones:
        w = ray[form.linear :]
        sides[form.linear :] = form.upper[form.linear :]
        holds &= (np.abs(in_dual_cones(form.cones, w) - w) <= PROOF.error * np.abs(w)).all()
    return bool(holds) and is_clearly_negative(sides, ray)


def proves_unbounded(form: StandardForm, d: Vector) -> bool:
    """Whether qᵀd < 0, Pd = 0 and d keeps every side."""
    lower, upper = recession_sides(form)
    moves = np.concatenate((d, form.A.matvec(d)))
    curvature = form.P.abs_matvec(d)
    allowed = PROOF.error * np.concatenate((np.zeros(d.size), form.A.abs_matvec(d)))
    if form.cones:
        upper[form.linear :] = np.inf
        if largest_error(form.cones, -moves[form.linear :], allowed[form.linear :]) > 1:
            return False
    return is_clearly_negative(form.q, d) and bool(
        ((lower - allowed <= moves) & (moves <= upper + allowed)).all()
        and (np.abs(form.P.matvec(d)) <= PROOF.error * curvature).all()
        and norm(allowed) + norm(curvature) < np.inf
    )
