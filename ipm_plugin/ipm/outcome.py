"""What a run of the engine returns, and the referee that checks its claims on the user's data."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..data.verify import Errors
from ..linalg.types import Vector
from ..result import Certificate, Residuals, Status


@dataclass(slots=True)
class Answer:
    """A point in the user's units, measured on the user's data."""

    point: Point
    residuals: Residuals
    objective: float
    errors: Errors
    is_exact: bool = False  # whether it was solved on an active set


@dataclass(slots=True)
class Outcome:
    """UNBOUNDED here claims only the direction, not a feasible point."""

    status: Status
    answer: Answer
    error: float = np.inf  # of the answer, unless there is a certificate
    certificate: Certificate | None = None
    was_feasible: bool = False
    outgrown: bool = False  # x passed the referee's `x_limit`
    last: Point | None = None  # the last iterate of a stalled run, in the user's units


class Referee(Protocol):
    original: StandardForm
    cost: float  # the factor of the scaled objective
    x_limit: float  # beyond this size of x, another unit would serve better

    def carry(self, point: Point) -> Point: ...
    def restored(self, point: Point) -> Point: ...
    def answer(self, point: Point, is_exact: bool = False) -> Answer: ...
    def infeasibility(self, y: Vector) -> Certificate | None: ...
    def unboundedness(self, direction: Vector) -> Certificate | None: ...
