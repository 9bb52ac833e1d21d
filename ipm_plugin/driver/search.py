"""The state of a search for a proof, and the attempts that the steps of recovery are made of."""

from dataclasses import replace

import numpy as np

from ..data.answer import Point
from ..data.standard_form import StandardForm
from ..data.verify import Verifier
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..parameters.values import RECOVERY
from ..preprocess.scaling import Scaling
from ..result import Certificate
from ..settings import Settings
from .attempt import Outcome, concluded, unsolved
from .certificates import Certifier
from .correction import Correction
from .workspace import Workspace


class Search:
    """The attempts at one problem: the `best` outcome so far, and the `last` one with its workspace.

    The problem is the user's, or else a helper problem whose solution says something about the user's.
    """

    def __init__(
        self, form: StandardForm, context: SolveContext, settings: Settings, tol: float, workspace: Workspace
    ) -> None:
        self.form, self.context, self.settings, self.tol = form, context, settings, tol
        self.first = self.workspace = workspace
        self.best = self.last = unsolved(form, ExitReason.STALLED)
        self.is_main = self.was_feasible = self.is_warm = False
        self.too_large: MemoryError | None = None  # why the last attempt could not start
        self.tried: set[str] = set()  # the steps that have been tried on the last attempt
        self.feasibility: Outcome | None = None  # of the problem without its objective

    @property
    def verifier(self) -> Verifier:
        """All attempts meet the same test, whose floors come from the first scaling."""
        return self.first.verifier

    def attempt(self, scaling: Scaling | None = None, may_presolve: bool = False) -> None:
        """A cold run in this scaling, or else in the first workspace with its own."""
        self.workspace = Workspace(scaling, self.verifier) if scaling else self.first
        self.too_large, self.is_warm, self.tried = None, False, set()
        try:
            number = self.workspace.run(
                self.form, self.context, self.settings, self.tol, None, self.is_main, may_presolve
            )
            self.conclude(number)
        except MemoryError as error:
            self.too_large = error

    def conclude(self, number: int) -> None:
        self.note(concluded(self.workspace, number, self.context, self.tol))
        self.was_feasible |= self.workspace.was_feasible

    def note(self, outcome: Outcome) -> None:
        """A proof replaces the best outcome, and so does a smaller error. A limit ends the search either way."""
        self.last = outcome
        if outcome.is_proved or not self.best.answer.error <= outcome.answer.error:
            self.best = outcome
        elif outcome.reason >= ExitReason.ITERATION_LIMIT and not self.best.is_proved:
            self.best = replace(self.best, reason=outcome.reason)

    def prove(self, certificate: Certificate | None) -> None:
        if certificate:
            reason = ExitReason.INFEASIBILITY_RAY if certificate.x is None else ExitReason.DESCENT_RAY
            self.best = Outcome(reason, self.best.answer, certificate)

    def certifier(self, scaling: Scaling | None = None) -> Certifier:
        return Certifier(scaling or self.first.scaling, self.verifier)

    def helper(
        self, form: StandardForm, tol: float, scaling: Scaling | None = None, may_presolve: bool = False
    ) -> "Search":
        """A search on a helper problem, after its first attempt. A given scaling comes with floors of 1."""
        search = Search(form, self.context, self.settings, tol, Workspace(scaling, Verifier(form) if scaling else None))
        search.attempt(may_presolve=may_presolve)
        return search

    def correct(self, point: Point) -> None:
        """Solves for corrections of the point, while it is right in norm but not in every entry."""
        scaling = self.workspace.scaling
        for _ in range(RECOVERY.corrections):
            correction = Correction(scaling, self.verifier, point, self.tol)
            plain = Scaling.given(correction.form, np.ones(correction.form.lower.size), 1.0)
            step = self.helper(correction.form, RECOVERY.correction_tol, plain).best
            if step.certificate:
                if step.certificate.y is not None:
                    self.prove(self.certifier(scaling).infeasibility(step.certificate.y))
                return
            answer = self.verifier.measured(correction.corrected(step.answer.point))
            if answer.error <= self.tol:
                self.note(Outcome(ExitReason.OPTIMAL, answer))
                return
            if not self.best.is_proved and answer.error < self.best.answer.error:
                self.best = replace(self.best, answer=answer)
            if not is_right_in_norm(answer.errors) or self.context.limit_reached():
                return
            point = answer.point


def is_right_in_norm(errors: tuple[float, ...]) -> bool:
    return min(errors[:2]) <= RECOVERY.near and max(errors[:2]) < RECOVERY.fairly_near
