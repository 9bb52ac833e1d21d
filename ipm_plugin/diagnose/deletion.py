"""Finds an irreducible infeasible subset of a problem's sides and cones.

This is the deletion filter, which serves where no vertex marks such a subset, as with cones. Members are dropped for as
long as the solver proves the rest infeasible: the weakest first, and many at a time while that succeeds.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array, Mask, Vector
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Certificate, Result, Status
from .cones import cone_of_row, largest_by_cone
from .sides import Deadline, TimeIsUp


class Subset(NamedTuple):
    """Sides and cones that are proved to conflict."""

    positions: Array
    is_upper: Mask
    is_irreducible: bool


class DeletionFilter:
    """A member is one finite side, an equality, or a cone. `hidden` constraints always hold, and are no members."""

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
        self.position = np.r_[lower, upper]
        self.is_upper = np.arange(self.position.size) >= lower.size
        self.is_equality = np.r_[form.lower == form.upper, np.zeros(len(problem.cones), bool)]

    def run(self, members: Array) -> Subset:
        """These members, which are places in `constraint` and `is_upper`, are known to conflict."""
        self.members = members
        self.is_needed = np.zeros(self.position.size, bool)
        with suppress(TimeIsUp):
            self.drop_all_that_can_go()
            self.drop_all_that_can_go()  # what the solver left undecided may be clear among fewer members
        return Subset(
            self.position[self.members], self.is_upper[self.members], bool(self.is_needed[self.members].all())
        )

    def members_on(self, positions: Array, is_upper: Mask) -> Array:
        return np.flatnonzero(
            np.isin(2 * self.position + self.is_upper, 2 * positions + (is_upper | self.is_equality[positions]))
        )

    def weakest_first(self, ray: Certificate) -> Array:
        """The members that have a weight in the certificate, ordered by that weight in the solver's units."""
        form = self.problem._form
        assert form.cones and ray.w is not None
        scaled = np.r_[ray.z, ray.y, form.cones.turned_multipliers(np.array(ray.w))] / Scaling(form).sides
        strength = self.by_member(np.r_[scaled[: form.linear], largest_by_cone(self.problem, scaled[form.linear :])])
        order = np.argsort(strength, kind="stable")
        return order[strength[order] > 0]

    def by_member(self, weights: Vector) -> Vector:
        """From the constraints' weights, whose signs point at a side."""
        own = weights[self.position]
        is_meant = self.is_equality[self.position] | ((own > 0) == self.is_upper)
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
        """Looks for a point that meets these members. If there is none, a certificate gives each a weight."""
        n = self.problem.n
        size = self.form.lower.size
        holds = np.array([self.hidden, self.hidden])
        holds[1 * self.is_upper[members], self.position[members]] = True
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
