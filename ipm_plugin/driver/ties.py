"""`tie_break="least"`: a second solve, for the least Σ|x| on the optimal face.

A feasible x is optimal exactly if it is complementary to the multipliers that have been found, and has the same Px.
So each constraint with a multiplier stays on its side, and the slack of each cone with a multiplier stays on its ray.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..cones.geometry import divisors
from ..data.answer import Answer, Point
from ..ipm.context import SolveContext
from ..linalg.types import Array, Mask, Vector, relative
from ..problem import Problem
from ..result import Status
from ..runtime.limits import OutOfTime
from ..settings import overridden
from ..verify.verifier import Verifier
from .recovery import recover
from .search import Search
from .verdict import Verdict
from .workspace import Workspace

ROUNDING = 1e-11  # a relative multiplier under this is none
CAUTION = 1e-4  # a second try holds a constraint whose multiplier is only this share of its slack


def with_ties_broken(verdict: Verdict, context: SolveContext, verifier: Verifier, weights: Vector | None) -> Verdict:
    """The first optimum stands, with a note, unless the second solve gives a verified one."""
    context.say("Solving on the optimal face, for the least sum of absolute values.")
    cause = "found no other point that meets tol"
    try:
        for is_cautious in (False, True):
            face = Face(context.problem, verdict.answer, verifier, is_cautious, context.tol)
            answer = face.least(weights, context)
            if answer.error <= context.tol:
                return Verdict(Status.OPTIMAL, answer)
            if context.limit_reached():
                cause = "was stopped"
                break
    except (KeyboardInterrupt, OutOfTime) as limit:
        context.stop(limit)
        cause = "was stopped"
    except MemoryError:
        cause = "ran out of memory"
    context.fell_back(f"tie_break {cause}; the first optimum stands")
    return verdict


class Face:
    """The optimal face. A cautious one holds more constraints, and holds them where the first answer has them."""

    def __init__(self, problem: Problem, first: Answer, verifier: Verifier, is_cautious: bool, tol: float) -> None:
        form = problem._form
        self.problem = problem
        self.first = first
        self.verifier = verifier
        activity = np.concatenate((first.x, form.A.matvec(first.x)))
        sizes = verifier.details(first.point)
        side = np.where(first.dual > 0, form.upper, form.lower)
        side[form.linear :] = form.upper[form.linear :]
        slack = relative(activity - side, sizes.primal_size)
        pull = relative(first.dual, sizes.dual_size)
        share = CAUTION if is_cautious else 1.0
        positions = slice(form.linear)
        is_held = ((pull > np.maximum(share * slack, ROUNDING)) | (form.lower == form.upper))[positions]
        self.lower = np.where(is_held, (activity if is_cautious else side)[positions], form.lower[positions])
        self.upper = np.where(is_held, self.lower, form.upper[positions])
        if is_cautious:
            self.lower = np.minimum(self.lower, activity[positions])
            self.upper = np.maximum(self.upper, activity[positions])
        self.sizes = np.array([cone.size for cone in problem.cones], np.intp)
        self.is_bound = self.by_cone(pull[form.linear :]) > share * np.sqrt(tol)
        self.is_flat = self.flat_cones(pull[form.linear :] > share * np.sqrt(tol))
        self.has_ray = self.is_bound & ~self.is_flat & (self.by_cone(slack[form.linear :]) > np.sqrt(tol))
        self.is_cautious = is_cautious

    def flat_cones(self, has_pull: Mask) -> Mask:
        """The cones whose multiplier only holds a divisor at zero."""
        cones = self.problem._form.cones
        is_divisor = divisors(cones) if cones else np.zeros(0, bool)
        found: Mask = (self.by_cone(has_pull & is_divisor) > 0) & (self.by_cone(has_pull & ~is_divisor) == 0)
        return found

    def by_cone(self, values: Array) -> Vector:
        """The largest of each cone's entries."""
        largest: Vector = np.maximum.reduceat(values, np.cumsum(self.sizes) - self.sizes) if values.size else values
        return largest

    def least(self, weights: Vector | None, context: SolveContext) -> Answer:
        """A variable that may take either sign is x⁺ − x⁻. The columns are x⁺, then x⁻, then the rays' lengths."""
        n = self.problem.n
        lb = self.lower[:n]
        ub = self.upper[:n]
        weights = np.ones(n) if weights is None else weights
        is_split = (lb < 0) & (ub > 0) & (weights > 0)
        identity = sp.eye_array(n, format="csc")
        rays = int(self.has_ray.sum())
        to_x = sp.hstack([identity, -identity[:, is_split], sp.csc_array((n, rays))], "csc")
        more = to_x.shape[1] - n
        rows, l, u = self.rows(to_x)
        is_loose = np.repeat(~self.is_bound, self.sizes)
        face = Problem(
            q=np.r_[np.where(ub <= 0, -weights, weights), weights[is_split], np.zeros(rays)],
            A=rows,
            l=l,
            u=u,
            lb=np.r_[np.where(is_split, 0.0, lb), np.zeros(more)],
            ub=np.r_[ub, -lb[is_split], np.full(rays, np.inf)],
            G=self.problem.G[is_loose] @ to_x,
            h=self.problem.h[is_loose],
            cones=[cone for cone, is_bound in zip(self.problem.cones, self.is_bound, strict=True) if not is_bound],
        )
        found = solved(face, context)
        if found is None:
            return self.first._replace(error=np.inf)
        answer = self.verifier.measured(Point(to_x @ found.x, self.first.dual))
        return answer._replace(is_polished=self.first.is_polished and found.is_polished)

    def rows(self, to_x: Any) -> tuple[Any, Vector, Vector]:
        """The problem's own, those of Px, and Gx + t·s = h for the cones that have a multiplier."""
        problem = self.problem
        x = self.first.x
        P = problem.P.tocsr()
        P = P[np.diff(P.indptr) > 0]
        is_bound: Mask = np.repeat(self.is_bound, self.sizes)
        on_ray = np.repeat(self.has_ray, self.sizes)[is_bound]
        G = problem.G[is_bound]
        h = problem.h[is_bound]
        s = h - G @ x
        lengths = np.repeat(np.arange(to_x.shape[1] - self.has_ray.sum(), to_x.shape[1]), self.sizes[self.has_ray])
        rays = sp.csr_array((s[on_ray], (np.flatnonzero(on_ray), lengths)), (s.size, to_x.shape[1]))
        is_flat = np.repeat(self.is_flat, self.sizes)[is_bound]
        levels = h - s * (~on_ray & ~is_flat & self.is_cautious)
        below = np.zeros(s.size)
        above = np.zeros(s.size)
        below[is_flat] = np.tile([0, 0, np.inf], self.is_flat.sum())
        above[is_flat] = np.tile([np.inf, 0, 0], self.is_flat.sum())
        rows = sp.vstack([problem.A @ to_x, P @ to_x, G @ to_x + rays], "csc")
        return (
            rows,
            np.r_[self.lower[problem.n :], P @ x, levels - below],
            np.r_[self.upper[problem.n :], P @ x, levels + above],
        )


def solved(face: Problem, context: SolveContext) -> Answer | None:
    settings = overridden(context.settings, {"backend": "auto", "cluster": None, "blocks": None})
    search = Search(face._form, context, settings, context.tol, Workspace())
    search.is_main = True
    with np.errstate(all="ignore"):
        outcome = recover(search, search.first.run(face._form, context, settings, context.tol))
    return outcome.answer if outcome.status == Status.OPTIMAL else None
