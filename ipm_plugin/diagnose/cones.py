"""The rows of each cone, and the direction in which a repair widens it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import AnyCone, ExponentialCone, PowerCone, SemidefiniteCone
from ..data.packed import packed
from ..linalg.types import Array, Vector
from ..problem import Problem


def cone_of_row(problem: Problem) -> Array:
    """For each row of G, the number of its cone."""
    sizes = np.array([cone.size for cone in problem.cones], np.intp)
    return np.repeat(np.arange(sizes.size), sizes)


def largest_by_cone(problem: Problem, values: Vector) -> Vector:
    """Of the absolute values on each cone's rows."""
    largest = np.zeros(len(problem.cones))
    np.maximum.at(largest, cone_of_row(problem), np.abs(values))
    return largest


def centre(cone: AnyCone) -> Vector:
    """A direction inside the cone. Enough of it, added to h, brings any point in."""
    if isinstance(cone, ExponentialCone):
        return np.array([-1.0, 1.0, 1.0])
    if isinstance(cone, PowerCone):
        return np.array([1.0, 1.0, 0.0])
    if isinstance(cone, SemidefiniteCone):
        return packed(np.eye(cone.order))
    return np.eye(1, cone.size).ravel()


def centres(problem: Problem) -> Any:
    """The matrix whose column k is what h gains when cone k widens by one unit."""
    values = np.concatenate([np.zeros(0), *map(centre, problem.cones)])
    rows = np.flatnonzero(values)
    return sp.csc_array((values[rows], (rows, cone_of_row(problem)[rows])), (values.size, len(problem.cones)))


def demand_of(cone: AnyCone) -> str:
    if isinstance(cone, ExponentialCone):
        return "in the exponential cone"
    if isinstance(cone, PowerCone):
        return f"in the power cone with alpha {cone.alpha:.9g}"
    if isinstance(cone, SemidefiniteCone):
        return f"in the semidefinite cone of order {cone.order}"
    return f"in the second-order cone of size {cone.size}"
