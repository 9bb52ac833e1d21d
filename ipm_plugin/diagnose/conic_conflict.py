"""Finds an irreducible infeasible subset of a problem's sides and cones.

With cones, no vertex marks such a subset. So members are dropped for as long as the solver proves the rest
infeasible: the weakest in the certificate first, and many at a time while that succeeds.
"""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array, Mask, Vector
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Certificate, Result, Status
from .cones import cone_of_row, largest_by_cone
from .conflict import Found
from .sides import Deadline, TimeIsUp


class ConicSearch:
    """A member is one finite side of a line, an equality, or a cone. `hidden` lines always hold, and are no members."""

    def __init__(self, problem: Problem, hidden: Mask, budget: Deadline) -> None:
        self.problem = problem
        self.hidden = hidden
        self.budget = budget
        self.form = form = problem._linear
        self.A = sp.csr_array(problem.A)
        self.G = sp.csr_array(problem.G)
        self.cone_of_row = cone_of_row(problem)
        has_lower = (form.lower > -np.inf) & (form.lower != form.upper)
        has_upper = np.r_[form.upper < np.inf, np.ones(len(problem.cones), bool)]
        lower = np.flatnonzero(has_lower & ~hidden[: has_lower.size])
        upper = np.flatnonzero(has_upper & ~hidden)
        self.line = np.r_[lower, upper]
        self.is_upper = np.arange(self.line.size) >= lower.size
        self.is_equality = np.r_[form.lower == form.upper, np.zeros(len(problem.cones), bool)]

    def run(self, ray: Certificate) -> Found:
        """The rows of what is found are places in `line` and `is_upper`."""
        strength = self.strengths(ray)
        order = np.argsort(strength, kind="stable")
        self.members = order[strength[order] > 0]
        self.is_needed = np.zeros(self.line.size, bool)
        with suppress(TimeIsUp):
            self.drop_all_that_can_go()
            self.drop_all_that_can_go()  # what the solver left undecided may be clear among fewer members
        return Found(self.members, True, bool(self.is_needed[self.members].all()))

    def strengths(self, ray: Certificate) -> Vector:
        """Each member's weight in the certificate, in the solver's units."""
        form = self.problem._form
        assert form.cones and ray.w is not None
        scaled = np.r_[ray.z, ray.y, form.cones.turned_multipliers(np.array(ray.w))] / Scaling(form).sides
        return self.by_member(np.r_[scaled[: form.linear], largest_by_cone(self.problem, scaled[form.linear :])])

    def by_member(self, weights: Vector) -> Vector:
        """From the lines' weights, whose signs point at a side."""
        own = weights[self.line]
        is_meant = self.is_equality[self.line] | ((own > 0) == self.is_upper)
        return np.abs(own) * is_meant

    def drop_all_that_can_go(self) -> None:
        is_settled = self.is_needed.copy()
        count = self.members.size // 2
        while (untried := self.members[~is_settled[self.members]]).size:
            count = min(max(count, 1), untried.size)
            rest = np.setdiff1d(self.members, untried[:count], assume_unique=True)
            result, weights = self.solved(rest)
            if weights is not None:
                self.members = rest[self.by_member(weights)[rest] > 0]
                count = min(2 * count, self.members.size // 2)
            elif count > 1:
                count //= 2
            else:
                is_settled[untried[0]] = True
                self.is_needed[untried[0]] = result.status == Status.OPTIMAL

    def solved(self, members: Array) -> tuple[Result, Vector | None]:
        """Looks for a point that meets these members. If there is none, a certificate gives each line a weight."""
        n = self.problem.n
        size = self.form.lower.size
        holds = np.array([self.hidden, self.hidden])
        holds[1 * self.is_upper[members], self.line[members]] = True
        holds[0] |= holds[1] & self.is_equality
        lower = np.where(holds[0, :size], self.form.lower, -np.inf)
        upper = np.where(holds[1, :size], self.form.upper, np.inf)
        rows = np.flatnonzero(holds[:, n:size].any(axis=0))
        cones = np.flatnonzero(holds[1, size:])
        cone_rows = np.flatnonzero(holds[1, size:][self.cone_of_row])
        A = self.A[rows]
        G = self.G[cone_rows]
        columns = np.unique(np.r_[A.indices, G.indices])
        part = Problem(
            np.zeros(columns.size),
            A=A[:, columns],
            l=lower[n + rows],
            u=upper[n + rows],
            lb=lower[columns],
            ub=upper[columns],
            G=G[:, columns],
            h=self.problem.h[cone_rows],
            cones=[self.problem.cones[k] for k in cones.tolist()],
        )
        result = self.budget.solve(part, polish=False)
        ray = result.certificate
        if ray is None or ray.y is None:
            return result, None
        weights = np.zeros(self.hidden.size)
        weights[columns] = ray.z
        weights[n + rows] = ray.y
        if cones.size and ray.w is not None:
            weights[size + cones] = largest_by_cone(part, ray.w)
        return result, weights
