"""Ends an LP at a vertex or at an exact ray: after the interior iteration, or from the last basis."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..data.answer import Point
from ..data.standard_form import StandardForm
from ..errors import setting
from ..finish.simplex import Ending
from ..ipm.context import Phase, SolveContext
from ..ipm.exit_reason import ExitReason
from ..linalg.types import Array
from ..parameters.tuning import SIMPLEX
from ..preprocess.transformation import Transformation
from ..runtime.limits import OutOfTime
from .attempt import Outcome
from .certificates import infeasibility, unboundedness
from .vertex import Vertex
from .workspace import Workspace


def pivot_from(
    start: Point | Array, workspace: Workspace, context: SolveContext, most_work: float, seeks_rays: bool = True
) -> Outcome | None:
    """From a point or from the states of a basis, within this much counted work. None if nothing was proved."""
    if isinstance(start, Point):
        workspace.vertex = None
    with pivoting(workspace, context, most_work) as vertex:
        if isinstance(start, Point):
            vertex.cross_over(start)
        else:
            vertex.take(start)
        found = proved_outcome(vertex, context.tol, seeks_rays)
    if found and found.states is not None and (context.settings.crossover or not isinstance(start, Point)):
        vertex.keep()
        workspace.vertex = vertex
    return found


def pivot_in_presolved(start: Point, workspace: Workspace, context: SolveContext, most_work: float) -> Outcome | None:
    """An optimum alone, without a basis, from the smaller problem that the iteration solved."""
    with pivoting(workspace, context, most_work, workspace.transformation) as vertex:
        vertex.cross_over(start)
        found = proved_outcome(vertex, context.tol, False)
    return found and Outcome(found.reason, found.answer)


@contextmanager
def pivoting(
    workspace: Workspace, context: SolveContext, most_work: float, presolved: Transformation | None = None
) -> Iterator[Vertex]:
    """A tableau, for which the factor makes room, and whose pivots are recorded. The last one serves for the same A."""
    if workspace.has_started:
        workspace.kkt.release_factor()
    vertex = workspace.vertex
    workspace.vertex = None
    if presolved or not (vertex and vertex.renew(context.tol, most_work)):
        vertex = Vertex(workspace.scaling, workspace.verifier, context.tol, most_work, presolved)
    try:
        yield vertex
    finally:
        context.crossover_iterations += vertex.pivots
        context.say(f"{vertex.pivots} pivots.")
        context.lap(Phase.CROSSOVER_TIME)
        workspace.pivoting_work = vertex.work


def proved_outcome(vertex: Vertex, tol: float, seeks_rays: bool) -> Outcome | None:
    """A vertex that fails the test on the original data is improved with tighter tolerances, which follow its sizes."""
    scaling = vertex.scaling
    for _ in range(3):
        ending = vertex.optimize()
        for _ in range(40):  # rays that prove nothing
            if ending == Ending.NO_ENTERING and seeks_rays and (proof := infeasibility(scaling, vertex.ray())):
                return Outcome(ExitReason.INFEASIBILITY_RAY, vertex.answer(), proof)
            if ending == Ending.NO_LEAVING and seeks_rays and (proof := unboundedness(scaling, vertex.ray())):
                return Outcome(ExitReason.DESCENT_RAY, vertex.answer(), proof)
            if ending in (Ending.AT_OPTIMUM, Ending.GAVE_UP):
                break
            ending = vertex.resume()
        if ending != Ending.AT_OPTIMUM:
            return None
        if (answer := vertex.answer()).error <= tol:
            return Outcome(ExitReason.OPTIMAL, answer, states=vertex.states())
        vertex.fit_tolerances(answer.point, SIMPLEX.tightening)
    return None


def at_vertex(interior: Outcome, workspace: Workspace, context: SolveContext) -> Outcome:
    """An optimal vertex, or else the interior answer. Unasked, crossover may take only part of a cold solve's work."""
    context.say("Crossing over to a vertex.")
    work = np.inf if context.settings.crossover else SIMPLEX.warm_share * workspace.cold_work
    if workspace.limits_crossover:
        work = max(SIMPLEX.unasked_share * workspace.cold_work, SIMPLEX.negligible_work)
    try:
        if not context.is_cancelled and (found := pivot_from(interior.answer.point, workspace, context, work, False)):
            return found
        within = " in half the work of the solve" if workspace.limits_crossover else ""
        cause = "was interrupted" if context.is_cancelled else f"found no vertex that meets tol{within}"
    except (KeyboardInterrupt, OutOfTime) as limit:
        is_late = context.stop(limit) == ExitReason.TIME_LIMIT
        cause = f"reached {setting('time_limit')}" if is_late else "was interrupted"
    except MemoryError as error:
        cause = f"ran out of memory ({error})"
    if context.settings.crossover:
        context.fell_back(f"crossover {cause}; the interior answer stands")
    if workspace.limits_crossover or not context.settings.crossover:
        workspace.basis_pause = SIMPLEX.longest_pause
    return interior


def from_last_basis(form: StandardForm, states: Array, workspace: Workspace, context: SolveContext) -> Outcome | None:
    """Pivots for as long as that is cheaper than the last interior solve. After misses, some solves do not try."""
    context.say("Starting from the last basis.")
    try:
        workspace.scale(form, context)
        found = pivot_from(states, workspace, context, SIMPLEX.warm_share * workspace.cold_work)
    except (KeyboardInterrupt, OutOfTime) as limit:
        context.stop(limit)
        return None
    except MemoryError:
        found = None
    workspace.basis_misses = 0 if found else workspace.basis_misses + 1
    workspace.basis_pause = min(2**workspace.basis_misses // 4, SIMPLEX.longest_pause)
    return found if found and found.reason != ExitReason.DESCENT_RAY else None  # that still needs a feasible point
