"""The second stage: from where the loop has stalled to an exact answer, by pivots."""

from contextlib import suppress

from ...data.answer import Point
from ...preprocess.scaling import Scaling
from .. import auxiliary
from ..pivoting import pivot_from, pivot_in_presolved
from ..search import RecoveryStep, Search
from ..units import typical_units
from ..workspace import Workspace


def may_pivot(s: Search) -> bool:
    return s.is_main and s.form.is_stored_lp and s.first.has_started and s.first.kkt.leaves_room_for_pivots


def cross_over(s: Search, effort: float = 1, start: Point | None = None) -> None:
    work = effort * max(2 * s.first.cold_work, 5e8)  # counted work
    with suppress(MemoryError):
        if found := pivot_from(start or s.last.answer.point, s.first, s.context, work):
            if s.backend.build or s.backend.finisher:  # the user has asked for a method
                name = s.workspace.kkt.name
                error = s.last.answer.error
                s.context.fell_back(f"{name} stalled at an error of {error:.0e}; crossover finished")
            s.note(found)


def cross_over_early(s: Search) -> None:
    """If the pivots take too long, the run goes on with stronger regularization."""
    if s.settings.crossover or not s.first.transformation.is_presolved:
        cross_over(s)
    else:
        work = max(0.7 * s.first.cold_work, 3e7)  # counted work
        with suppress(MemoryError):
            if found := pivot_in_presolved(s.last.answer.point, s.first, s.context, work):
                s.note(found)
    if not s.best.is_proved:
        s.context.say("Going on with stronger regularization.")
        s.conclude(s.workspace.resume())


def cross_over_from_tilted(s: Search) -> None:
    sides, cost = typical_units(s.first.scaling, s.last.answer.point)
    form = auxiliary.tilted(s.form, sides[: s.form.n] / cost)
    workspace = Workspace(Scaling.given(form, sides, cost), 60)  # it must first grow to its answer
    helper = s.helper(form, 1e-7, workspace, may_presolve=True)
    if not s.context.limit_reached():
        cross_over(s, 30, (s if helper.last.certificate else helper).last.answer.point)  # with far more work


STEPS = (
    RecoveryStep(
        "early crossover",
        "Crossing over to a vertex",
        lambda s: s.workspace.has_paused and not s.best.is_proved,
        cross_over_early,
    ),
    RecoveryStep("crossover", "Crossing over to a vertex", lambda s: s.is_stuck and may_pivot(s), cross_over),
    RecoveryStep(
        "tilt",
        "Solving again with small random costs, so that the optimum is nearly a vertex",
        lambda s: s.is_stuck and may_pivot(s),
        cross_over_from_tilted,
    ),
)
