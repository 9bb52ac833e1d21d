"""The last stage: helper problems that always have an optimum, whose solutions are certificates."""

from dataclasses import replace

import numpy as np

from ...data.answer import Point
from ...ipm.exit_reason import ExitReason
from ...parameters.tuning import RECOVERY
from ...preprocess.scaling import Scaling
from .. import auxiliary
from ..attempt import Outcome
from ..search import Search, Step


def is_far(s: Search) -> bool:
    """A stall with a small error has an optimum nearby, and so no ray."""
    return s.is_main and s.is_stuck and s.best.answer.error > RECOVERY.nearby


def seek_feasible_point(s: Search) -> None:
    s.feasibility = s.solved_helper(s.form.without_objective(), s.tol)
    s.was_feasible |= s.feasibility.reason == ExitReason.OPTIMAL
    s.prove(s.feasibility.certificate)


def seek_least_violation(s: Search) -> None:
    scaling = Scaling(s.form.without_objective())
    dual = s.solved_helper(auxiliary.least_violation(scaling.scaled), RECOVERY.ray_tol).answer.dual
    s.prove(s.certifier(scaling).infeasibility(dual[dual.size - s.form.m :]))


def seek_descent(s: Search) -> None:
    helper = s.solved_helper(auxiliary.steepest_ray(s.first.scaling.scaled), RECOVERY.ray_tol)
    s.prove(s.certifier().unboundedness(helper.answer.x))


def with_feasible_point(s: Search) -> Outcome:
    """A direction of descent proves unboundedness only together with a feasible point."""
    if s.feasibility is None:
        s.context.say("Looking for a feasible point.")
        seek_feasible_point(s)
    assert s.feasibility
    if s.feasibility.reason == ExitReason.OPTIMAL:
        point = Point(s.feasibility.answer.x, np.zeros(s.form.n + s.form.m))
        return replace(s.best, answer=s.verifier.measured(point))
    if not (s.feasibility.is_proved or s.context.limit_reached()):
        s.context.say("Looking for the least violation of the constraints.")
        seek_least_violation(s)
    if s.best.reason == ExitReason.INFEASIBILITY_RAY:
        return s.best
    return Outcome(s.context.limit_reached() or ExitReason.STALLED, s.best.answer)


STEPS = (
    Step(
        "feasibility", "Looking for a feasible point", lambda s: is_far(s) and not s.was_feasible, seek_feasible_point
    ),
    Step(
        "least violation",
        "Looking for the least violation of the constraints",
        lambda s: is_far(s) and s.feasibility and not s.feasibility.is_proved,
        seek_least_violation,
    ),
    Step(
        "descent",
        "Looking for a direction of endless descent",
        lambda s: is_far(s) and s.was_feasible and s.form.q.any(),
        seek_descent,
    ),
)
