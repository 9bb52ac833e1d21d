"""Runs the engine until something is proved: mostly once, and on helper programs when that fails."""

from dataclasses import dataclass, field, replace

import numpy as np

from .engine import rays
from .engine.loop import Engine
from .engine.outcome import Outcome
from .engine.phases import STALLED, run_phases
from .engine.run import Run
from .engine.warm import WarmStart
from .linalg.limits import FactorTooLarge, OutOfTime
from .linalg.threads import blas_threads
from .newton.backend import Backend
from .newton.select import build_backend
from .program import Point, Program
from .referee import Referee, measured, unsolved
from .result import Status
from .settings import overridden
from .transform import auxiliary
from .transform.presolve import may_pay, presolve
from .transform.scaling import Scaling

RAY_TOL = 1e-13  # asked of the helper programs whose solutions are rays
NEARLY = 1e-6  # a stalled solve with an error under this has an optimum, so it has no ray


@dataclass
class Memory:
    """What a solver keeps from one solve for the next."""

    backends: list[Backend] = field(default_factory=list)
    scaling: Scaling | None = None


class Strategy:
    def __init__(self, program: Program, run: Run, memory: Memory) -> None:
        self.program, self.run, self.memory, self.kept = program, run, memory, memory.backends
        self.settings = run.settings  # with another back end after a fallback
        self.feasibility: Outcome | None = None

    def solve(self, warm: WarmStart | None) -> Outcome:
        outcome = (warm and self.solve_warm(warm)) or self.solve_cold()
        return self.with_feasible_point(outcome) if outcome.status == Status.UNBOUNDED else outcome

    def solve_warm(self, warm: WarmStart) -> Outcome | None:
        """None if it does not help, and then nothing of it reaches the cold solve."""
        if self.settings.backend == "stable":
            return None
        scaling = self.memory.scaling = Scaling(self.program, like=self.memory.scaling)
        outcome = self.attempt(self.presolved(scaling), self.settings.tol, warm)
        if outcome.status == STALLED:
            self.run.say("The warm start does not help, so this solve starts cold.")
            return None
        self.run.stats.warm_started = True
        return outcome

    def solve_cold(self) -> Outcome:
        program, tol = self.program, self.settings.tol
        scaling = self.memory.scaling = Scaling(program)
        outcome = self.attempt(referee := self.presolved(scaling), tol)
        if referee.reduction and outcome.status == STALLED and not outcome.outgrown:
            self.run.say("Starting again without presolve.")
            outcome = better(self.attempt(Referee(program, scaling), tol), outcome)
        if outcome.status == STALLED and outcome.error > NEARLY:
            # This comes before a larger unit, in which a conflict among small sides would pass for rounding.
            outcome = self.look_for_rays(scaling, outcome)
        return self.retry_in_other_units(program, scaling, outcome, tol)

    def presolved(self, scaling: Scaling) -> Referee:
        self.run.lap("scaling")
        wanted = may_pay(self.program) if self.settings.presolve is None else self.settings.presolve
        reduction = presolve(scaling.program) if wanted else None
        self.run.lap("presolve")
        if reduction:
            self.run.say(f"Presolve leaves {reduction.program.n} variables and {reduction.program.m} rows.")
        return Referee(self.program, scaling, reduction)

    def fall_back(self, referee: Referee, tol: float, stalled: Outcome) -> Outcome:
        name, fallback = self.backend.name, self.backend.fallback
        if not fallback:
            return stalled
        note = f"{name} stalled at an error of {stalled.error:.0e}; {fallback} took over"
        before = self.settings, self.kept
        self.settings, self.kept = overridden(self.settings, {"backend": fallback}), []
        try:
            outcome = self.attempt(referee, tol)
        except FactorTooLarge:
            self.settings, self.kept = before
            return stalled
        self.run.fell_back(note)
        return better(outcome, stalled)

    def look_for_rays(self, scaling: Scaling, stalled: Outcome) -> Outcome:
        program = self.program
        if not stalled.was_feasible:
            found = self.settle_feasibility()
            if found.status not in (Status.OPTIMAL, STALLED):
                return replace(stalled, status=found.status, certificate=found.certificate)
            stalled.was_feasible = found.status == Status.OPTIMAL
        if stalled.outgrown or not stalled.was_feasible or not program.q.any():
            return stalled
        self.run.say("Looking for a direction of endless descent.")
        direction = self.solve_helper(auxiliary.steepest_ray(scaling.program), RAY_TOL).answer.point.x
        certificate, _ = rays.unboundedness(scaling.program, Referee(program, scaling), direction)
        return replace(stalled, status=Status.UNBOUNDED, certificate=certificate) if certificate else stalled

    def settle_feasibility(self) -> Outcome:
        """Without an objective, the engine finds a feasible point or a proof that there is none."""
        if self.feasibility is None:
            self.run.say("Looking for a feasible point.")
            program = self.program.without_objective()
            self.feasibility = found = self.solve_helper(program, self.run.settings.tol)
            if found.status == STALLED:
                self.run.say("Looking for the least violation of the constraints.")
                scaling = Scaling(program)
                helper = auxiliary.least_violation(scaling.program)
                dual = self.solve_helper(helper, RAY_TOL).answer.point.dual
                y = dual[dual.size - program.m :]
                if certificate := rays.infeasibility(scaling.program, Referee(program, scaling), y)[0]:
                    self.feasibility = replace(found, status=Status.INFEASIBLE, certificate=certificate)
        return self.feasibility

    def with_feasible_point(self, descent: Outcome) -> Outcome:
        program, found = self.program, self.settle_feasibility()
        if found.status != Status.OPTIMAL:
            return replace(descent, status=found.status, certificate=found.certificate)
        point = Point(found.answer.point.x, np.zeros(program.n + program.m))
        return replace(descent, answer=measured(program, point))

    def solve_helper(self, program: Program, tol: float) -> Outcome:
        scaling = Scaling(program)
        return self.retry_in_other_units(program, scaling, self.attempt(Referee(program, scaling), tol), tol)

    def retry_in_other_units(
        self, program: Program, scaling: Scaling, outcome: Outcome, tol: float
    ) -> Outcome:
        """After a stall, starts again in the units that the iterates point to. Keeps the best outcome."""
        best, guesses = outcome, 2
        while outcome.status == STALLED and not self.run.limit_reached():
            shifts = [unit_shift(size) for size in outcome.sizes]
            if outcome.outgrown:
                scaling = Scaling(program, scaling.next_unit)
            elif guesses and any(shifts):
                scaling = Scaling(program, scaling.unit + shifts[0], scaling.cost_unit + shifts[1])
                guesses -= 1
            else:
                break
            self.run.say("Starting again in units that fit the iterates better.")
            outcome = self.attempt(Referee(program, scaling), tol)
            best = better(outcome, best)
        return replace(best, status=self.run.limit_reached() or STALLED) if best.status == STALLED else best

    def attempt(self, referee: Referee, tol: float, warm: WarmStart | None = None) -> Outcome:
        try:
            return self.run_engine(referee, tol, warm)
        except FactorTooLarge as cause:
            if self.settings.backend != "auto" or not referee.program.stored:
                raise
            self.run.fell_back(f"{cause}; matrix_free took over")
        self.kept.clear()
        self.settings, self.kept = overridden(self.settings, {"backend": "matrix_free"}), []
        self.run.stats.backend = "matrix_free"
        return self.run_engine(referee, tol, warm)

    def run_engine(self, referee: Referee, tol: float, warm: WarmStart | None) -> Outcome:
        self.run.lap("scaling")
        try:
            self.backend = backend = self.backend_for(referee.program)
        except (KeyboardInterrupt, OutOfTime) as cause:
            self.kept.clear()  # one may be half loaded
            return unsolved(referee.original, self.run.stop(cause))
        self.run.lap("analysis")
        with blas_threads(backend.useful_threads(self.run.limits.threads)):
            engine = Engine(referee.program, backend, referee, self.run, tol)
            outcome = run_phases(engine, referee.original is self.program, warm)
        if outcome.status == STALLED and not outcome.outgrown and not warm:
            return self.fall_back(referee, tol, outcome)
        return outcome

    def backend_for(self, scaled: Program) -> Backend:
        run = self.run
        backend = next((b for b in self.kept if b.adopt(scaled.P, scaled.A)), None)
        if not backend:
            backend = build_backend(scaled.P, scaled.A, self.settings, scaled.free)
            self.kept[:] = [backend, *self.kept[:1]]
            run.stats.analyses += 1
        backend.stats = run.stats
        if not run.stats.backend:
            run.stats.backend = backend.name if self.settings.backend == "auto" else self.settings.backend
        if run.settings.verbose:
            reason = f", since {backend.reason}" if backend.reason else ""
            run.say(f"Back end {backend.name}{reason}: {backend.describe()}")
        return backend


def better(new: Outcome, stalled: Outcome) -> Outcome:
    best = new if new.status == Status.OPTIMAL or new.certificate or new.error < stalled.error else stalled
    status = best.status if new.status == STALLED else new.status
    return replace(best, status=status, was_feasible=new.was_feasible or stalled.was_feasible)


def unit_shift(size: float) -> int:
    """The bits by which a unit should move, given the largest entry of a solution in that unit."""
    bits = int(np.frexp(size)[1]) - 4
    return 0 if abs(bits) < 6 or bits < -24 else max(bits, -8)  # a solution at zero says nothing of the unit
