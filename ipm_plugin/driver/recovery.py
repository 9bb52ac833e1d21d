"""Runs the engine until something is proved: mostly once, and on helper programs when that fails."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..data.verify import unit_floors
from ..ipm.context import SolveContext
from ..ipm.loop import Engine
from ..ipm.outcome import Outcome
from ..kkt.interface import KKTSolver
from ..kkt.select import build_backend
from ..linalg.limits import FactorTooLarge, OutOfTime
from ..linalg.threads import blas_threads
from ..preprocess.scaling import Scaling
from ..preprocess.transformation import may_pay, presolve
from ..result import Residuals, Status
from ..settings import overridden
from . import auxiliary
from .certificates import Referee, floors_of, measured, unsolved
from .correction import correction_for, without_drift
from .phases import STALLED, run_phases
from .warm_start import WarmStart

RAY_TOL = 1e-13  # asked of the helper programs whose solutions are rays
REFINEMENTS, CORRECTION_TOL = 3, 1e-9
ROUNDING = 1e-14  # an error that no recovery can lower
NEARLY = 1e-6  # a stalled solve with an error under this has an optimum, so it has no ray


@dataclass
class Memory:
    """What a solver keeps from one solve for the next."""

    backends: list[KKTSolver] = field(default_factory=list)
    scaling: Scaling | None = None


class Strategy:
    def __init__(self, program: StandardForm, run: SolveContext, memory: Memory) -> None:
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
        self.floors = floors_of(self.program, scaling)
        outcome = self.attempt(self.presolved(scaling), self.settings.tol, warm)
        if outcome.status == STALLED:
            self.run.say("The warm start does not help, so this solve starts cold.")
            return None
        self.run.stats.warm_started = True
        return outcome

    def solve_cold(self) -> Outcome:
        program, tol = self.program, self.settings.tol
        scaling = self.memory.scaling = Scaling(program)
        floors = self.floors = floors_of(program, scaling)
        outcome = self.attempt(referee := self.presolved(scaling), tol)
        if outcome.status == STALLED and outcome.error < ROUNDING:
            return outcome
        outcome = self.refined(referee, outcome, tol)
        outcome = self.retry_in_other_units(referee, outcome, tol, 1)
        if referee.reduction and outcome.status == STALLED:
            self.run.say("Starting again without presolve.")
            referee = Referee(program, floors, scaling)
            outcome = better(self.refined(referee, self.attempt(referee, tol), tol), outcome)
        if outcome.status == STALLED and outcome.error > NEARLY:
            outcome = self.look_for_rays(scaling, outcome)
        return self.retry_in_other_units(referee, outcome, tol, 2)

    def refined(self, referee: Referee, outcome: Outcome, tol: float) -> Outcome:
        """Corrects an answer that is right in norm but not in every entry, or one that has drifted."""
        program, floors, answer = referee.original, referee.floors, outcome.answer
        if outcome.status == STALLED and is_right_in_norm(answer.residuals):
            return self.corrected(referee, outcome, tol)
        if outcome.status != Status.OPTIMAL or not answer.errors.excused.any():
            return outcome
        x = without_drift(program, floors, answer.point.x, answer.errors.excused[program.n :])
        if x is None:
            return outcome
        start = Outcome(STALLED, measured(program, floors, Point(x, answer.point.dual)))
        found = self.corrected(referee, start, tol)
        return found if found.status in (Status.OPTIMAL, Status.INFEASIBLE) else outcome

    def corrected(self, referee: Referee, outcome: Outcome, tol: float) -> Outcome:
        program, floors, scaling, answer = referee.original, referee.floors, referee.scaling, outcome.answer
        for _ in range(REFINEMENTS):
            self.run.say("Solving for a correction of the entries that still fail.")
            correction = correction_for(scaling, floors, answer.point, answer.errors, tol)
            helper = correction.program
            units = Scaling.plain(helper, np.ones(helper.lower.size))
            step = self.attempt(Referee(helper, unit_floors(helper), units), CORRECTION_TOL)
            if step.certificate:
                plain, ray = Referee(program, floors, scaling), step.certificate
                if ray.y is not None and (certificate := plain.infeasibility(ray.y)):
                    return replace(outcome, status=Status.INFEASIBLE, certificate=certificate)
                break
            answer = measured(program, floors, scaling.undo(correction.corrected(step.answer.point)))
            error = answer.residuals.error
            status = Status.OPTIMAL if error <= tol else self.run.limit_reached() or STALLED
            outcome = better(Outcome(status, answer, error, last=outcome.last), outcome)
            if outcome.status != STALLED or not is_right_in_norm(answer.residuals):
                break
        return outcome

    def presolved(self, scaling: Scaling) -> Referee:
        self.run.lap("scaling")
        wanted = may_pay(self.program) if self.settings.presolve is None else self.settings.presolve
        reduction = presolve(scaling.program) if wanted else None
        self.run.lap("presolve")
        if reduction:
            self.run.say(f"Presolve leaves {reduction.program.n} variables and {reduction.program.m} rows.")
        return Referee(self.program, self.floors, scaling, reduction)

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
        certificate = Referee(program, self.floors, scaling).unboundedness(direction)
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
                if certificate := Referee(program, self.floors, scaling).infeasibility(y):
                    self.feasibility = replace(found, status=Status.INFEASIBLE, certificate=certificate)
        return self.feasibility

    def with_feasible_point(self, descent: Outcome) -> Outcome:
        program, found = self.program, self.settle_feasibility()
        if found.status != Status.OPTIMAL:
            return replace(descent, status=found.status, certificate=found.certificate)
        point = Point(found.answer.point.x, np.zeros(program.n + program.m))
        return replace(descent, answer=measured(program, self.floors, point))

    def solve_helper(self, program: StandardForm, tol: float) -> Outcome:
        scaling = Scaling(program)
        referee = Referee(program, floors_of(program, scaling), scaling)
        return self.retry_in_other_units(
            referee, self.refined(referee, self.attempt(referee, tol), tol), tol, 2
        )

    def retry_in_other_units(self, referee: Referee, outcome: Outcome, tol: float, guesses: int) -> Outcome:
        """After a stall, starts again in the units that the iterates point to. Keeps the best outcome."""
        best, program, floors, scaling = outcome, referee.original, referee.floors, referee.scaling
        while outcome.status == STALLED and not self.run.limit_reached():
            if outcome.outgrown and scaling.next_unit is not None and scaling.unit < scaling.next_unit <= 500:
                scaling = Scaling(program, scaling.next_unit)
            elif guesses and outcome.last and np.isfinite(outcome.last.x.sum() + outcome.last.dual.sum()):
                x, y = outcome.last.x, outcome.last.dual[program.n :]
                scaling = Scaling.around(
                    program, np.abs(x) + floors.primal[: x.size], np.abs(y) + floors.multipliers
                )
                guesses -= 1
            else:
                break
            self.run.say("Starting again in units that fit the iterates better.")
            referee = Referee(program, floors, scaling)
            outcome = self.refined(referee, self.attempt(referee, tol), tol)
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

    def backend_for(self, scaled: StandardForm) -> KKTSolver:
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


def is_right_in_norm(errors: Residuals) -> bool:
    return min(errors.primal, errors.dual) <= NEARLY and max(errors.primal, errors.dual) < 1e-3


def better(new: Outcome, stalled: Outcome) -> Outcome:
    best = new if new.status == Status.OPTIMAL or new.certificate or new.error < stalled.error else stalled
    status = best.status if new.status == STALLED else new.status
    was_feasible = new.was_feasible or stalled.was_feasible
    return replace(best, status=status, was_feasible=was_feasible, outgrown=new.outgrown, last=new.last)
