"""`solve_many`: independent problems, side by side on threads or on the workers of a cluster."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import chain, islice
from threading import Event
from typing import Any

import numpy as np

from .backends import AUTO
from .data.layer import Layer
from .driver.workspace import Workspace, run_ahead
from .errors import InputError
from .ipm.context import SolveContext
from .kkt.suitability import require_suitable
from .problem import Problem
from .result import Residuals, Result, Stats, Status
from .runtime.limits import OutOfTime
from .runtime.resources import Resources, clock
from .runtime.threads import blas_threads
from .settings import Settings, overridden, settings_from
from .solver import Solver
from .verify.sides import reconciled

ItemOutcome = Result | Exception | None  # of an item: an error took its place, or Ctrl-C came before its turn
ProblemSource = Callable[[range], Iterable[Problem | Exception]]

EMPTY = Problem([])

# A thread takes one group of items at a time. The groups depend on the problems alone, and so do the results.
LONGEST_GROUP = 64
GROUP_ENTRIES = 200_000  # of the problems in one group, so that large ones are shared out singly
LEAST_GROUPS = 32
SMALL = 5000  # entries, up to which several problems are solved in one stretch without the GIL
LANES = 8, 16  # at least and at most so many, and between those a quarter of a group, so that analyses are shared
POLL = 0.05  # seconds between two looks for Ctrl-C
PROGRESS = 1.0  # and between two lines of progress


def solve_many(problems: Iterable[Problem], settings: Settings | None = None, **options: Any) -> list[Result]:
    """Solve independent problems side by side.

    Each problem is solved on one thread, and no result depends on the number of threads. Ctrl-C ends the call
    early: it returns what is done, and the other problems have the status "interrupted".

    Parameters
    ----------
    problems : iterable of Problem
        They need have nothing in common. Neighbours with the same pattern share its analysis.
    settings : Settings, optional
        The settings of each solve, with three differences. `threads` is the number of problems that are solved at
        once, the workers of `cluster` solve whole problems, and `verbose` shows the progress.
    **options
        Any fields of `Settings`. They override `settings`.

    Returns
    -------
    list of Result
        In the order of the problems. A solve that runs out of memory has the status "numerical_error" and that
        error as its message. Any other error, such as a callback's, ends the batch and is raised.

    Raises
    ------
    InputError
        Before anything is solved, if an item is no `Problem` or a setting does not suit it.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> problems = [ipm.Problem(q=[1, 2], A=[[1, 1]], l=need, lb=0, ub=2) for need in (1, 3, 5)]
    >>> [(str(r.status), round(r.objective, 6)) for r in ipm.solve_many(problems)]
    [('optimal', 1.0), ('optimal', 4.0), ('infeasible', inf)]
    """
    settings = settings_from(settings, options)
    if not isinstance(problems, Iterable):
        raise InputError(f"problems must be a list of ipm_plugin.Problem, not {type(problems).__name__}")
    items = list(problems)
    local = overridden(settings, {"cluster": None})
    for k, problem in enumerate(items):
        if not isinstance(problem, Problem):
            raise InputError(f"problems[{k}] must be an ipm_plugin.Problem, not {type(problem).__name__}")
        try:
            require_suitable(problem._form, local)
            if not isinstance(settings.warm_start, int):
                Solver(problem)._warm_start(problem._form, settings.warm_start)
        except InputError as error:
            raise InputError(f"problems[{k}]: {error}") from None
    size = max((entries_of(problem) for problem in items), default=0)
    outcomes = solve_batch(len(items), size, lambda group: items[group.start : group.stop], settings, Layer())
    return [as_result(outcome, p.n, p.m, p.h.size) for outcome, p in zip(outcomes, items, strict=True)]


def entries_of(problem: Problem) -> int:
    form = problem._form
    return int(form.n + form.m + form.A.nnz + form.P.nnz)


def as_result(outcome: ItemOutcome, n: int, m: int, cone_rows: int) -> Result:
    """An item that was not solved has NaN for all numbers."""
    if isinstance(outcome, Result):
        return outcome
    status = Status.INTERRUPTED if outcome is None else Status.NUMERICAL_ERROR
    if isinstance(outcome, OutOfTime):
        status = Status.TIME_LIMIT
    message = "Interrupted before this problem's turn." if outcome is None else f"{type(outcome).__name__}: {outcome}"
    x, y, z, w = (np.full(size, np.nan) for size in (n, m, n, cone_rows))
    return Result(status, message, x, y, z, np.nan, 0, Residuals(np.nan, np.nan, np.nan), None, Stats(), [], w=w)


class Crew:
    """Solves groups of items, on any number of threads, until it is stopped."""

    def __init__(self, settings: Settings, size: int, length: int, layer: Layer) -> None:
        start = False if isinstance(settings.warm_start, int) else settings.warm_start
        self.settings = overridden(settings, {"threads": 1, "cluster": None, "verbose": False, "warm_start": start})
        self.layer = layer
        self.is_stopped = False
        self.busy: list[list[Solver]] = []
        is_plain = start is False and not (settings.crossover or settings.callback or settings.time_limit is not None)
        lanes = int(np.clip(length // 4, *LANES))
        self.lanes = lanes if is_plain and settings.backend == AUTO.name and size <= SMALL else 1

    def solve(self, items: Iterable[Problem | Exception]) -> list[ItemOutcome]:
        """Item k goes to solver k mod `lanes`, which keeps its analysis for the next."""
        solvers = [Solver(EMPTY) for _ in range(self.lanes)]
        self.busy.append(solvers)
        outcomes: list[ItemOutcome] = []
        waiting = iter(items)
        while not self.is_stopped and (turn := list(islice(waiting, self.lanes))):
            contexts = self.started(solvers, turn)
            for solver, item, context in zip(solvers, turn, contexts, strict=False):
                outcomes.append(item if isinstance(item, Exception) else self.finished(solver, item, context))
        self.busy.remove(solvers)
        return outcomes

    def started(self, solvers: list[Solver], turn: list[Problem | Exception]) -> list[SolveContext | None]:
        """With several lanes, makes the first run of each problem."""
        contexts: list[SolveContext | None] = [None] * len(turn)
        runs = []
        for k, item in enumerate(turn):
            if self.lanes > 1 and isinstance(item, Problem) and item._form.stored:
                form, conflict = reconciled(item._form, True)
                if conflict < 0:
                    contexts[k] = context = SolveContext(self.settings, item)
                    runs.append((solvers[k]._workspace, form, context))
        with suppress(MemoryError):  # `finished` runs into it again, for the item that it belongs to
            run_ahead(runs, self.settings)
        return contexts

    def finished(self, solver: Solver, problem: Problem, context: SolveContext | None) -> ItemOutcome:
        solver._problem = problem
        solver._result = None
        solver.layer = self.layer
        try:
            return solver._solve(self.settings, context)
        except KeyboardInterrupt:
            self.is_stopped = True
            return solver.result
        except MemoryError as error:
            solver._workspace = Workspace()
            return error.with_traceback(None)

    def stop(self) -> None:
        self.is_stopped = True
        for solver in chain(*self.busy):
            solver._interrupt()


def solve_batch(count: int, size: int, source: ProblemSource, settings: Settings, layer: Layer) -> list[ItemOutcome]:
    """`source` makes the problems of a group, which have about `size` entries each. A generator runs on any thread."""
    length = max(min(GROUP_ENTRIES // max(size, 1), count // LEAST_GROUPS, LONGEST_GROUP), 1)
    groups = [range(first, min(first + length, count)) for first in range(0, count, length)]
    crew = Crew(settings, size, length, layer)
    progress = Progress(count, settings.verbose)
    futures: list[Future[list[ItemOutcome]]] = []
    listed = Event()  # work starts only then, so that Ctrl-C cannot come between a result and its place in `futures`
    seen: set[Future[list[ItemOutcome]]] = set()
    unsolved: ItemOutcome = None

    def is_done(seconds: float) -> bool:
        done, pending = wait([future for future in futures if future not in seen], seconds, FIRST_EXCEPTION)
        seen.update(done)
        for future in done:
            outcomes_of(future, 0)  # an error ends the batch at once
        progress.show(count - length * len(pending))
        return not pending or crew.is_stopped

    def heed_time_limit(unserved: float) -> None:
        if settings.time_limit is not None and unserved > max(settings.time_limit, 1.0):
            raise OutOfTime("no worker came within time_limit")

    with ExitStack() as stack:
        resources = stack.enter_context(Resources(threads=settings.threads))
        try:
            if settings.cluster is None:
                pool = stack.enter_context(ThreadPoolExecutor(resources.threads, "ipm-plugin-batch", listed.wait))
                stack.enter_context(blas_threads(1))
                futures.extend(pool.submit(crew.solve, source(group)) for group in groups)
                listed.set()
                while not is_done(POLL):
                    pass
            else:
                from .linalg.blocks.workers import connect, has_workers, wait_until

                client = connect(settings.cluster)
                remote = client.get_executor(pure=False)
                futures.extend(remote.submit(crew.solve, list(source(group))) for group in groups)
                wait_until(is_done, lambda: has_workers(client), "the cluster has had no worker", heed_time_limit)
        except OutOfTime as error:
            unsolved = error
        except KeyboardInterrupt:
            crew.stop()
        finally:
            listed.set()
            wind_up(crew, futures)
        outcomes: list[ItemOutcome] = [unsolved] * count
        for group, future in zip(groups, futures, strict=False):
            if not future.cancelled():
                found = outcomes_of(future, len(group))
                outcomes[group.start : group.start + len(found)] = found
    progress.sum_up(outcomes)
    return outcomes


def outcomes_of(future: Future[list[ItemOutcome]], count: int) -> list[ItemOutcome]:
    """Lack of memory fails only this group. Any other error is raised."""
    error = future.exception()
    return [error] * count if isinstance(error, MemoryError) else future.result()


def wind_up(crew: Crew, futures: list[Future[list[ItemOutcome]]]) -> None:
    """Ends the work that is left. A second Ctrl-C must not lose what is done."""
    while not all(future.done() for future in futures):
        with suppress(KeyboardInterrupt):
            running = [future for future in futures if not future.cancel()]
            crew.stop()
            wait(running, POLL)


class Progress:
    """What `verbose` shows of a batch."""

    def __init__(self, count: int, verbose: Any) -> None:
        self.count = count
        self.stream = None if not verbose else sys.stdout if isinstance(verbose, int) else verbose
        self.started = clock()
        self.shown = self.started

    def show(self, done: int) -> None:
        if clock() > self.shown + PROGRESS:
            self.shown = clock()
            self.say(max(done, 0), "")

    def sum_up(self, outcomes: list[ItemOutcome]) -> None:
        if self.stream is not None:
            statuses = Counter(as_result(outcome, 0, 0, 0).status for outcome in outcomes)
            listed = ", ".join(f"{number} {status}" for status, number in statuses.most_common())
            self.say(self.count - statuses[Status.INTERRUPTED], f": {listed}" if listed else "")

    def say(self, done: int, more: str) -> None:
        if self.stream is not None:
            self.stream.write(f"{done} of {self.count} problems done in {clock() - self.started:.1f} s{more}\n")
            if hasattr(self.stream, "flush"):
                self.stream.flush()
