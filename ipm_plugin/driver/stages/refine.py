"""The last stage: solves again from what an inexact answer has shown of the problem's sizes and faces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...cones.geometry import signed
from ...data.answer import Point
from ...data.standard_form import StandardForm
from ...ipm.exit_reason import ExitReason
from ...linalg.sparse import Sparse
from ...linalg.types import Vector, norm
from ...parameters.tuning import RECOVERY
from ...preprocess.scaling import Scaling
from ..attempt import Outcome
from ..certificates import infeasibility_by
from ..closed_cones import Flattened, most_room, restored
from ..search import RecoveryStep, Search
from ..units import scaling_around


def may_flatten(s: Search) -> bool:
    """The faces of a semidefinite cone are not flat."""
    has_flat_faces = bool(s.form.cones and not s.form.cones.has_matrices)
    return s.is_stuck and has_flat_faces and (s.has_rescaled or not s.was_feasible)


def flatten_closed_cones(s: Search) -> None:
    """A flat face may close further cones, as in the tower of them that stands for x^0.3."""
    levels: list[Flattened] = []
    form = s.form
    while form.cones and (flat := closed_cones_of(s, form)):
        levels.append(flat)
        form = flat.form
    if not levels:
        return
    s.closed_entry = levels[0].closed_entry
    found = s.solved_helper(form, is_exact=True)
    if found.reason == ExitReason.OPTIMAL:
        answer = s.verifier.measured(restored(levels, found.answer.point, s.tol))
        s.note(Outcome(ExitReason.OPTIMAL if answer.error <= s.tol else ExitReason.STALLED, answer))


def closed_cones_of(s: Search, form: StandardForm) -> Flattened | None:
    """Entries that can leave zero are dropped, until the rest cannot. A conflict of signs alone shows here too."""
    assert form.cones
    is_zero = signed(form.cones)
    units = 1 / Scaling(form).sides
    while is_zero.any():
        room = s.helper(most_room(form, is_zero, units), s.tol, is_exact=True).best
        if form is s.form and room.certificate and room.certificate.y is not None:
            s.prove(infeasibility_by(form, room.certificate.y))
        if room.reason != ExitReason.OPTIMAL:
            break
        is_open = room.answer.x[form.n :] > 0
        if not is_open.any():
            return Flattened(form, is_zero, np.delete(room.answer.dual, slice(form.n, room.answer.x.size)))
        is_zero[is_zero] = ~is_open
    return None


def may_rescale(s: Search) -> bool:
    """Once after any stall, and again after each run that has converged in its own units."""
    is_due = s.is_stuck and (not s.has_rescaled or s.workspace.internal_error < RECOVERY.nearby)
    return is_due and s.workspace.has_started and norm(np.concatenate(s.workspace.last_point())) < np.inf


def rescale(s: Search) -> None:
    s.has_rescaled = True
    before = s.workspace.last_point()
    s.attempt(scaling_around(s.workspace.scaling, s.verifier, before))
    if s.is_stuck and s.workspace.has_started:
        for point in limits_of(before, s.workspace.last_point(), s.first.scaling):
            if s.is_stuck and (answer := s.verifier.measured(point)).error <= s.tol:
                s.note(Outcome(ExitReason.OPTIMAL, answer))


def limits_of(before: Point, after: Point, scaling: Scaling) -> Iterator[Point]:
    """Small entries may tend to zero: those that went on falling in the second run, or else all of them.

    Where the whole objective does, as with an exact fit in Σ|r|³, no interior point has a small relative gap.
    """
    x, dual = (np.where(2 * np.abs(new) < np.abs(old), 0.0, new) for old, new in zip(before, after, strict=True))
    sizes = np.abs(after.x) * scaling.sides[: x.size]
    yield Point(np.where(sizes < RECOVERY.vanishing, x, after.x), dual)
    form = scaling.original
    if not (form.cones and isinstance(form.A, Sparse)):
        return
    A = form.A.to_scipy()
    (rows,) = np.nonzero(form.lower[form.n :] == form.upper[form.n :])
    x = meeting(A[rows], form.upper[form.n + rows], after.x * (sizes >= RECOVERY.vanishing))
    dual_sizes = np.abs(after.dual) / scaling.sides
    is_large = dual_sizes >= np.sqrt(RECOVERY.vanishing) * norm(dual_sizes)  # a cone's tail falls only as a root
    columns = sp.hstack((sp.eye_array(form.n), A.T))
    yield Point(x, meeting(columns, -form.q - form.P.matvec(x), after.dual * is_large))


def meeting(M: Any, sides: Vector, v: Vector) -> Vector:
    """v after the least relative change with which Mv = sides. Its zeros stay."""
    from scipy.sparse.linalg import lsqr

    change: Vector = lsqr(M @ sp.diags_array(v), sides - M @ v, atol=0, btol=0, iter_lim=200)[0]
    return v + v * change


STEPS = (
    RecoveryStep(
        "closed cones",
        "Looking for cones that the constraints close",
        may_flatten,
        flatten_closed_cones,
    ),
    RecoveryStep("rescale", "Starting again in units that fit the last iterate", may_rescale, rescale, tries=4),
)
