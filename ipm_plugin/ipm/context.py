"""What the stages of one solve share: its clock, its limits, and the record of its iterations."""

import sys
from math import inf
from time import perf_counter

from ..linalg.limits import Limits
from ..linalg.threads import all_cores
from ..result import Iteration, Stats, Status
from ..settings import Settings

HEADER = "iter       objective    primal      dual       gap        mu  step p  step d     time"


class SolveContext:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.stats = Stats()
        self.history: list[Iteration] = []
        self.iterations = 0
        self.started = self.lap_started = perf_counter()
        self.cancelled = False
        self.interruption: KeyboardInterrupt | None = None  # to raise again once the result is kept
        seconds = settings.time_limit
        self.limits = Limits(
            inf if seconds is None else self.started + seconds,
            settings.memory_limit,
            settings.threads or all_cores(),
        )

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.started

    def lap(self, phase: str) -> None:
        """Books the time since the last lap."""
        now, timings = perf_counter(), self.stats.timings
        timings[phase] = timings.get(phase, 0.0) + now - self.lap_started
        self.lap_started = now

    def say(self, line: str) -> None:
        if verbose := self.settings.verbose:
            stream = sys.stdout if isinstance(verbose, int) else verbose
            stream.write(line + "\n")
            getattr(stream, "flush", lambda: None)()

    def fell_back(self, note: str) -> None:
        self.stats.fallbacks.append(note)
        self.say(f"Fallback: {note}.")

    def record(self, r: Iteration) -> None:
        """One record feeds the history, the log and the callback."""
        if self.settings.verbose:
            if not self.history:
                self.say(HEADER)
            self.say(
                f"{r.iteration:4d} {r.objective:15.8e} {r.primal:9.2e} {r.dual:9.2e} {r.gap:9.2e} "
                f"{r.mu:9.2e} {r.primal_step:7.4f} {r.dual_step:7.4f} {r.time:7.3f}s"
            )
        self.history.append(r)
        if self.settings.callback is not None and self.settings.callback(r):
            self.cancelled = True

    def stop(self, cause: BaseException) -> Status:
        """The status after Ctrl-C, or after a kernel ran out of time."""
        if not isinstance(cause, KeyboardInterrupt):
            return Status.TIME_LIMIT
        self.cancelled, self.interruption = True, cause
        return Status.INTERRUPTED

    def limit_reached(self) -> Status | None:
        if self.cancelled:
            return Status.INTERRUPTED
        if perf_counter() >= self.limits.deadline:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if self.iterations >= self.settings.max_iter else None
