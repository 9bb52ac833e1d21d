"""A problem's finite sides as the rows of G x ≥ h, and the solver calls that share one time limit."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.layer import Layer
from ..data.standard_form import StandardForm
from ..linalg.sparse import Sparse
from ..linalg.types import Array, Mask, Vector
from ..problem import Problem
from ..result import Result, Status
from ..solver import Solver


@dataclass(frozen=True)
class Inequalities:
    """G x ≥ h, with the origin of each row."""

    G: Any
    h: Vector
    position: Array  # which of (x, Ax) each row limits
    is_upper: Mask

    @classmethod
    def of(cls, form: StandardForm) -> "Inequalities":
        assert isinstance(form.A, Sparse)
        lower = np.flatnonzero(form.lower > -np.inf)
        upper = np.flatnonzero(form.upper < np.inf)
        positions = sp.csr_array(sp.vstack([sp.eye(form.n), form.A.to_scipy()]))
        G = sp.csr_array(sp.vstack([positions[lower], -positions[upper]]))
        h = np.r_[form.lower[lower], -form.upper[upper]]
        return cls(G, h, np.r_[lower, upper], np.arange(h.size) >= lower.size)

    def __len__(self) -> int:
        return self.h.size

    def subset(self, chosen: Array) -> "Inequalities":
        """Without the variables that none of them holds."""
        G = self.G[chosen]
        return Inequalities(G[:, np.unique(G.indices)], self.h[chosen], self.position[chosen], self.is_upper[chosen])


class TimeIsUp(Exception):
    """Ends a search, whose caller keeps the best that it had found."""


class Deadline:
    """The time limit and the threads that the solves of one explanation share."""

    def __init__(self, time_limit: float | None, threads: int | None) -> None:
        self.deadline = perf_counter() + (np.inf if time_limit is None else time_limit)
        self.threads = threads

    def solve(self, problem: Problem, name_of: Callable[[int], str] | None = None, **settings: Any) -> Result:
        solver = Solver(problem)
        solver.layer = Layer(name_of)
        result = solver.solve(time_limit=max(self.deadline - perf_counter(), 0.0), threads=self.threads, **settings)
        if result.status == Status.TIME_LIMIT:
            raise TimeIsUp
        return result
