"""Cleans candidate rays of a scaled program, and makes certificates of those that hold."""

from collections.abc import Callable

import numpy as np

from .. import verify
from ..linalg.types import Vector
from ..linalg.vectors import norm
from ..program import Program
from ..result import Certificate
from .outcome import Referee

ERROR = 1e-9  # that a ray may have in the scaled program
MARGIN = 1e-10  # by which it must prove its claim there, so that noise in the data proves nothing
Search = Callable[[Program, Referee, Vector], tuple[Certificate | None, float]]


def infeasibility(program: Program, referee: Referee, y: Vector) -> tuple[Certificate | None, float]:
    """A certificate if y gives one, and the ray's error."""
    size, least = norm(y), np.inf
    for negligible in (0.0, 1e-11) if size else ():
        ray = verify.farkas_ray(program, y / size, negligible)
        error = verify.farkas_error(program, ray)
        least = min(least, error)
        proved = error <= ERROR and verify.farkas_margin(program, ray) > MARGIN * norm(ray)
        if proved and (certificate := referee.infeasibility(ray)):
            return certificate, error
    return None, least


def unboundedness(program: Program, referee: Referee, d: Vector) -> tuple[Certificate | None, float]:
    """A certificate if the direction d gives one, and its error."""
    size, least = norm(d), np.inf
    lower, upper = verify.recession_sides(program)
    d = np.clip(d / (size or 1.0), lower[: d.size], upper[: d.size])
    for negligible in (1e-12, 1e-8):
        d[np.abs(d) < negligible] = 0.0
        descent = -float(program.q @ d)
        if not descent > 10 * MARGIN:
            break
        error = verify.direction_error(program, d) / min(descent, 1.0)
        least = min(least, error)
        if error <= ERROR and (certificate := referee.unboundedness(d)):
            return certificate, error
    return None, least
