"""The state of a search for a proof, and the attempts that the steps of recovery are made of."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..backends import BACKENDS, Backend
from ..data.standard_form import StandardForm
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..preprocess.scaling import Scaling
from ..result import Certificate
from ..settings import Settings
from ..verify.verifier import Verifier
from .attempt import Outcome, concluded, unsolved
from .workspace import Workspace


@dataclass(frozen=True)
class RecoveryStep:
    """One step of recovery. It is tried at most once on each attempt, and `tries` times in all."""

    name: str
    action: str  # the line in the log
    applies: Callable[["Search"], object]
    run: Callable[["Search"], None]
    tries: int = 1


class Search:
    """The attempts at one problem: the `best` outcome so far, and the `last` one with its workspace.

    The problem is the user's, or else a helper problem whose solution says something about the user's.
    """

    def __init__(
        self, form: StandardForm, context: SolveContext, settings: Settings, tol: float, workspace: Workspace
    ) -> None:
        self.form = form
        self.context = context
        self.settings = settings
        self.tol = tol
        self.verifier = Verifier(form, tol)
        self.first = workspace
        self.workspace = workspace
        self.has_outcome = False
        self.is_main = False
        self.may_polish = False  # a helper problem
        self.is_warm = False
        self.was_feasible = False
        self.has_rescaled = False
        self.closed_entry = -1  # an entry of a cone that the constraints hold at zero
        self.too_large: MemoryError | None = None  # why the last attempt could not start
        self.tried: set[str] = set()  # the steps that have been tried on the last attempt
        self.follow_stages: Callable[[Search], None] = lambda search: None  # how a helper problem is recovered

    @cached_property
    def best(self) -> Outcome:
        """This value stands only until an attempt has ended."""
        return unsolved(self.form, ExitReason.STALLED)

    @cached_property
    def last(self) -> Outcome:
        return self.best

    @property
    def backend(self) -> Backend:
        return BACKENDS[self.settings.backend]

    @property
    def is_stuck(self) -> bool:
        """Nothing is proved, and the best error is above what rounding alone would leave."""
        return not (self.best.is_proved or self.too_large or self.best.answer.error < 1e-14)

    def attempt(self, scaling: Scaling | None = None, may_presolve: bool = False) -> None:
        """A cold run in this scaling, or else in the first workspace with its own."""
        self.workspace = Workspace(scaling) if scaling else self.first
        self.too_large = None
        self.is_warm = False
        self.tried = set()
        try:
            reason = self.workspace.run(
                self.form, self.context, self.settings, self.tol, None, self.is_main or self.may_polish, may_presolve
            )
            self.conclude(reason)
        except MemoryError as error:
            self.too_large = error

    def conclude(self, reason: ExitReason) -> None:
        self.note(concluded(self.workspace, reason, self.context, self.tol))
        self.was_feasible |= self.workspace.was_feasible

    def note(self, outcome: Outcome) -> None:
        """A proof replaces the best outcome, and so does a smaller error. A limit ends the search either way."""
        is_first = not self.has_outcome and outcome.answer.error < np.inf
        self.has_outcome = True
        self.last = outcome
        if outcome.is_proved or is_first or not self.best.answer.error <= outcome.answer.error:
            self.best = outcome
        elif outcome.reason >= ExitReason.ITERATION_LIMIT and not self.best.is_proved:
            self.best = replace(self.best, reason=outcome.reason)

    def prove(self, certificate: Certificate | None) -> None:
        if certificate:
            reason = ExitReason.INFEASIBILITY_RAY if certificate.x is None else ExitReason.DESCENT_RAY
            self.best = Outcome(reason, self.best.answer, certificate)

    def helper(
        self,
        form: StandardForm,
        tol: float,
        workspace: Workspace | None = None,
        may_presolve: bool = False,
        is_exact: bool = False,
    ) -> "Search":
        """A search on a helper problem, after its first attempt. An exact one is presolved and polished."""
        search = Search(form, self.context, self.settings, tol, workspace or Workspace())
        search.follow_stages = self.follow_stages
        search.may_polish = is_exact
        search.attempt(may_presolve=may_presolve or is_exact)
        return search

    def solved_helper(self, form: StandardForm, is_exact: bool = False) -> Outcome:
        """The best outcome for a helper problem that must meet `tol`, with its own recovery."""
        search = self.helper(form, self.tol, is_exact=is_exact)
        self.follow_stages(search)
        return search.best
