"""The time, memory and threads of one solve, for code that runs without the GIL."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from .system cimport atomic_increment, atomic_load, atomic_replace, atomic_store, now, wait

from contextlib import ExitStack
from contextvars import ContextVar
from functools import partial

from . import limits, workers
from . import threads as thread_control

cdef extern from "pythread.h" nogil:
    unsigned long PyThread_get_thread_ident() noexcept

cdef double CLOCK_WORK = 2e5  # counted nanoseconds between two looks at the clock
cdef double POLL = 0.03  # seconds between two looks for Ctrl-C, each of which takes the GIL
cdef double SMALL = 2**26  # bytes that are granted without asking the system

current = ContextVar("resources", default=None)


@cython.final
cdef class Resources:
    """Limits, scratch memory and a team of threads. `with resources:` makes them those of the present solve.

    The team runs a task in a fixed number of parts. Any member may take any part, so the result does not depend
    on which threads are awake.
    """

    def __init__(self, time_limit=None, memory_limit=None, threads=None):
        configure(self, time_limit, memory_limit, threads)

    def __enter__(self):
        self.token = current.set(self)
        return self

    def __exit__(self, *error):
        self.close()

    cdef int close(self) except -1:
        """Sends the team to sleep, and gives BLAS its own thread count back."""
        current.reset(self.token)
        atomic_increment(&self.team)
        try:
            if self.exits is not None:
                self.exits.close()
        finally:
            if self.blas is not None:
                self.blas.close()
        self.scratch.clear()
        self.token = None
        self.exits = None
        self.blas = None
        self.members = 0
        return 0

    cdef bint expired(self, double work) noexcept nogil:
        """Counts work, and says whether the deadline or Ctrl-C has ended the solve. Any thread may ask."""
        cdef double time
        if <size_t>PyThread_get_thread_ident() == self.owner:
            self.pending += work
            if self.pending >= CLOCK_WORK:
                self.pending = 0
                time = now()
                if time > self.deadline:
                    atomic_store(&self.stopped, True)
                elif time > self.polled + POLL:
                    self.polled = time
                    poll_signals(self)
        return atomic_load(&self.stopped)

    cdef int check(self, double work) except -1 nogil:
        """Raises what `expired` has found."""
        return raise_cause(self) if self.expired(work) else 0

    cdef int reserve(self, double size, const char* what) except -1 nogil:
        return require_memory(self, size, what) if size + self.beside > SMALL or 0 < self.memory < size else 0

    cdef int thread_count(self) except -1 nogil:
        return self.allowed_threads or look_up_threads(self)

    cdef int start_team(self, int count) except -1 with gil:
        """Makes the team at least this large, with the caller as its first member."""
        self.exits = self.exits or ExitStack()
        while max(self.members, 1) < min(count, self.thread_count()):
            self.members = max(self.members, 1) + 1
            if not workers.lend(self.exits, partial(self.serve, self.team, self.members - 1)):
                break
        return 0

    def serve(self, long team, int member):
        cdef long turns = 0
        cdef long seen = 0
        with nogil:
            while atomic_load(&self.team) == team:
                if atomic_load(&self.generation) == seen:
                    turns += 1
                    wait(turns)
                else:
                    seen = atomic_load(&self.generation)
                    turns = 0
                    self.take_parts(seen, member)

    cdef void run(self, Task task, void* data, int parts) noexcept nogil:
        """Calls task(data, part) for each part, and returns when all are done."""
        cdef long generation = self.generation + 1
        cdef long turns = 0
        cdef int part
        if self.members < 2 or parts < 2:
            for part in range(parts):
                task(data, part)
            return
        self.task = task
        self.task_data = data
        self.parts = parts
        self.finished = 0
        for part in range(parts):
            atomic_store(&self.claimed[part], generation)
        atomic_store(&self.generation, generation)
        self.take_parts(generation, 0)
        while atomic_load(&self.finished) < parts:
            turns += 1
            wait(turns)
            self.expired(10 if turns < 40000 else CLOCK_WORK)

    cdef void take_parts(self, long generation, int member) noexcept nogil:
        """A member takes its own part first, whose data is in its cache, and then any that is left."""
        cdef int parts = self.parts
        cdef int k, part
        for k in range(parts):
            part = (member + k) % parts
            if atomic_load(&self.claimed[part]) == generation and atomic_replace(&self.claimed[part], generation, 0):
                self.task(self.task_data, part)
                atomic_increment(&self.finished)

    cdef int limit_blas(self, bint is_threaded) except -1 with gil:
        """BLAS may use this solve's threads, or only one, until the solve ends."""
        self.blas = self.blas or ExitStack()
        self.blas.close()
        self.blas.enter_context(thread_control.blas_threads(self.thread_count() if is_threaded else 1))
        return 0

    def interrupt(self):
        """Ends the solve as Ctrl-C would. Any thread may call it."""
        self.cause = KeyboardInterrupt()
        atomic_store(&self.stopped, True)

    def at_exit(self, callback):
        """Calls it when the solve ends."""
        self.exits = self.exits or ExitStack()
        self.exits.callback(callback)

    @property
    def threads(self):
        return self.thread_count()

    @property
    def memory_allowed(self):
        return self.memory or limits.available_memory()


cdef int configure(Resources self, time_limit, memory_limit, threads) except -1:
    self.scratch = Arena.__new__(Arena)
    self.owner = <size_t>PyThread_get_thread_ident()
    self.polled = now()
    self.deadline = INFINITY if time_limit is None else self.polled + <double>time_limit
    self.memory = memory_limit or 0
    self.allowed_threads = min(threads or 0, MOST_THREADS)
    return 0


cdef Resources new_resources(time_limit, memory_limit, threads):
    cdef Resources self = Resources.__new__(Resources)
    configure(self, time_limit, memory_limit, threads)
    return self


cdef Resources current_resources():
    """Those of the present solve. Outside one there is no limit, and one thread."""
    cdef Resources found = current.get()
    if found is None or found.owner != <size_t>PyThread_get_thread_ident():
        return new_resources(None, None, 1)
    return found


# A `with gil` block would make its function take the GIL on every return, so each rare case has a function.

cdef void poll_signals(Resources self) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        self.cause = error
        atomic_store(&self.stopped, True)


cdef int raise_cause(Resources self) except -1 with gil:
    cause = self.cause
    self.cause = None
    self.stopped = False
    raise cause or limits.OutOfTime


cdef int require_memory(Resources self, double size, const char* what) except -1 with gil:
    limits.require(size, what.decode(), self.memory or None, self.beside)
    return 0


cdef int look_up_threads(Resources self) except -1 with gil:
    self.allowed_threads = min(thread_control.default_count(), MOST_THREADS)
    return self.allowed_threads


def clock():
    """Seconds, on the clock that deadlines use."""
    return now()


def checkpoint():
    """Raises OutOfTime after the present solve's deadline. Long loops in Python call this."""
    cdef Resources found = current.get()
    if found is not None and now() > found.deadline:
        raise limits.OutOfTime


def reserve(size, what):
    """Raises FactorTooLarge unless so many bytes fit."""
    current_resources().reserve(size, what.encode())


def present():
    return current_resources()


@cython.final
cdef class InUse:
    """Refuses a second `with` block while one is open. The GIL makes the test and the mark one step."""

    cdef str owner
    cdef bint is_open

    def __init__(self, str owner):
        self.owner = owner

    def __enter__(self):
        if self.is_open:
            raise RuntimeError(
                f"{self.owner} is being solved or changed, by another thread or by the call that runs this callback. "
                "Give each its own copy."
            )
        self.is_open = True

    def __exit__(self, kind, error, traceback):
        self.is_open = False
