"""What the stages of one solve share: its settings, its limits, and the record of its work."""

cimport cython
from libc.stdlib cimport free, realloc

from ..runtime.resources cimport new_resources
from ..runtime.system cimport now
from .exit_reason cimport CONTINUE, INTERRUPTED, ITERATION_LIMIT, TIME_LIMIT

import sys

from ..result import Iteration, Stats

HEADER = "iter       objective    primal      dual       gap        mu  step p  step d     time"


@cython.final
cdef class SolveContext:
    """One solve, through all of its runs. Counters only report: nothing reads them to decide, but `iterations`."""

    def __init__(self, settings, problem=None, name_of=None):
        self.name_of = name_of
        self.problem = problem
        self.sense = -1 if problem is not None and problem._maximize else 1
        self.settings = settings
        self.tol = settings.tol
        self.max_iter = min(settings.max_iter, 2**62)
        self.resources = new_resources(settings.time_limit, settings.memory_limit, settings.threads)
        self.started = self.resources.polled
        self.lap_started = self.resources.polled
        self.presolve = wish(settings.presolve)
        self.polish = wish(settings.polish)
        weight = settings.regularization
        self.regularization = 0 if weight == "adaptive" else -1 if weight == "fixed" else weight
        self.verbose = bool(settings.verbose)
        self.has_callback = settings.callback is not None
        self.fallbacks = []

    def __dealloc__(self):
        free(self.records)

    def __enter__(self):
        self.resources.__enter__()

    def __exit__(self, *error):
        """A result keeps its context for the history and the statistics, but not what may hold much."""
        self.settings = None
        self.problem = None
        self.name_of = None
        self.resources.close()

    cdef void book(self, Phase phase) noexcept nogil:
        """Books the time since the last call."""
        cdef double time = now()
        self.seconds[<int>phase] += time - self.lap_started
        self.lap_started = time

    cdef double count(self, const Effort* report) noexcept nogil:
        """Adds up a back end's work, and returns the report's ratio."""
        self.factorizations += report.factorizations
        self.float32_factorizations += report.float32_factorizations
        self.krylov_iterations += report.krylov_steps
        return report.ratio

    cdef int record(self, Record record) except -1 nogil:
        """One record feeds the history, the log and the callback."""
        cdef void* larger
        if self.recorded == self.room:
            larger = realloc(self.records, (2 * self.room + 10) * sizeof(Record))
            if not larger:
                return no_memory()
            self.records = <Record*>larger
            self.room = 2 * self.room + 10
        record.iteration = self.iterations
        record.time = now() - self.started
        record.objective *= self.sense
        self.records[self.recorded] = record
        self.recorded += 1
        return announce(self) if self.verbose or self.has_callback else 0

    cdef int note(self, const char* text) except -1 nogil:
        return say_bytes(self, text) if self.verbose else 0

    cdef ExitReason limit(self) noexcept nogil:
        if self.cancelled:
            return INTERRUPTED
        if now() >= self.resources.deadline:
            return TIME_LIMIT
        return ITERATION_LIMIT if self.iterations >= self.max_iter else CONTINUE

    def limit_reached(self):
        """An `ExitReason`, which is false if there is none."""
        return self.limit()

    def stop(self, cause):
        """The `ExitReason` after Ctrl-C, which is raised again later, or after a kernel ran out of time."""
        if isinstance(cause, KeyboardInterrupt):
            self.cancelled = True
            self.interruption = cause
        return <ExitReason>(INTERRUPTED if self.cancelled else TIME_LIMIT)

    @property
    def is_cancelled(self):
        return self.cancelled

    def lap(self, Phase phase):
        self.book(phase)

    def add_step(self, answer, double mu, double primal_step, double dual_step):
        """Counts and records a step that a finisher has taken."""
        cdef Record record = record_of(answer.objective, answer.errors[0], answer.errors[1], answer.errors[2])
        record.mu = mu
        record.primal_step = primal_step
        record.dual_step = dual_step
        self.iterations += 1
        self.record(record)

    def say(self, text):
        if self.verbose:
            stream = sys.stdout if isinstance(self.settings.verbose, int) else self.settings.verbose
            stream.write(text + "\n")
            if hasattr(stream, "flush"):
                stream.flush()

    def fell_back(self, note):
        if note not in self.fallbacks:
            self.fallbacks.append(note)
            self.say(f"Fallback: {note}.")

    @property
    def total_time(self):
        """Up to the last phase that was booked."""
        return self.lap_started - self.started

    def history(self):
        return [Iteration(**<dict>self.records[k]) for k in range(self.recorded)]

    def stats(self, polished):
        timings = {
            name.removesuffix("_TIME").lower(): self.seconds[<int>phase]
            for name, phase in (<object>Phase).__members__.items()
            if self.seconds[<int>phase]
        }
        setup_time = (
            self.seconds[<int>SCALING_TIME] + self.seconds[<int>PRESOLVE_TIME] + self.seconds[<int>ANALYSIS_TIME]
        )
        return Stats(
            backend=self.backend or "none",
            factorizations=self.factorizations,
            float32_factorizations=self.float32_factorizations,
            krylov_iterations=self.krylov_iterations,
            proximal_iterations=self.proximal_iterations,
            analyses=self.analyses,
            fallbacks=self.fallbacks,
            timings=timings,
            setup_time=setup_time,
            total_time=self.total_time,
            polished=polished,
            warm_started=self.warm_started,
            stable_iterations=self.stable_iterations,
            guarded_steps=self.guarded_steps,
            crossover_iterations=self.crossover_iterations,
        )


cdef Wish wish(setting) except *:
    return BY_DEFAULT if setting is None else ALWAYS if setting else NEVER


cdef int announce(SolveContext self) except -1 with gil:
    r = Iteration(**<dict>self.records[self.recorded - 1])
    if self.verbose:
        if self.recorded == 1:
            self.say(HEADER)
        self.say(
            "{0.iteration:4d} {0.objective:15.8e} {0.primal:9.2e} {0.dual:9.2e} {0.gap:9.2e} {0.mu:9.2e} "
            "{0.primal_step:7.4f} {0.dual_step:7.4f} {0.time:7.3f}s".format(r)
        )
    if self.has_callback and self.settings.callback(r):
        self.cancelled = True
    return 0


cdef int say_bytes(SolveContext self, const char* text) except -1 with gil:
    self.say(text.decode())
    return 0


cdef int no_memory() except -1 with gil:
    raise MemoryError
