"""The second stage: from where the loop has stalled to an exact answer, by polishing or by pivots."""

from contextlib import suppress

from ...data.answer import Point
from ...ipm.exit_reason import ExitReason
from ...parameters.tuning import RECOVERY
from ...preprocess.scaling import Scaling
from .. import auxiliary
from ..pivoting import pivot_from, pivot_in_presolved
from ..search import Search, Step
from ..units import typical_units
from ..workspace import Workspace


def may_polish(s: Search) -> bool:
    is_near = s.workspace.internal_error < RECOVERY.nearby and s.last.reason == ExitReason.STALLED
    is_wanted = s.is_main and s.backend.adapts and s.settings.polish in (None, True)
    return not s.best.is_proved and is_near and is_wanted and s.workspace.kkt.polish_rounds > 0


def polish(s: Search) -> None:
    if s.workspace.polish(s.tol):
        s.conclude(ExitReason.OPTIMAL)


def may_pivot(s: Search) -> bool:
    return s.is_main and s.form.is_stored_lp and s.first.has_started and s.first.kkt.leaves_room_for_pivots


def cross_over(s: Search, effort: float = 1, start: Point | None = None) -> None:
    work = effort * max(RECOVERY.pivoting_share * s.first.cold_work, RECOVERY.least_pivoting)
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
        work = max(RECOVERY.early_share * s.first.cold_work, RECOVERY.least_early)
        with suppress(MemoryError):
            if found := pivot_in_presolved(s.last.answer.point, s.first, s.context, work):
                s.note(found)
    if not s.best.is_proved:
        s.context.say("Going on with stronger regularization.")
        s.conclude(s.workspace.resume())


def cross_over_from_tilted(s: Search) -> None:
    sides, cost = typical_units(s.first.scaling, s.last.answer.point)
    form = auxiliary.tilted(s.form, sides[: s.form.n] / cost)
    workspace = Workspace(Scaling.given(form, sides, cost), RECOVERY.tilted_patience)
    helper = s.helper(form, RECOVERY.tilted_tol, workspace, may_presolve=True)
    if not s.context.limit_reached():
        cross_over(s, RECOVERY.insisting, s.last.answer.point if helper.last.certificate else helper.last.answer.point)


STEPS = (
    Step(
        "early crossover",
        "Crossing over to a vertex",
        lambda s: s.workspace.has_paused and not s.best.is_proved,
        cross_over_early,
    ),
    Step("polish", "Solving on the active set of the best iterate", may_polish, polish, tries=5),
    Step("crossover", "Crossing over to a vertex", lambda s: s.is_stuck and may_pivot(s), cross_over),
    Step(
        "tilt",
        "Solving again with small random costs, so that the optimum is nearly a vertex",
        lambda s: s.is_stuck and may_pivot(s),
        cross_over_from_tilted,
    ),
)
