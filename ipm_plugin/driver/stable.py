"""`backend="stable"`: the loop runs until it is near the end, and steps on the stable linearization finish."""

import numpy as np

from ..finish.stable.step import StableSteps
from ..ipm.context import Phase
from ..ipm.exit_reason import ExitReason
from ..parameters.tuning import RECOVERY, TERMINATION
from .attempt import Outcome, concluded
from .search import Search


def finish_stably(search: Search) -> None:
    """Makes the search's first attempts. If they prove nothing, the last one is a regular run."""
    context = search.context
    if is_near(search, may_presolve=True):
        take_steps(search)
        # Postsolve may round away the digits that the steps have won.
        if is_open(search) and search.workspace.transformation.is_presolved and is_near(search, may_presolve=False):
            take_steps(search)
    name = search.workspace.kkt.name
    if is_open(search):
        error = search.best.answer.error
        context.fell_back(f"stable stalled at an error of {error:.0e}, which points to degeneracy; {name} took over")
        search.attempt(may_presolve=True)
    if context.stable_iterations:
        context.backend = search.settings.backend
    else:
        context.fell_back(f"stable took no step; {name} did all the work")


def is_open(search: Search) -> bool:
    return not (search.best.is_proved or search.context.limit_reached())


def is_near(search: Search, may_presolve: bool) -> bool:
    """Runs the loop until the handover, and returns whether it came near an optimum."""
    workspace = search.workspace
    handover = max(search.settings.stable_handover, 100 * search.tol)
    reason = workspace.run(search.form, search.context, search.settings, handover, None, False, may_presolve)
    outcome = concluded(workspace, reason, search.context, handover)
    has_arrived = outcome.reason == ExitReason.OPTIMAL
    search.note(Outcome(ExitReason.STALLED, outcome.answer) if has_arrived else outcome)
    return is_open(search) and (has_arrived or workspace.internal_error < RECOVERY.fairly_near)


def take_steps(search: Search) -> None:
    """Until an answer is verified, or the error has stopped falling."""
    context = search.context
    workspace = search.workspace

    def count(taken: int) -> None:
        context.krylov_iterations += taken

    steps = StableSteps(workspace.transformation.internal, workspace.interior(), search.settings, count)
    context.say(f"The stable linearization takes over. It solves by {steps.system}.")
    least = least_mu = np.inf
    idle = 0
    for _ in range(60):
        try:
            lengths = steps.take()
        except (ArithmeticError, MemoryError):
            return
        answer = search.verifier.measured(workspace.transformation.restored(steps.point))
        context.factorizations += 1
        context.stable_iterations += 1
        context.add_step(answer, steps.mu, *lengths)
        context.lap(Phase.STABLE_TIME)
        is_optimal = answer.error <= search.tol
        if is_optimal and search.settings.polish in (None, True) and workspace.polish(search.tol, steps.point):
            answer = workspace.answer()
        search.note(Outcome(ExitReason.OPTIMAL if is_optimal else ExitReason.STALLED, answer))
        # Far from the optimum the relative error stays near 1, and only μ shows progress.
        mu_falls = search.tol < steps.mu < TERMINATION.progress * least_mu
        idle = 0 if mu_falls or answer.error < TERMINATION.progress * least else idle + 1
        least = min(least, answer.error)
        least_mu = min(least_mu, steps.mu)
        if not is_open(search) or idle > TERMINATION.late_patience or answer.error == np.inf:
            return
