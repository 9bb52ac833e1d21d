"""`solve` and `Solver`: the entry points."""

from typing import Any

import numpy as np

from . import __version__
from .data import inputs
from .data.checks import first_crossed
from .data.standard_form import StandardForm
from .driver import messages
from .driver.certificates import unsolved
from .driver.recovery import Memory, Strategy
from .driver.warm_start import WarmStart, WarmStartHistory
from .errors import InputError
from .ipm.context import SolveContext
from .ipm.outcome import Outcome
from .kkt.select import require_suitable
from .linalg import limits
from .problem import Problem
from .result import Result, Status
from .settings import Settings, backend_choice, overridden

SOLVED = Status.OPTIMAL, Status.OPTIMAL_INACCURATE
INACCURATE = 1e-5  # the largest error that a stalled solve may call optimal_inaccurate


def solve(problem: Problem, **settings: Any) -> Result:
    """Solves a problem once. The keywords are the fields of `Settings`."""
    return Solver(problem, **settings).solve()


class Solver:
    """Solves a problem again and again as its data changes, keeping the work that still applies."""

    def __init__(self, problem: Problem, **settings: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be an ipm_plugin.Problem, not {type(problem).__name__}")
        self._problem, self._settings = problem, Settings(**settings)
        self._memories: dict[tuple[Any, ...], Memory] = {}
        self._result: Result | None = None
        self._solution: WarmStart | None = None  # the last one, in arrays that the caller cannot change
        self._record = WarmStartHistory()

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def result(self) -> Result | None:
        """That of the last solve. After Ctrl-C it holds the best iterate."""
        return self._result

    def update(self, **fields: Any) -> None:
        """Replaces any of the problem's fields. Bad input leaves the solver as it was."""
        self._problem = self._problem._replace(fields)

    def solve(self, **settings: Any) -> Result:
        """Settings given here override the constructor's for this call only."""
        run, program = SolveContext(overridden(self._settings, settings)), self._problem._program
        require_suitable(program.P, program.A, run.settings)
        warm = self._warm_start(program, run.settings.warm_start)
        if run.settings.verbose:
            run.say(f"ipm-plugin {__version__}: {messages.describe_size(program)}")
        outer_limits = limits.current.set(run.limits)
        try:
            with np.errstate(all="ignore"):  # overflow ends in a status
                self._result = result = self._conclude(program, run, warm)
        finally:
            limits.current.reset(outer_limits)
        if result.status in SOLVED:
            self._solution = from_result(result, self._record)
            if not warm:
                self._record.cold_iterations = result.iterations
        if run.interruption:
            raise run.interruption
        return result

    def _warm_start(self, program: StandardForm, given: Any) -> WarmStart | None:
        if given is None or isinstance(given, int):
            return self._solution if given and self._solution and self._solution.fits(program) else None
        if not isinstance(given, Result):
            guess = inputs.finite_vector("warm_start", given)
            if guess.size != program.n:
                raise InputError(f"warm_start has {guess.size} entries, but q has {program.n}")
            return WarmStart(guess, None, False, WarmStartHistory())
        if (given.x.size, given.y.size) != (program.n, program.m):
            raise InputError(
                f"warm_start is the result of a problem with {given.x.size} variables "
                f"and {given.y.size} rows, but this one has {program.n} and {program.m}"
            )
        return (
            None
            if given.status in (Status.INFEASIBLE, Status.UNBOUNDED)
            else from_result(given, WarmStartHistory())
        )

    def _conclude(self, program: StandardForm, run: SolveContext, warm: WarmStart | None) -> Result:
        if (crossed := first_crossed(program.lower, program.upper)) >= 0:
            outcome = unsolved(program, Status.INFEASIBLE)
            return finish(program, outcome, messages.describe_crossing(program, crossed), run)
        outcome = self._outcome(program, run, warm)
        if outcome.status == Status.NUMERICAL_ERROR and outcome.error <= INACCURATE:
            outcome.status = Status.OPTIMAL_INACCURATE
        return finish(program, outcome, messages.describe_outcome(program, outcome, run.settings.tol), run)

    def _outcome(self, program: StandardForm, run: SolveContext, warm: WarmStart | None) -> Outcome:
        if run.settings.time_limit == 0:
            return unsolved(program, Status.TIME_LIMIT)
        key = backend_choice(run.settings)
        self._memories = {key: self._memories.get(key) or Memory()}
        try:
            return Strategy(program, run, self._memories[key]).solve(warm)
        except (KeyboardInterrupt, limits.OutOfTime) as cause:
            self._memories = {}
            return unsolved(program, run.stop(cause))


def from_result(result: Result, record: WarmStartHistory) -> WarmStart:
    return WarmStart(result.x.copy(), np.concatenate((result.z, result.y)), result.stats.polished, record)


def finish(program: StandardForm, outcome: Outcome, message: str, run: SolveContext) -> Result:
    answer, stats = outcome.answer, run.stats
    objective = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}.get(outcome.status, answer.objective)
    run.lap("verify")
    stats.backend = stats.backend or "none"
    stats.polished = answer.is_exact
    stats.total_time = run.elapsed
    stats.setup_time = sum(stats.timings.get(phase, 0.0) for phase in ("scaling", "presolve", "analysis"))
    run.say(
        f"{message}\nStatus {outcome.status}, objective {objective:.10g}, "
        f"{run.iterations} iterations, {stats.total_time:.3g} s"
    )
    x, dual = answer.point
    return Result(
        status=outcome.status,
        message=message,
        x=x,
        y=dual[program.n :],
        z=dual[: program.n],
        objective=objective,
        iterations=run.iterations,
        residuals=answer.residuals,
        certificate=outcome.certificate,
        stats=stats,
        history=run.history,
    )
