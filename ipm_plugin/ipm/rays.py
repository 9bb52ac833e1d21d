"""Finds candidate rays in a scaled program: vectors that prove a verdict in norm, though not yet in each entry."""

from collections.abc import Callable

import numpy as np

from ..data import verify
from ..data.standard_form import StandardForm
from ..linalg.types import Vector
from ..linalg.vectors import norm, violation

NOISE = 1e-11  # of a candidate's largest entry
Search = Callable[[StandardForm, Vector], tuple[Vector, float]]


def farkas_candidate(program: StandardForm, y: Vector) -> tuple[Vector, float]:
    """y with the right signs, and ‖Aᵀy + z‖ over the smaller of its terms and the margin that it proves."""
    n, best = program.n, (y, np.inf)
    y = y / (norm(y) or 1.0)
    for negligible in (0.0, NOISE):
        ray = verify.farkas_ray(program, y * (np.abs(y) > negligible))
        terms = program.A.abs_rmatvec(ray[n:])
        ray[:n][np.abs(ray[:n]) < negligible * terms] = 0.0
        if (margin := verify.farkas_margin(program, ray)) > 0:
            residual = max(norm(program.A.rmatvec(ray[n:]) + ray[:n]) - verify.RAY * norm(terms), 0.0)
            best = min(best, (ray[n:], residual / min(margin, norm(terms) or np.inf)), key=lambda c: c[1])
    return best


def descent_candidate(program: StandardForm, d: Vector) -> tuple[Vector, float]:
    """d within the bounds, and how far it is from Pd = 0 and from keeping every side, over its descent."""
    lower, upper = verify.recession_sides(program)
    d, best = np.clip(d / (norm(d) or 1.0), lower[: d.size], upper[: d.size]), (d, np.inf)
    for negligible in (0.0, 1e-8):
        d = d * (np.abs(d) > negligible)
        if (descent := -float(program.q @ d)) > verify.MARGIN * float(np.abs(program.q) @ np.abs(d)):
            outside = violation(np.concatenate((d, program.A.matvec(d))), lower, upper)
            curvature = norm(program.P.matvec(d))
            error = max(outside, curvature and curvature / norm(program.P.abs_matvec(d)))
            best = min(best, (d, max(error - verify.RAY, 0.0) / min(descent, 1.0)), key=lambda c: c[1])
    return best
