"""One attempt at a problem: a run of the loop, resumed after each ray that proves nothing, and how it ended."""

from dataclasses import dataclass

import numpy as np

from ..data.answer import Answer, Point
from ..data.standard_form import StandardForm
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..linalg.types import Array
from ..result import Certificate, Status
from ..verify.verifier import Verifier
from .certificates import infeasibility, unboundedness
from .workspace import Workspace

STATUSES = {
    ExitReason.OPTIMAL: Status.OPTIMAL,
    ExitReason.INFEASIBILITY_RAY: Status.INFEASIBLE,
    ExitReason.DESCENT_RAY: Status.UNBOUNDED,
    ExitReason.ITERATION_LIMIT: Status.ITERATION_LIMIT,
    ExitReason.TIME_LIMIT: Status.TIME_LIMIT,
    ExitReason.INTERRUPTED: Status.INTERRUPTED,
}
RAYS = ExitReason.INFEASIBILITY_RAY, ExitReason.DESCENT_RAY


@dataclass
class Outcome:
    """How an attempt ended. A ray comes with its certificate; one of descent says nothing yet of feasibility."""

    reason: ExitReason
    answer: Answer
    certificate: Certificate | None = None
    states: Array | None = None  # of the constraints, at an optimal vertex

    @property
    def status(self) -> Status:
        return STATUSES.get(self.reason, Status.NUMERICAL_ERROR)

    @property
    def is_proved(self) -> bool:
        return self.reason == ExitReason.OPTIMAL or self.reason in RAYS


def unsolved(form: StandardForm, reason: ExitReason) -> Outcome:
    """With the point nearest to zero as its answer."""
    answer = Verifier(form).measured(Point(np.zeros(form.n), np.zeros(form.n + form.m)))
    answer.x[~np.isfinite(answer.x)] = 0.0
    return Outcome(reason, answer)


def concluded(workspace: Workspace, reason: ExitReason, context: SolveContext, tol: float) -> Outcome:
    """The outcome of a run that has ended for this reason."""
    certificate = None
    while reason in RAYS and not certificate:
        is_descent = reason == ExitReason.DESCENT_RAY
        certificate = (unboundedness if is_descent else infeasibility)(workspace.scaling, workspace.ray(is_descent))
        reason = reason if certificate else workspace.resume()
    if not workspace.has_started:
        return unsolved(workspace.verifier.original, reason)
    for note in workspace.kkt.fallbacks():
        context.fell_back(note)
    answer = workspace.answer()
    is_optimal = answer.error <= tol and not certificate
    return Outcome(ExitReason.OPTIMAL if is_optimal else reason, answer, certificate)
