"""From a problem to its result: the compiled run, and recovery only if that has not settled it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..backends import AUTO, BACKENDS
from ..data.answer import Answer, Point, Start
from ..data.stand_ins import meets_stand_ins
from ..data.standard_form import StandardForm
from ..finish.forcing import with_least_multipliers
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..linalg.types import Array
from ..parameters.promises import VERIFY
from ..result import Certificate, Residuals, Result, Status, basis_of
from ..runtime.limits import OutOfTime
from ..settings import Settings
from ..verify.sides import reconciled
from ..verify.verifier import Verifier
from . import messages
from .workspace import Workspace

OPTIMAL = ExitReason.OPTIMAL


class Verdict(NamedTuple):
    status: Status
    answer: Answer
    message: str | None = None  # that of an optimum is written when it is first read
    certificate: Certificate | None = None
    states: Array | None = None  # of the constraints, at an optimal vertex


def verdict_on(
    form: StandardForm, context: SolveContext, workspace: Workspace, warm: Start | None, has_grown: bool
) -> Verdict:
    """Stand-ins for no limit are left out at first. If the verdict then needs them, they count as sides."""
    verdict = verdict_as_given(form, context, workspace, warm, has_grown)
    if verdict.status is Status.OPTIMAL and verdict.states is None:
        verdict = moved_to(with_least_multipliers(form, verdict.answer), verdict, workspace.verifier, context.tol)
    if form.written is not None and needs_stand_ins(verdict, form):
        context.say("Solving again with the sides that seemed to mean no limit.")
        again = verdict_as_given(form.written, context, workspace, None, False)
        if again.status != Status.NUMERICAL_ERROR or verdict.status != Status.NUMERICAL_ERROR:
            return again
    return verdict


def moved_to(point: Point | None, verdict: Verdict, verifier: Verifier, tol: float) -> Verdict:
    """The point replaces the answer only if it passes the same test."""
    is_optimal = verdict.status is Status.OPTIMAL
    if point is None or not (answer := verifier.measured(point)).error <= (tol if is_optimal else VERIFY.inaccurate):
        return verdict
    answer = answer._replace(is_polished=verdict.answer.is_polished)
    return verdict._replace(answer=answer, message=None if is_optimal else verdict.message)


def needs_stand_ins(verdict: Verdict, form: StandardForm) -> bool:
    if verdict.status in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE, Status.UNBOUNDED):
        return not meets_stand_ins(form, verdict.answer.x)
    return verdict.status == Status.NUMERICAL_ERROR


def verdict_as_given(
    form: StandardForm, context: SolveContext, workspace: Workspace, warm: Start | None, has_grown: bool
) -> Verdict:
    try:
        form, conflict = reconciled(form, True)
        if conflict >= 0 or context.settings.time_limit == 0:
            return without_solving(form, conflict, context)
        if context.settings.crossover or (has_grown and warm and suits_pivots(form, context.settings)):
            return at_a_vertex(form, context, workspace, warm)
        return from_the_interior(form, context, workspace, warm)
    except OutOfTime:  # a remote matrix did not answer in time, so no point could be measured
        x = np.clip(0.0, form.lower[: form.n], form.upper[: form.n])
        unknown = np.inf
        errors = unknown, unknown, unknown, unknown, unknown, unknown
        answer = Answer(x, np.zeros(form.lower.size), np.nan, unknown, errors, -1, False)
        return Verdict(Status.TIME_LIMIT, answer, "Stopped at time_limit, while waiting for a product.")


def suits_pivots(form: StandardForm, settings: Settings) -> bool:
    """After a few new cuts or columns, an LP is a few pivots from its last basis."""
    return BACKENDS[settings.backend].adapts and settings.polish is not False and form.is_stored_lp


def from_the_interior(form: StandardForm, context: SolveContext, workspace: Workspace, warm: Start | None) -> Verdict:
    ending: ExitReason | MemoryError | None = None
    try:
        if BACKENDS[context.settings.backend].finisher:
            warm = None
        elif form.stored and context.settings.backend == AUTO.name:
            ending = workspace.run(form, context, context.settings, context.tol, warm)
        else:
            with np.errstate(all="ignore"):  # in a back end that uses NumPy, overflow ends in a status too
                ending = workspace.run(form, context, context.settings, context.tol, warm)
    except MemoryError as error:
        ending = error
    if ending is OPTIMAL and workspace.kkt.is_exact and context.settings.cluster is None:
        context.warm_started = warm is not None
        return Verdict(Status.OPTIMAL, workspace.answer())
    with np.errstate(all="ignore"):  # overflow ends in a status
        return after_recovery(form, context, workspace, ending, warm is not None)


def at_a_vertex(form: StandardForm, context: SolveContext, workspace: Workspace, warm: Start | None) -> Verdict:
    from .pivoting import Outcome, at_vertex, from_last_basis

    with np.errstate(all="ignore"):
        workspace.basis_pause = max(workspace.basis_pause - 1, -1)
        states = warm.states if warm and workspace.basis_pause < 0 else None
        if found := None if states is None else from_last_basis(form, states, workspace, context):
            context.warm_started = True
            context.backend = "simplex"
        else:
            verdict = from_the_interior(form, context, workspace, warm)
            is_paused = workspace.basis_pause > 0 and (workspace.limits_crossover or not context.settings.crossover)
            if verdict.status != Status.OPTIMAL or verdict.states is not None or is_paused:
                return verdict
            found = at_vertex(Outcome(ExitReason.OPTIMAL, verdict.answer), workspace, context)
    message = messages.describe_outcome(workspace.verifier, found.status, found.answer, context)
    return Verdict(found.status, found.answer, message, found.certificate, found.states)


def without_solving(form: StandardForm, conflict: int, context: SolveContext) -> Verdict:
    from .attempt import unsolved

    answer = unsolved(form, ExitReason.TIME_LIMIT).answer
    if conflict >= 0:
        message = messages.describe_conflict(form, conflict, context)
        return Verdict(Status.INFEASIBLE, answer, message, empty_row_certificate(form, conflict))
    message = messages.describe_outcome(Verifier(form), Status.TIME_LIMIT, answer, context)
    return Verdict(Status.TIME_LIMIT, answer, message)


def empty_row_certificate(form: StandardForm, position: int) -> Certificate | None:
    """Sides that cross have none, since one multiplier cannot point to both."""
    if messages.is_crossed(form, position):
        return None
    y = np.zeros(form.m)
    y[position - form.n] = 1.0 if form.upper[position] < 0 else -1.0
    return Certificate(y=y, z=np.zeros(form.n))


def after_recovery(
    form: StandardForm,
    context: SolveContext,
    workspace: Workspace,
    ending: ExitReason | MemoryError | None,
    is_warm: bool,
) -> Verdict:
    from .recovery import recover  # an ordinary solve never needs it
    from .search import Search

    search = Search(form, context, context.settings, context.tol, workspace)
    search.is_main = True
    search.is_warm = is_warm
    outcome = recover(search, ending)
    context.warm_started = search.is_warm
    status = outcome.status
    if status == Status.NUMERICAL_ERROR and outcome.answer.error <= VERIFY.inaccurate:
        status = Status.OPTIMAL_INACCURATE
    cause = ""
    if outcome.status == Status.NUMERICAL_ERROR and workspace.has_started:
        units = 1 / workspace.scaling.sides[: form.n]
        cause = messages.seen_cause(form, outcome.answer, context, units, search.was_feasible, search.closed_entry)
    message = messages.describe_outcome(search.verifier, status, outcome.answer, context, cause)
    return Verdict(status, outcome.answer, message, outcome.certificate, outcome.states)


def result_of(verdict: Verdict, context: SolveContext) -> Result:
    """The fields that few callers read are built on first use."""
    status, answer, message, certificate, states = verdict
    result = Result.__new__(Result)
    n = answer.x.size
    objective = np.inf if status is Status.INFEASIBLE else -np.inf if status is Status.UNBOUNDED else answer.objective
    dual = answer.dual
    worst = context.problem._name_of(answer.worst) if answer.worst >= 0 else ""  # now, so that the problem can be freed
    if context.sense < 0:
        objective = 0.0 - objective
        dual = 0.0 - dual
    if cones := context.problem._form.cones:
        linear = dual.size - cones.rows
        vars(result)["w"] = cones.users_multipliers(dual[linear:])
        dual = dual[:linear]
    vars(result).update(
        status=status,
        x=answer.x,
        y=dual[n:],
        z=dual[:n],
        objective=objective,
        iterations=context.iterations,
        certificate=certificate and in_users_rows(certificate, context.problem._form),
        basis=basis_of(states, n) if states is not None and context.settings.crossover else None,
        _build=partial(build_field, answer, context, message, worst),
    )
    if context.verbose:
        context.say(
            f"{result.message}\nStatus {status}, objective {objective:.10g}, "
            f"{context.iterations} iterations, {context.total_time:.3g} s"
        )
    return result


def in_users_rows(certificate: Certificate, form: StandardForm) -> Certificate:
    """Until here, y has held the multipliers of the cones' rows too."""
    if certificate.y is None:
        return certificate
    y, w = np.split(certificate.y, [form.linear - form.n])
    return Certificate(y=y, z=certificate.z, w=form.cones.users_multipliers(w) if form.cones else w)


def build_field(answer: Answer, context: SolveContext, message: str | None, worst: str, name: str) -> Any:
    if name == "message":
        return message or messages.describe_optimum(answer.error)
    if name == "residuals":
        return Residuals(*answer.errors, worst)
    return context.history() if name == "history" else context.stats(answer.is_polished)
