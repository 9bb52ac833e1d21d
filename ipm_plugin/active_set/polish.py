"""Solves on a guessed active set, so that active sides hold exactly and other multipliers are zero."""

from ..ipm.loop import Engine
from ..ipm.outcome import Outcome
from ..linalg.limits import checkpoint
from .identification import ActiveSet

ROUNDING = 4e-15  # a residual or an error this small counts as none
STEPS, INSISTING_STEPS = 4, 12  # proximal steps with one factor
INSISTING_ROUNDS = 12
FALL, FEW = 0.5, 3  # rounds go on while the corrections of the guess fall by this factor, or are this few


def face_of(engine: Engine) -> ActiveSet:
    program = engine.program
    return ActiveSet(engine.it, program.q, program.lower, program.upper)


def last_step_face(engine: Engine) -> ActiveSet:
    face, stepper = face_of(engine), engine.stepper
    if stepper.primal_step:
        step = stepper.direction
        face.guess_from_step(step.ds, step.dw, stepper.primal_step, stepper.dual_step)
    else:
        face.guess_from_sizes(False)
    return face


def polished(engine: Engine, outcome: Outcome, insists: bool) -> Outcome:
    """The polished outcome if it verifies at least as well. The iterate must be the one that was judged."""
    rounds, steps = (INSISTING_ROUNDS, INSISTING_STEPS) if insists else (engine.backend.polish_rounds, STEPS)
    return (
        solve_on_face(engine, last_step_face(engine), rounds, steps, outcome.answer.residuals.error)
        or outcome
    )


def solve_on_face(engine: Engine, face: ActiveSet, rounds: int, steps: int, allowed: float) -> Outcome | None:
    """An optimal outcome with at most this error. Each round factors once, then corrects the guess."""
    before = float("inf")
    for _ in range(rounds):
        checkpoint()
        residual = project(engine, face, steps)
        flips, fault = face.review()
        if max(residual, fault) <= 1e3 * engine.tol:
            engine.it.split_multipliers()
            engine.measure()
            outcome = engine.termination.claim(is_exact=True)
            if outcome and outcome.answer.residuals.error <= max(allowed, ROUNDING):
                return outcome
        if not 0 < flips <= max(FALL * before, FEW) or residual == float("inf"):
            break
        before = flips
    return None


def project(engine: Engine, face: ActiveSet, steps: int) -> float:
    """Moves the iterate onto the face, and returns the residual that is left."""
    it, backend, step = engine.it, engine.backend, engine.stepper.spare.reduced
    active = face.linearize()
    engine.multiply()
    residual = face.aim()
    if residual <= ROUNDING:
        return residual
    backend.factor_active_set(it.diagonal, active)
    for taken in range(steps):
        backend.estimate(it.rhs, step)
        face.advance(step)
        engine.multiply()
        before, residual = residual, face.aim()
        if residual <= ROUNDING or (taken and not residual < 0.3 * before):
            break
    return residual
