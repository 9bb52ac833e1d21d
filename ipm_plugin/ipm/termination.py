"""When to stop, and with which claim.

A claim must hold twice. In the scaled program each entry is measured against its own terms, which no choice
of units can fool. On the original data the referee applies the measure that users are promised.
"""

from math import isfinite

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..linalg.types import Vector
from ..linalg.vectors import norm
from ..result import Certificate, Status
from . import rays
from .outcome import Answer, Outcome, Referee
from .variables import Direction, Iterate

SLACK = 10.0  # scaled residuals may be this many times `tol`
TERMS = 1e-2  # the weight of a residual's terms in its allowance
HOPELESS, LONGEST_PAUSE = 1e-2, 3  # after rays with such an error, up to this many iterations seek none
PROMISING = 1e-5  # a candidate ray with this error is worth cleaning
JAM, JAMMED_STEPS = 1e-4, 8  # so many steps in a row, each shorter than this, are a stall
PATIENCE = 25  # iterations without progress before giving up


class Termination:
    def __init__(self, iterate: Iterate, program: StandardForm, referee: Referee, tol: float) -> None:
        self.it, self.program, self.referee, self.tol = iterate, program, referee, tol
        self.best = Point(np.zeros(program.n), np.zeros(program.n + program.m))
        self.best_error = np.inf
        self.verified: tuple[float, Answer] | None = None
        self.was_feasible = False
        self.error = np.inf  # of the iterate last checked, in the scaled program
        self.restart()

    def restart(self) -> None:
        """Forgets the progress made, and keeps the best iterate."""
        self.records: dict[str, float] = {}  # the least value so far of each measure of progress
        self.idle = self.jammed = self.pause = self.searches = 0
        self.has_given_up = False
        self.ray_error = PROMISING
        self.previous = np.inf, np.inf

    def measure_gap(self) -> None:
        """Against the smaller of the objectives with and without the offset, unless rounding hides that."""
        it = self.it
        objective = abs(it.objective)
        self.objective_size = max(
            min(objective, abs(it.objective + self.program.offset)), 1e-5 * objective, 1e-4
        )
        effects = max(it.complementarity, abs(it.primal_effect), abs(it.dual_effect))
        self.gap = max(abs(it.gap), effects / SLACK) / self.objective_size

    def residuals_done(self) -> tuple[bool, bool]:
        it, small = self.it, 0.01 * self.tol
        allowed = max(0.1 * self.tol * self.objective_size, 0.01 * it.complementarity)
        return (
            it.primal_error < max(small, 1e-3 * it.mu) and abs(it.primal_effect) < allowed,
            it.dual_error < max(small, 1e-3 * it.mu) and abs(it.dual_effect) < allowed,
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

    def measure_error(self) -> float:
        it, gap = self.it, self.gap
        if not isfinite(gap + it.primal_norm + it.dual_norm):
            return np.inf
        primal, dual = self.residual_errors() if gap <= 100 * self.tol else (it.primal_error, it.dual_error)
        self.was_feasible |= primal <= SLACK * self.tol
        return max(primal / SLACK, dual / SLACK, gap * min(self.objective_size, 1.0))

    def claim(self, is_exact: bool = False) -> Outcome | None:
        """Optimal, if the iterate is. Otherwise it is kept if it is the best so far."""
        it, tol = self.it, self.tol
        self.error = error = self.measure_error()
        if error < self.best_error:
            self.best, self.best_error = Point(it.x.copy(), it.dual.copy()), error
        if error <= tol:
            answer = self.referee.answer(Point(it.x, it.dual), is_exact)
            if answer.residuals.error <= tol and self.gap <= tol:
                return self.outcome(Status.OPTIMAL, answer, error)
            rank = max(answer.residuals.error, min(self.gap, tol))
            if self.verified is None or rank <= self.verified[0]:
                self.verified = rank, answer
        return None

    def check(self, step: Direction, length: float) -> Outcome | None:
        it, tol = self.it, self.tol
        if outcome := self.claim():
            return outcome
        if self.error == np.inf:
            return self.give_up(Status.NUMERICAL_ERROR)
        self.idle += 1
        self.note_progress("primal", it.primal_norm)
        self.note_progress("dual", it.dual_norm)
        self.note_progress("gap", max(it.complementarity, abs(it.gap)))
        if outcome := self.find_ray(step):
            return outcome
        self.jammed = self.jammed + 1 if 0 < length < JAM else 0
        if (
            self.is_outgrown()
            or self.jammed > JAMMED_STEPS
            or self.idle > (PATIENCE if self.best_error > 100 * tol else 8)
        ):
            return self.give_up(Status.NUMERICAL_ERROR)
        return None

    def is_outgrown(self) -> bool:
        return self.it.x_norm > self.referee.x_limit

    def note_progress(self, which: str, value: float) -> None:
        if 1e-25 < value < 0.5 * self.records.get(which, np.inf):
            self.records[which], self.idle = value, 0

    def find_ray(self, step: Direction) -> Outcome | None:
        """A residual that will not fall is the cue. The iterate and its last step are the candidates."""
        it, n = self.it, self.it.n
        (primal_before, dual_before), self.previous = self.previous, (it.primal_norm, it.dual_norm)
        # Along a ray the dual objective rises, or the primal one falls, faster than the gap's other terms.
        searches: list[tuple[Status, rays.Search, Vector]] = []
        if it.primal_norm > 0.5 * primal_before and it.primal_effect > 0.3 * it.complementarity:
            searches += [(Status.INFEASIBLE, rays.farkas_candidate, y) for y in (step.reduced[n:], it.y)]
        if it.dual_norm > 0.5 * dual_before and -it.dual_effect > 0.3 * it.complementarity:
            searches += [(Status.UNBOUNDED, rays.descent_candidate, d) for d in (step.reduced[:n], it.x)]
        self.pause -= 1
        if not searches or self.pause >= 0:
            return None
        least = np.inf
        for status, search, vector in searches:
            ray, error = search(self.program, vector)
            if error <= self.ray_error:
                prove = (
                    self.referee.infeasibility if status == Status.INFEASIBLE else self.referee.unboundedness
                )
                if certificate := prove(ray):
                    return self.outcome(status, self.referee.answer(self.best), np.inf, certificate)
                self.ray_error = max(error / 30, 1e-13)
            self.note_progress(status, error)
            least = min(least, error)
        if least > HOPELESS:  # feasible problems give the cue too, and a search costs as much as an iteration
            self.pause, self.searches = min(self.searches, LONGEST_PAUSE), self.searches + 1
        return None

    def give_up(self, status: Status) -> Outcome:
        """Ends with the best iterate, which may be optimal if only the floor of the gap was out of reach."""
        self.has_given_up = True
        answer = self.referee.answer(self.best)
        if self.verified and self.verified[1].residuals.error <= max(answer.residuals.error, self.tol):
            answer = self.verified[1]
        error = answer.residuals.error
        outcome = self.outcome(Status.OPTIMAL if error <= self.tol else status, answer, error)
        outcome.last = self.referee.restored(Point(self.it.x, self.it.dual))
        return outcome

    def outcome(
        self, status: Status, answer: Answer, error: float, certificate: Certificate | None = None
    ) -> Outcome:
        return Outcome(status, answer, error, certificate, self.was_feasible, self.is_outgrown())
