"""What follows a run that has proved nothing. docs/recovery.md describes the three stages.

After each step, the first one that applies is taken next. The search ends with a proof, at a limit, or when no step
applies.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..data.answer import Point
from ..ipm.exit_reason import ExitReason
from ..runtime.limits import OutOfTime
from .attempt import Outcome
from .search import RecoveryStep, Search
from .stages import finish, refine, restart

STAGES = {"restart": restart.STEPS, "finish": finish.STEPS, "refine": refine.STEPS}


def recover(search: Search, ending: ExitReason | MemoryError | None) -> Outcome:
    """Goes on from the ending of the first run. A back end with a finisher makes that run itself."""
    search.follow_stages = follow_stages
    try:
        if isinstance(ending, MemoryError):
            search.too_large = ending
        elif ending is not None:
            search.conclude(ending)
        elif finisher := search.backend.finisher:
            finisher(search)
        follow_stages(search)
        if search.best.reason == ExitReason.DESCENT_RAY:
            return with_feasible_point(search)
    except (KeyboardInterrupt, OutOfTime) as cause:
        limit = search.context.stop(cause)
        if search.best.reason not in (ExitReason.OPTIMAL, ExitReason.INFEASIBILITY_RAY):
            return Outcome(limit, search.best.answer)
    return search.best


def follow_stages(search: Search) -> None:
    if search.best.is_proved:
        return
    used = Counter[str]()
    while not (limit := search.context.limit_reached()) and (step := next_step(search, used)):
        used[step.name] += 1
        search.tried.add(step.name)
        search.context.say(f"{step.action}.")
        step.run(search)
    is_first = search.workspace is search.first or not search.context.iterations
    if search.too_large and search.is_main and is_first and not (limit and restart.may_save_memory(search)):
        raise search.too_large
    if limit and not search.best.is_proved:
        search.best = replace(search.best, reason=limit)


def next_step(search: Search, used: Counter[str]) -> RecoveryStep | None:
    for steps in STAGES.values():
        for step in steps:
            if used[step.name] < step.tries and step.name not in search.tried and step.applies(search):
                return step
    return None


def with_feasible_point(search: Search) -> Outcome:
    """A direction of descent proves unboundedness only together with a feasible point."""
    form = search.form
    search.context.say("Looking for a feasible point.")
    found = search.solved_helper(form.without_objective())
    if found.reason == ExitReason.OPTIMAL:
        point = Point(found.answer.x, np.zeros(form.n + form.m))
        return replace(search.best, answer=search.verifier.measured(point))
    if found.certificate:
        return Outcome(ExitReason.INFEASIBILITY_RAY, search.best.answer, found.certificate)
    return Outcome(search.context.limit_reached() or ExitReason.STALLED, search.best.answer)
