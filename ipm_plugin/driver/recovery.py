"""What follows a run that has proved nothing: one ordered table of steps.

After each step, the first row that applies and has tries left is taken next. The search ends with a proof, at a
limit, or when no row applies. docs/recovery.md prints the table.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..data.answer import Point
from ..ipm.exit_reason import ExitReason
from ..linalg.limits import OutOfTime
from ..linalg.types import norm
from ..parameters.values import RECOVERY
from ..preprocess.scaling import Scaling
from ..settings import overridden
from . import auxiliary
from .attempt import Outcome
from .correction import scaling_around, typical_units, without_drift
from .search import Search, is_right_in_norm


@dataclass(frozen=True)
class Step:
    """One row of the table. It is tried at most once on each attempt, and `tries` times in all."""

    name: str
    when: str
    action: str  # the line in the log
    applies: Callable[[Search], object]
    run: Callable[[Search], None]
    tries: int = 1
    serves_helpers: bool = True


def recover(search: Search, ending: int | MemoryError) -> Outcome:
    """Follows the table from the ending of the first run. Then finds the point that a direction of descent needs."""
    try:
        if isinstance(ending, MemoryError):
            search.too_large = ending
        else:
            search.conclude(ending)
        follow_table(search)
        if search.best.reason == ExitReason.DESCENT_RAY:
            return with_feasible_point(search)
    except (KeyboardInterrupt, OutOfTime) as cause:
        search.context.stop(cause)
        if search.best.reason not in (ExitReason.OPTIMAL, ExitReason.INFEASIBILITY_RAY):
            return Outcome(ExitReason(search.context.stop(cause)), search.best.answer)
    return search.best


def follow_table(search: Search) -> Search:
    used = Counter[str]()
    while not (limit := search.context.limit_reached()) and (step := next_step(search, used)):
        used[step.name] += 1
        search.tried.add(step.name)
        search.context.say(f"{step.action}.")
        step.run(search)
    is_first = search.workspace is search.first or not search.context.iterations
    if search.too_large and search.is_main and is_first and not (limit and STEPS[0].applies(search)):
        raise search.too_large
    if limit and not search.best.is_proved:
        search.best = replace(search.best, reason=ExitReason(limit))
    return search


def next_step(search: Search, used: Counter[str]) -> Step | None:
    for step in STEPS:
        is_open = used[step.name] < step.tries and step.name not in search.tried | RECOVERY.skipped
        if is_open and (search.is_main or step.serves_helpers) and step.applies(search):
            return step
    return None


# The conditions


def is_stuck(s: Search) -> bool:
    """Nothing is proved, and the best error is above what rounding alone would leave."""
    return not (s.best.is_proved or s.too_large or s.best.answer.error < RECOVERY.float64_error)


def stalled_near(s: Search) -> bool:
    is_near = s.workspace.internal_error < RECOVERY.near and s.last.reason == ExitReason.STALLED
    return not s.best.is_proved and is_near and s.settings.backend == "auto" and s.workspace.kkt.polish_rounds > 0


def is_far(s: Search) -> bool:
    """A stall with a small error has an optimum nearby, and so no ray."""
    return is_stuck(s) and s.best.answer.error > RECOVERY.near


def has_drifted(s: Search) -> bool:
    return s.best.reason == ExitReason.OPTIMAL and s.best.answer.has_drifted and s.best.states is None


def may_pivot(s: Search) -> bool:
    """An LP whose matrix is stored, and small enough for a factor."""
    return bool(s.form.stored) and not s.form.P.nnz and s.first.has_started and s.first.kkt.name != "matrix_free"


def fails_by_postsolve(s: Search) -> bool:
    """The presolved problem is solved, so what fails on the user's data is the rounding of the way back."""
    return not s.best.is_proved and s.workspace.transformation.is_presolved and s.workspace.internal_error <= s.tol


def has_finite_iterate(s: Search) -> bool:
    return is_stuck(s) and s.workspace.has_started and norm(np.concatenate(s.workspace.last_point())) < np.inf


# The actions


def start_cold(s: Search) -> None:
    s.attempt(may_presolve=True)


def use_backend(s: Search, name: str, cause: str) -> None:
    before, s.settings = s.settings, overridden(s.settings, {"backend": name})
    is_first = s.workspace is s.first
    s.attempt(None if is_first else s.workspace.scaling, may_presolve=is_first and s.is_main)
    if s.too_large and name != "matrix_free":
        s.settings, s.too_large = before, None
    else:
        s.context.fell_back(f"{cause}; {name} took over")


def use_matrix_free(s: Search) -> None:
    use_backend(s, "matrix_free", str(s.too_large))
    s.context.backend = "matrix_free" if s.is_main else s.context.backend


def use_fallback(s: Search) -> None:
    kkt = s.workspace.kkt
    use_backend(s, kkt.fallback, f"{kkt.name} stalled at an error of {s.last.answer.error:.0e}")


def take_stable_steps(s: Search) -> None:
    from ..stable.step import StableStepper

    stepper = StableStepper(s.workspace.transformation.internal, s.context)
    s.context.say(f"The stable linearization solves by {stepper}.")
    s.conclude(s.workspace.run_with(stepper))


def leave_stable(s: Search) -> None:
    error, name = s.last.answer.error, s.workspace.kkt.name
    s.context.fell_back(f"stable stalled at an error of {error:.0e}, which points to degeneracy; {name} took over")
    s.conclude(s.workspace.run_with(None))


def cross_over(s: Search, effort: float = 1, start: Point | None = None) -> None:
    from .pivoting import pivot_from

    work = effort * max(RECOVERY.pivoting_share * s.first.cold_work, RECOVERY.least_pivoting)
    with suppress(MemoryError):
        if found := pivot_from(start or s.last.answer.point, s.first, s.context, work):
            if s.settings.backend not in ("auto", "direct", "dense"):
                name, error = s.workspace.kkt.name, s.last.answer.error
                s.context.fell_back(f"{name} stalled at an error of {error:.0e}; crossover finished")
            s.note(found)


def cross_over_early(s: Search) -> None:
    from .pivoting import pivot_in_presolved

    if s.settings.crossover or not s.first.transformation.is_presolved:
        cross_over(s)
        return
    work = max(RECOVERY.early_share * s.first.cold_work, RECOVERY.least_early)
    with suppress(MemoryError):
        if found := pivot_in_presolved(s.last.answer.point, s.first, s.context, work):
            s.note(found)


def cross_over_from_tilted(s: Search) -> None:
    sides, cost = typical_units(s.first.scaling, s.last.answer.point)
    form = auxiliary.tilted(s.form, sides[: s.form.n] / cost)
    helper = s.helper(form, RECOVERY.tilted_tol, Scaling.given(form, sides, cost), may_presolve=True)
    if not s.context.limit_reached():
        cross_over(s, RECOVERY.insisting, s.last.answer.point if helper.last.certificate else helper.last.answer.point)


def polish_best(s: Search) -> None:
    if s.workspace.polish_best(True):
        s.conclude(ExitReason.OPTIMAL)


def remove_drift(s: Search) -> None:
    if point := without_drift(s.verifier, s.best.answer.point):
        s.correct(point)


def rescale(s: Search) -> None:
    s.attempt(scaling_around(s.verifier, s.workspace.last_point()))


def seek_feasible_point(s: Search) -> None:
    s.feasibility = follow_table(s.helper(s.form.without_objective(), s.tol)).best
    s.was_feasible |= s.feasibility.reason == ExitReason.OPTIMAL
    s.prove(s.feasibility.certificate)


def seek_least_violation(s: Search) -> None:
    scaling = Scaling(s.form.without_objective())
    dual = follow_table(s.helper(auxiliary.least_violation(scaling.scaled), RECOVERY.ray_tol)).best.answer.dual
    s.prove(s.certifier(scaling).infeasibility(dual[dual.size - s.form.m :]))


def seek_descent(s: Search) -> None:
    helper = s.helper(auxiliary.steepest_ray(s.first.scaling.scaled), RECOVERY.ray_tol)
    s.prove(s.certifier().unboundedness(follow_table(helper).best.answer.x))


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
    return Outcome(ExitReason(s.context.limit_reached() or ExitReason.STALLED), s.best.answer)


STEPS = (
    Step(
        "matrix_free",
        "`auto` chose a factor that does not fit in memory",
        "Starting again without a full factor",
        lambda s: s.too_large and s.settings.backend == "auto" and s.form.stored,
        use_matrix_free,
    ),
    Step(
        "cold start",
        "A warm start did not help",
        "Starting cold",
        lambda s: s.is_warm and not (s.best.is_proved or s.too_large),
        start_cold,
    ),
    Step(
        "stable",
        "With `backend='stable'`, the iterate has come near",
        "Handing over to the stable linearization",
        lambda s: (
            s.last.reason == ExitReason.HANDOVER
            or (s.settings.backend == "stable" and is_stuck(s) and s.workspace.internal_error < RECOVERY.fairly_near)
        ),
        take_stable_steps,
        tries=3,
        serves_helpers=False,
    ),
    Step(
        "whole problem",
        "Its steps have solved the presolved problem, but rounding spoils the way back",
        "Starting again without presolve",
        lambda s: "stable" in s.tried and fails_by_postsolve(s),
        lambda s: s.attempt(),
    ),
    Step(
        "leave stable",
        "Its steps have stalled",
        "Going back to the regular steps",
        lambda s: "stable" in s.tried and not s.best.is_proved,
        leave_stable,
        tries=3,
    ),
    Step(
        "early crossover",
        "Near the end of an LP, a linear system could not be solved accurately",
        "Crossing over to a vertex",
        lambda s: s.workspace.has_paused and not s.best.is_proved,
        cross_over_early,
    ),
    Step(
        "go on",
        "Those pivots took too long",
        "Going on with stronger regularization",
        lambda s: s.workspace.has_paused and not s.best.is_proved,
        lambda s: s.conclude(s.workspace.resume()),
    ),
    Step(
        "polish",
        "The run stalled near the optimum",
        "Solving on the active set of the best iterate",
        lambda s: stalled_near(s) and s.settings.polish in (None, True),
        polish_best,
        tries=5,
        serves_helpers=False,
    ),
    Step(
        "fallback",
        "The back end names another to turn to",
        "Starting again with another back end",
        lambda s: not s.best.is_proved and s.last.reason == ExitReason.STALLED and s.workspace.kkt.fallback,
        use_fallback,
    ),
    Step(
        "next unit",
        "x has grown towards sides that were too far to count",
        "Starting again in a larger unit",
        lambda s: is_stuck(s) and s.last.reason == ExitReason.WRONG_UNIT and s.workspace.scaling.in_next_unit(),
        lambda s: s.attempt(s.workspace.scaling.in_next_unit()),
        tries=20,
    ),
    Step(
        "crossover",
        "An LP has stalled, or its answer has rows that pass only because their terms are huge",
        "Crossing over to a vertex",
        lambda s: (is_stuck(s) or has_drifted(s)) and may_pivot(s),
        cross_over,
        serves_helpers=False,
    ),
    Step(
        "tilt",
        "Those pivots took too long",
        "Solving in the iterate's units with small costs that empty the cycles, and crossing over from there",
        lambda s: is_stuck(s) and may_pivot(s),
        cross_over_from_tilted,
        serves_helpers=False,
    ),
    Step(
        "correction",
        "The answer is right in norm, but not in every entry",
        "Solving for a correction of the entries that still fail",
        lambda s: is_stuck(s) and is_right_in_norm(s.last.answer.errors),
        lambda s: s.correct(s.last.answer.point),
        tries=5,
    ),
    Step(
        "drift",
        "An optimal answer has rows that pass only because their terms are huge",
        "Checking the answer without its drift",
        has_drifted,
        remove_drift,
    ),
    Step(
        "rescale",
        "The run stalled",
        "Starting again in units that fit the last iterate",
        has_finite_iterate,
        rescale,
    ),
    Step(
        "feasibility",
        "No iterate was feasible",
        "Looking for a feasible point",
        lambda s: is_far(s) and not s.was_feasible,
        seek_feasible_point,
        serves_helpers=False,
    ),
    Step(
        "least violation",
        "That search stalled too",
        "Looking for the least violation of the constraints",
        lambda s: is_far(s) and s.feasibility and not s.feasibility.is_proved,
        seek_least_violation,
        serves_helpers=False,
    ),
    Step(
        "descent",
        "The problem is feasible",
        "Looking for a direction of endless descent",
        lambda s: is_far(s) and s.was_feasible and s.form.q.any(),
        seek_descent,
        serves_helpers=False,
    ),
)
