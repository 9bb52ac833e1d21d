"""Runs the engine until something is proved: once for most programs, and on helper programs when that fails."""

from dataclasses import replace

import numpy as np

from .engine.loop import Engine
from .engine.run import Run
from .engine.termination import Outcome
from .newton.backend import Backend
from .newton.select import build_backend
from .program import Point, Program
from .referee import Referee, measured
from .result import Status
from .threads import all_cores, blas_threads
from .transform.scaling import Scaling


class Strategy:
    def __init__(self, run: Run, kept: list[Backend]) -> None:
        self.run, self.kept = run, kept

    def solve(self, program: Program) -> Outcome:
        outcome = self.solve_in_fitting_units(program)
        if outcome.status == Status.UNBOUNDED or (
            outcome.status == Status.NUMERICAL_ERROR and not outcome.was_feasible
        ):
            return self.settle_feasibility(program, outcome)
        return outcome

    def settle_feasibility(self, program: Program, outcome: Outcome) -> Outcome:
        """Without an objective, the engine finds a feasible point or a proof that there is none."""
        self.run.say("Looking for a feasible point.")
        found = self.solve_in_fitting_units(program.without_objective())
        if found.status == Status.INFEASIBLE:
            return replace(found, answer=outcome.answer)
        if found.status == Status.OPTIMAL:
            if outcome.status != Status.UNBOUNDED:
                return replace(outcome, was_feasible=True)
            point = Point(found.answer.point.x, np.zeros_like(found.answer.point.dual))
            return replace(outcome, answer=measured(program, point))
        return replace(outcome, status=found.status, certificate=None)

    def solve_in_fitting_units(self, program: Program) -> Outcome:
        """Starts from the smallest plausible unit of x, and moves up while x outgrows it."""
        least_unit, best = -np.inf, None
        while True:
            scaling = Scaling(program, least_unit)
            self.run.lap("scaling")
            referee = Referee(program, scaling)
            outcome = self.attempt(scaling.program, referee)
            if outcome.status != Status.NUMERICAL_ERROR:
                return outcome
            best = outcome if best is None or outcome.error < best.error else best
            if not outcome.x_norm > referee.x_limit:
                return best
            least_unit = scaling.next_unit + 1
            self.run.say("x has outgrown its unit; starting again with a larger one.")

    def attempt(self, scaled: Program, referee: Referee) -> Outcome:
        backend = self.backend_for(scaled)
        self.run.lap("analysis")
        with blas_threads(self.run.settings.threads or all_cores()):
            return Engine(scaled, backend, referee, self.run).solve()

    def backend_for(self, scaled: Program) -> Backend:
        run = self.run
        backend = next((b for b in self.kept if b.fits(scaled.P, scaled.A)), None)
        if backend:
            backend.load(scaled.P, scaled.A)
        else:
            backend = build_backend(scaled.P, scaled.A, run.settings)
            self.kept[:] = [backend, *self.kept[:1]]
            run.stats.analyses += 1
        backend.stats = run.stats
        run.stats.backend = run.stats.backend or backend.name
        if run.settings.verbose:
            run.say(f"Back end {backend.name}: {backend.describe()}")
        return backend
