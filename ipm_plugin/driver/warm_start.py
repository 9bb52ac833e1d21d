"""Warm starts: the last active set first, then a recentred iterate, and a cold start when that is losing."""

from dataclasses import dataclass

import numpy as np

from ..active_set.identification import ActiveSet
from ..active_set.polish import face_of, last_step_face, solve_on_face
from ..data.standard_form import Point, StandardForm
from ..ipm.initial_point import estimate_multipliers
from ..ipm.loop import Engine
from ..ipm.outcome import Outcome
from ..linalg.types import Vector
from ..result import Status

ROUNDS, STEPS = 8, 6  # of active sets, and of proximal steps on each
FAR = 20.0  # an old solution with a larger scaled residual is no help
FLOOR = 0.2  # of that residual: how far slacks and multipliers are lifted off zero
EARLY_QP, EARLY_LP = 1e-3, 3e-5  # the errors from which the new active set is worth a try
LATER = 1e-2  # by this factor the error must fall before another
LONGEST_PAUSE = 8  # solves that go without the active set, after it has failed again and again


@dataclass
class WarmStartHistory:
    """How a solver's starts have fared."""

    cold_iterations: int = 30
    misses: int = 0  # of the active set, in a row
    pause: int = 0

    def may_try_active_set(self) -> bool:
        self.pause -= 1
        return self.pause < 0

    def note_active_set(self, hit: bool) -> None:
        self.misses = 0 if hit else self.misses + 1
        self.pause = min(2 ** (self.misses - 2), LONGEST_PAUSE) if self.misses > 1 else 0


@dataclass
class WarmStart:
    """In the user's units, so that it outlives any change of scaling or presolve."""

    x: Vector
    dual: Vector | None  # None for a guess of x alone
    is_exact: bool
    record: WarmStartHistory

    def fits(self, program: StandardForm) -> bool:
        return self.x.size == program.n and (self.dual is None or self.dual.size == program.lower.size)


def warm_outcome(engine: Engine, warm: WarmStart) -> Outcome | None:
    """None if the engine should start cold."""
    it, run = engine.it, engine.run
    dual = np.zeros(engine.referee.original.lower.size) if warm.dual is None else warm.dual
    engine.load(point := engine.referee.carry(Point(warm.x, dual)))
    engine.measure()
    if warm.dual is None and it.primal_norm <= FAR:
        estimate_multipliers(it, engine.program, engine.backend, engine.stepper.direction)
        engine.load(point := Point(point.x, it.dual.copy()))
        engine.measure()
    residual = max(it.primal_norm, it.dual_norm, float(np.sqrt(it.mu)))
    if not residual <= FAR:
        return None
    if engine.backend.polish_rounds and warm.record.may_try_active_set():
        face = face_of(engine)
        face.guess_from_sizes(warm.is_exact)
        face.forget_weights()
        outcome = try_face(engine, face)
        warm.record.note_active_set(outcome is not None)
        if outcome:
            run.say("The warm start's active set gave the solution.")
            engine.report(0.0, 0.0, 0.0, 0.0)
            return outcome
        engine.load(point)
    run.say("Starting warm.")
    it.lift(min(max(FLOOR * residual, 1e-6), 1.0))
    engine.begin()
    return while_winning(engine, warm.record.cold_iterations)


def try_face(engine: Engine, face: ActiveSet) -> Outcome | None:
    """Correcting a wrong guess works for QPs. An LP's next vertex needs a ratio test."""
    outcome = solve_on_face(engine, face, ROUNDS if engine.backend.is_quadratic else 1, STEPS, engine.tol)
    engine.run.lap("polish")
    return outcome


def while_winning(engine: Engine, cold_iterations: int) -> Outcome | None:
    """Gives up on steps that jam at the boundary, or on a run that a cold start would have ended by now."""
    stepper, left, taken = engine.stepper, 1.0, 0
    may_finish = engine.backend.polish_rounds and engine.run.settings.polish is not False
    level = EARLY_QP if engine.backend.is_quadratic else EARLY_LP
    while not (outcome := engine.verdict() or engine.step()):
        left, taken = left * (1 - min(stepper.primal_step, stepper.dual_step)), taken + 1
        if (taken >= 5 and left > 0.5) or (taken > cold_iterations and engine.termination.error > 1e-4):
            return None
        if may_finish and engine.termination.measure_error() < level:
            if outcome := finish_early(engine):
                return outcome
            level = LATER * engine.termination.measure_error()
    return None if outcome.status == Status.NUMERICAL_ERROR else outcome


def finish_early(engine: Engine) -> Outcome | None:
    """Near the optimum, the round of polishing that would follow anyway can replace the last iterations."""
    state = engine.it.save()
    if not (outcome := try_face(engine, last_step_face(engine))):
        engine.it.restore(state)
        engine.measure()
    return outcome
