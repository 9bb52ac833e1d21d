"""The last stage: helper problems that always have an optimum, whose solutions are certificates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...data.answer import Answer, Point
from ...data.standard_form import StandardForm
from ...ipm.exit_reason import ExitReason
from ...parameters.tuning import RECOVERY
from ...preprocess.scaling import Scaling
from ...result import Certificate
from .. import auxiliary
from ..attempt import Outcome
from ..certificates import infeasibility, unboundedness
from ..search import Search, Step


def is_far(s: Search) -> bool:
    """A stall with a small error has an optimum nearby, and so no ray."""
    return s.is_main and s.is_stuck and s.best.answer.error > RECOVERY.nearby


def seek_least_violation(s: Search) -> None:
    scaling = Scaling(s.form.without_objective())
    rows = s.form.m
    seek(s, auxiliary.least_violation(scaling.scaled), lambda x: infeasibility(scaling, x.dual[x.dual.size - rows :]))


def seek_descent(s: Search) -> None:
    scaling = s.first.scaling
    seek(s, auxiliary.steepest_ray(scaling.scaled), lambda answer: unboundedness(scaling, answer.x))


def seek(s: Search, form: StandardForm, certified: Callable[[Answer], Certificate | None]) -> None:
    """The helper's answer is only a candidate. It is improved if it proves nothing, unless its optimum is zero."""
    helper = s.helper(form, RECOVERY.ray_tol)
    certificate = certified(helper.best.answer)
    if not certificate and abs(helper.best.answer.objective) > RECOVERY.no_ray:
        s.follow_stages(helper)
        certificate = certified(helper.best.answer)
    s.prove(certificate)


def with_feasible_point(s: Search) -> Outcome:
    """A direction of descent proves unboundedness only together with a feasible point."""
    s.context.say("Looking for a feasible point.")
    found = s.solved_helper(s.form.without_objective())
    if found.reason == ExitReason.OPTIMAL:
        point = Point(found.answer.x, np.zeros(s.form.n + s.form.m))
        return replace(s.best, answer=s.verifier.measured(point))
    s.prove(found.certificate)
    if not (found.is_proved or s.context.limit_reached()):
        s.context.say(f"{LEAST_VIOLATION.action}.")
        seek_least_violation(s)
    if s.best.reason == ExitReason.INFEASIBILITY_RAY:
        return s.best
    return Outcome(s.context.limit_reached() or ExitReason.STALLED, s.best.answer)


LEAST_VIOLATION = Step(
    "least violation",
    "Looking for the least violation of the constraints",
    lambda s: is_far(s) and not s.was_feasible,
    seek_least_violation,
)
STEPS = (
    LEAST_VIOLATION,
    Step("descent", "Looking for a direction of endless descent", lambda s: is_far(s) and s.form.q.any(), seek_descent),
)
