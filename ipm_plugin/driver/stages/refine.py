"""The third stage: solves again from what an inexact answer has shown, its errors or its sizes."""

from dataclasses import replace

import numpy as np

from ...data.answer import Point
from ...ipm.exit_reason import ExitReason
from ...linalg.types import norm
from ...parameters.tuning import RECOVERY
from ...preprocess.scaling import Scaling
from ..attempt import Outcome
from ..correction import Correction, scaling_around, without_drift
from ..search import Search, Step


def is_right_in_norm(errors: tuple[float, ...]) -> bool:
    return min(errors[:2]) <= RECOVERY.nearby and max(errors[:2]) < RECOVERY.fairly_near


def correct(s: Search, point: Point) -> None:
    """Solves for corrections of the point, while it is right in norm but not in every entry."""
    scaling = s.workspace.scaling
    for _ in range(RECOVERY.corrections):
        correction = Correction(scaling, s.verifier, point, s.tol)
        plain = Scaling.given(correction.form, np.ones(correction.form.lower.size), 1.0)
        step = s.helper(correction.form, RECOVERY.correction_tol, plain).best
        if step.certificate:
            if step.certificate.y is not None:
                s.prove(s.certifier(scaling).infeasibility(step.certificate.y))
            return
        answer = s.verifier.measured(correction.corrected(step.answer.point))
        if answer.error <= s.tol:
            s.note(Outcome(ExitReason.OPTIMAL, answer))
            return
        if not s.best.is_proved and answer.error < s.best.answer.error:
            s.best = replace(s.best, answer=answer)
        if not is_right_in_norm(answer.errors) or s.context.limit_reached():
            return
        point = answer.point


def remove_drift(s: Search) -> None:
    if point := without_drift(s.verifier, s.best.answer.point):
        correct(s, point)


def has_finite_iterate(s: Search) -> bool:
    return s.is_stuck and s.workspace.has_started and norm(np.concatenate(s.workspace.last_point())) < np.inf


STEPS = (
    Step(
        "correction",
        "Solving for a correction of the entries that still fail",
        lambda s: s.is_stuck and is_right_in_norm(s.last.answer.errors) and not s.form.cones,
        lambda s: correct(s, s.last.answer.point),
        tries=5,
    ),
    Step("drift", "Checking the answer without its drift", lambda s: s.has_drifted and not s.form.cones, remove_drift),
    Step(
        "rescale",
        "Starting again in units that fit the last iterate",
        has_finite_iterate,
        lambda s: s.attempt(scaling_around(s.verifier, s.workspace.last_point())),
    ),
)
