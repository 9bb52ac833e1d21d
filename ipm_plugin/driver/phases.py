"""The phases of one run of the engine: a start, the iteration, and what finishes it."""

from ..active_set.polish import polished
from ..ipm.initial_point import cold_start
from ..ipm.loop import Engine
from ..ipm.outcome import Outcome
from ..linalg.limits import OutOfTime
from ..result import Status
from .warm_start import WarmStart, warm_outcome

STALLED = Status.NUMERICAL_ERROR
HANDOVER = 1e-6  # `stable` takes the last iterate whose error is at least this
NEAR = 1e-6  # from a stall with a smaller error, the finishers are tried
SHARPENINGS = 5
BORDERED_SIZE = 3e4  # variables and rows beyond which an LU factor is not tried unasked


def run_phases(engine: Engine, finishes: bool, warm: WarmStart | None) -> Outcome:
    """Helper programs go without the finishers. A warm start that does not help ends as a stall."""
    outcome = None
    try:
        if not warm:
            outcome = from_cold(engine, finishes)
        elif not (outcome := warm_outcome(engine, warm)):
            return engine.termination.give_up(STALLED)
        return finished(engine, outcome) if finishes else outcome
    except (KeyboardInterrupt, OutOfTime) as cause:
        status = engine.run.stop(cause)
        return outcome if outcome and outcome.status == Status.OPTIMAL else engine.termination.give_up(status)


def from_cold(engine: Engine, finishes: bool) -> Outcome:
    cold_start(engine.it, engine.program, engine.backend, engine.stepper.direction)
    engine.begin()
    return with_stable(engine) if finishes and engine.run.settings.backend == "stable" else engine.iterate()


def by_stable(engine: Engine, has_basis: bool) -> Outcome:
    from ..stable.step import StablePhase  # SuperLU is slow to import

    return StablePhase(engine, has_basis).solve()


def with_stable(engine: Engine) -> Outcome:
    it, level = engine.it, max(HANDOVER, 100 * engine.tol)
    state = it.save()
    while not is_near(engine, level):
        state = it.save()
        if outcome := engine.verdict() or engine.step():
            if outcome.status != STALLED or engine.termination.best_error > 1e-3:
                return outcome
            break
    it.restore(state)
    outcome = by_stable(engine, has_basis=True)
    if outcome.status != STALLED:
        return outcome
    engine.run.fell_back(
        f"stable stalled at an error of {outcome.error:.0e}, which points to degeneracy; "
        f"{engine.backend.name} took over"
    )
    it.restore(state)
    engine.begin()
    return engine.iterate()


def is_near(engine: Engine, level: float) -> bool:
    """In the scaled program, or on the original data."""
    error = engine.termination.measure_error()
    return error < level or (error < 1e-2 and engine.referee.answer(engine.point()).residuals.error < level)


def finished(engine: Engine, outcome: Outcome) -> Outcome:
    settings = engine.run.settings
    may_polish = settings.polish is None or settings.polish
    if outcome.status == STALLED and engine.termination.best_error < NEAR and settings.backend == "auto":
        outcome = rescued(engine, outcome, may_polish)
    if outcome.status == Status.OPTIMAL and may_polish and not engine.it.size:  # presolve solved it
        outcome = engine.termination.claim(is_exact=True) or outcome
    if outcome.status == Status.OPTIMAL and may_polish and engine.it.sides and not outcome.answer.is_exact:
        if engine.termination.has_given_up:
            engine.load(engine.termination.best)
        outcome = insist(engine, outcome) if settings.polish else polished(engine, outcome, insists=False)
        engine.run.lap("polish")
    return outcome


def insist(engine: Engine, outcome: Outcome) -> Outcome:
    """When a guess of the active set fails, further iterations sharpen it."""
    it = engine.it
    for _ in range(SHARPENINGS):
        state, is_interior = it.save(), it.s.all() and it.w[: it.sides].all()
        if (outcome := polished(engine, outcome, insists=True)).answer.is_exact or not is_interior:
            break
        it.restore(state)
        engine.measure()
        if engine.run.limit_reached() or engine.step():
            break
    return outcome


def rescued(engine: Engine, stalled: Outcome, may_polish: bool) -> Outcome:
    """Where the regular engine stops short of `tol`: the active set, then for an LP the stable system."""
    it, backend, best = engine.it, engine.backend, engine.termination.best
    if not backend.polish_rounds:  # no factor fits
        return stalled
    engine.load(best)
    if may_polish and (outcome := polished(engine, stalled, insists=True)).status == Status.OPTIMAL:
        return outcome
    if backend.is_quadratic or it.size > BORDERED_SIZE:
        return stalled
    engine.load(best)
    it.lift(1e-8)
    outcome = by_stable(engine, has_basis=False)
    if outcome.status == Status.OPTIMAL:
        engine.run.fell_back(f"{backend.name} stalled at an error of {stalled.error:.0e}; stable finished")
    return outcome
