"""When to stop, and with which claim.

A claim must hold twice. In the scaled program each entry is measured against its own terms, which no choice of
units can fool. On the original data the referee applies the measure that users are promised.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .. import verify
from ..linalg.types import Vector
from ..linalg.vectors import norm
from ..program import Point, Program
from ..result import Certificate, Residuals, Status
from .iterate import Direction, Iterate

SLACK = 10.0  # scaled residuals may be this many times `tol`
RAY = 1e-9  # the error that a ray may have in the scaled program
PATIENCE = 25  # iterations without progress before giving up
OUTGROWN = 1e7


@dataclass(slots=True)
class Answer:
    """A point in the user's units, measured on the user's data."""

    point: Point
    residuals: Residuals
    objective: float


@dataclass(slots=True)
class Outcome:
    """How one run of the engine ended. UNBOUNDED here claims only the direction, not a feasible point."""

    status: Status
    answer: Answer
    error: float = np.inf  # the worse of the scaled and the original error
    certificate: Certificate | None = None
    was_feasible: bool = False
    x_norm: float = 0.0
    w_norm: float = 0.0


class Referee(Protocol):
    cost: float  # the factor of the scaled objective
    x_limit: float  # beyond these sizes of x and w, other units would serve better
    w_limit: float

    def answer(self, point: Point) -> Answer: ...
    def infeasibility(self, ray: Vector) -> Certificate | None: ...
    def unboundedness(self, direction: Vector) -> Certificate | None: ...


class Termination:
    def __init__(self, iterate: Iterate, program: Program, referee: Referee, tol: float) -> None:
        self.it, self.program, self.referee, self.tol = iterate, program, referee, tol
        self.best = Point(np.zeros(program.n), np.zeros(program.n + program.m))
        self.best_error = np.inf
        self.verified: tuple[float, Answer] | None = None
        self.records = [np.inf] * 5  # the least primal and dual residual, gap, and error of each kind of ray
        self.idle = 0
        self.was_feasible = False
        self.previous = np.inf, np.inf

    def objective_size(self, floor: float) -> float:
        """The smaller of the objectives with and without the offset, unless rounding hides that."""
        objective = abs(self.it.objective)
        return max(min(objective, abs(self.it.objective + self.program.offset)), 1e-5 * objective, floor)

    def relative_gap(self, floor: float = 1e-4) -> float:
        it = self.it
        effects = max(it.complementarity, abs(it.primal_effect), abs(it.dual_effect))
        return max(abs(it.gap), effects / SLACK) / self.objective_size(floor)

    def residuals_done(self) -> tuple[bool, bool]:
        it, small = self.it, 0.01 * self.tol
        allowed = max(0.1 * self.tol * self.objective_size(1e-4), 0.01 * it.complementarity)
        return (
            it.primal_error < max(small, DONE * it.mu) and abs(it.primal_effect) < allowed,
            it.dual_error < max(small, DONE * it.mu) and abs(it.dual_effect) < allowed,
        )

    def residual_errors(self) -> tuple[float, float]:
        """Each residual against all of its own terms."""
        it, program = self.it, self.program
        primal, dual = it.primal_error, it.dual_error
        if primal > SLACK * self.tol:
            terms = np.concatenate((np.abs(it.x), program.A.abs_matvec(it.x)))[it.index]
            primal = min(primal, norm(it.primal_residual / (1 + np.abs(it.h) + TERMS * terms)))
        if dual > SLACK * self.tol:
            terms = program.A.abs_rmatvec(it.y) + program.P.abs_matvec(it.x)
            dual = min(dual, norm(it.dual_residual / (1 + np.abs(program.q) + TERMS * terms)))
        return primal, dual

    def check(self, step: Direction) -> Outcome | None:
        it, tol = self.it, self.tol
        gap = self.relative_gap()
        if not np.isfinite(gap + it.primal_norm + it.dual_norm):
            return self.give_up(Status.NUMERICAL_ERROR)
        primal, dual = self.residual_errors() if gap <= 100 * tol else (it.primal_error, it.dual_error)
        self.was_feasible |= primal <= SLACK * tol
        error = max(primal / SLACK, dual / SLACK, self.relative_gap(1.0))
        if error < self.best_error:
            self.best, self.best_error = Point(it.x.copy(), it.dual.copy()), error
        if error <= tol:
            answer = self.referee.answer(Point(it.x, it.dual))
            if answer.residuals.error <= tol and gap <= tol:
                return self.outcome(Status.OPTIMAL, answer, error)
            rank = max(answer.residuals.error, min(gap, tol))
            if self.verified is None or rank <= self.verified[0]:
                self.verified = rank, answer
        self.idle += 1
        for which, value in enumerate((it.primal_norm, it.dual_norm, max(it.complementarity, abs(it.gap)))):
            self.note_progress(which, max(value, 1e-6 * tol * (1e-12 if which == 2 else 1)))
        if outcome := self.find_ray(step):
            return outcome
        outgrown = it.x_norm > self.referee.x_limit or it.w_norm > self.referee.w_limit
        if outgrown or self.idle > (PATIENCE if self.best_error > 100 * tol else 8):
            return self.give_up(Status.NUMERICAL_ERROR)
        return None

    def note_progress(self, which: int, value: float) -> None:
        if value < 0.5 * self.records[which]:
            self.records[which], self.idle = value, 0

    def find_ray(self, step: Direction) -> Outcome | None:
        """A residual that will not fall is the cue. The iterate and its last step are the candidates."""
        it, n = self.it, self.it.n
        (primal_before, dual_before), self.previous = self.previous, (it.primal_norm, it.dual_norm)
        # Along a ray the dual objective rises, or the primal one falls, faster than the gap's other terms.
        if it.primal_norm > 0.5 * primal_before and it.primal_effect > 0.3 * it.complementarity:
            for y in (step.reduced[n:], it.y):
                if certificate := self.infeasibility(y):
                    return self.outcome(Status.INFEASIBLE, self.referee.answer(self.best), np.inf, certificate)
        if it.dual_norm > 0.5 * dual_before and -it.dual_effect > 0.3 * it.complementarity:
            for d in (step.reduced[:n], it.x):
                if certificate := self.unboundedness(d):
                    return self.outcome(Status.UNBOUNDED, self.referee.answer(self.best), np.inf, certificate)
        return None

    def infeasibility(self, y: Vector) -> Certificate | None:
        if not (size := norm(y)):
            return None
        for negligible in (0.0, 1e-11):
            ray = verify.farkas_ray(self.program, y / size, negligible)
            error = verify.farkas_error(self.program, ray)
            self.note_progress(3, max(error, 1e-20))
            proved = error <= RAY and verify.farkas_margin(self.program, ray) > 1e-11 * norm(ray)
            if proved and (certificate := self.referee.infeasibility(ray)):
                return certificate
        return None

    def unboundedness(self, d: Vector) -> Certificate | None:
        if not (size := norm(d)):
            return None
        lower, upper = verify.recession_sides(self.program)
        d = np.clip(d / size, lower[: d.size], upper[: d.size])
        for negligible in (1e-12, 1e-8):
            d[np.abs(d) < negligible] = 0.0
            descent = -float(self.program.q @ d)
            if descent < 1e-9:
                return None
            error = verify.direction_error(self.program, d) / min(descent, 1.0)
            self.note_progress(4, max(error, 1e-20))
            if error <= RAY and (certificate := self.referee.unboundedness(d)):
                return certificate
        return None

    def give_up(self, status: Status) -> Outcome:
        """Ends with the best iterate, which may be optimal if only the floor of the gap was out of reach."""
        answer = self.verified[1] if self.verified else self.referee.answer(self.best)
        error = max(self.best_error, answer.residuals.error)
        return self.outcome(Status.OPTIMAL if error <= self.tol else status, answer, error)

    def outcome(
        self, status: Status, answer: Answer, error: float, certificate: Certificate | None = None
    ) -> Outcome:
        return Outcome(status, answer, error, certificate, self.was_feasible, self.it.x_norm, self.it.w_norm)


DONE = 1e-3
TERMS = 1e-2
