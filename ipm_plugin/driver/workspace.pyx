"""The path of an ordinary solve, from checked data to a verified answer, in one call without the GIL."""

cimport cython
from libc.math cimport INFINITY

from ..data.standard_form cimport Form, StandardForm
from ..data.verify cimport Verifier, answer_to_python
from ..ipm.context cimport (
    ALWAYS, ANALYSIS_TIME, BY_DEFAULT, CONTINUE, FAILED, NEVER, OPTIMAL, PRESOLVE_TIME, SCALING_TIME, STALLED, VERIFY_TIME,
    Exit, SolveContext, Wish,
)
from ..ipm.loop cimport InteriorPoint, WarmStartHistory
from ..ipm.step cimport Stepper
from ..kkt.interface cimport KKTSolver
from ..kkt.select cimport AUTO, STABLE, Backend, Selection
from ..linalg.memory cimport Mark, data_of, doubles_of, new_doubles
from ..linalg.resources cimport Resources
from ..parameters.compiled cimport POLISH, SIMPLEX, TERMINATION, WARM
from ..preprocess.presolve cimport may_pay
from ..preprocess.scaling cimport NO_UNIT, Scaling
from ..preprocess.transformation cimport Transformation

from ..data.answer import Point
from ..linalg.limits import OutOfTime
from ..settings import BACKENDS, backend_choice

cdef dict BACKEND_NUMBERS = {name: number for number, name in enumerate(BACKENDS)}


cdef struct Guess:
    # A warm start in the user's units. Without x it is a cold start, and without `dual` a guess of x alone.
    const double* x
    const double* dual
    bint is_polished


@cython.final
cdef class Workspace:
    """All that runs on one problem need. A solver keeps its own, so a re-solve reuses the analysis and the memory.

    Given a scaling and a verifier, it solves that scaled problem. Otherwise each run scales its problem itself.
    The methods that run the loop return the number of an `ExitReason`.
    """

    cdef readonly Scaling scaling
    cdef readonly Verifier verifier
    cdef readonly Transformation transformation
    cdef readonly bint has_started
    cdef public double pivoting_work  # counted, of the last crossover
    cdef public int basis_misses, basis_pause  # as `WarmStartHistory` has them for active sets
    cdef double interior_work
    cdef bint scales_itself
    cdef Selection selection
    cdef InteriorPoint loop
    cdef Stepper regular
    cdef WarmStartHistory history

    def __init__(self, Scaling scaling=None, Verifier verifier=None):
        self.scales_itself = scaling is None
        self.scaling = Scaling.__new__(Scaling) if scaling is None else scaling
        self.verifier = Verifier.__new__(Verifier) if verifier is None else verifier
        self.transformation, self.loop = Transformation.__new__(Transformation), InteriorPoint.__new__(InteriorPoint)
        self.transformation.scaling, self.regular = self.scaling, self.loop.stepper
        self.loop.incumbent.transformation, self.loop.incumbent.verifier = self.transformation, self.verifier
        self.history = WarmStartHistory(<int>WARM.cold_iterations, 0, 0)

    def run(self, StandardForm form, SolveContext context, settings, double tol, warm=None, bint is_main=True,
            bint may_presolve=True):
        """`warm` is a `Start`, or None. A helper problem goes without polishing and `stable`."""
        cdef Backend backend = BACKEND_NUMBERS[settings.backend]
        cdef Guess start = Guess(NULL, NULL, False)
        cdef Exit reason
        if warm is not None:
            start.x, start.is_polished = doubles_of(warm.x, form.form.n), warm.is_polished
            if warm.dual is not None:
                start.dual = doubles_of(warm.dual, form.form.size)
        if self.scales_itself:
            self.scaling.take(form)
            self.verifier.original = form
            if warm is None:  # a cold solve repeats a first one exactly
                self.scaling.factor = NULL
        if self.selection is None or (settings is not self.selection.settings and backend_choice(settings) != backend_choice(self.selection.settings)):
            self.selection = Selection.__new__(Selection)
        self.selection.settings, self.has_started = settings, False
        self.selection.solver.resources = self.selection.on_sparse.resources = self.selection.on_dense.resources = context.resources
        self.loop.stepper, self.loop.kkt, self.regular.kkt = self.regular, self.selection.solver, self.selection.solver
        self.loop.context = self.regular.context = context
        self.loop.handover = max(settings.stable_handover, 100 * tol) if backend == STABLE and is_main else 0
        self.loop.may_pivot = is_main and self.scales_itself and backend == AUTO and not form.form.P.nnz and not form.form.A.operator
        context.backend = context.backend or self.selection.solver.name
        try:
            with nogil:
                prepare(self, context, backend, context.presolve if may_presolve else NEVER, is_main)
                self.loop.set_up(&self.transformation.form, tol, context.polish if is_main else NEVER)
                self.has_started = True
                reason = iterate(self, &start, context)
        except (KeyboardInterrupt, OutOfTime) as cause:
            return context.stop(cause)
        if reason == OPTIMAL and warm is None:
            self.history.cold_iterations = context.iterations
        self.interior_work = max(self.history.cold_iterations, context.iterations) * self.selection.iteration_cost + self.pivoting_work
        return <int>reason

    def scale(self, StandardForm form, SolveContext context):
        """Only scales, for a solve that starts with pivots."""
        self.scaling.take(form)
        self.verifier.original, self.has_started = form, False
        with nogil:
            choose_scaling(self, context)

    @property
    def cold_work(self):
        """About the counted work of a cold solve."""
        return self.interior_work or SIMPLEX.guessed_work * (self.scaling.form.A.nnz + self.scaling.form.size + 100)

    def resume(self):
        cdef Exit reason
        try:
            with nogil:
                reason = self.loop.run()
        except (KeyboardInterrupt, OutOfTime) as cause:
            return self.loop.context.stop(cause)
        return <int>reason

    def run_with(self, Stepper stepper):
        """Goes on with other steps, or with the regular ones for None from the saved iterate."""
        cdef InteriorPoint loop = self.loop
        loop.stepper, loop.handover = self.regular, 0
        loop.exchange(True)
        if stepper is not None:
            stepper.it, stepper.kkt, stepper.context = &loop.it, loop.kkt, loop.context
            stepper.direction, stepper.spare = self.regular.direction, self.regular.spare
            loop.stepper = stepper
            stepper.attach()
        loop.begin()
        return self.resume()

    def polish_best(self, bint insists):
        """Whether the active set of the best iterate gives a verified answer."""
        cdef InteriorPoint loop = self.loop
        cdef int rounds = <int>POLISH.insisting_rounds if insists else loop.kkt.polish_rounds
        cdef bint is_verified
        with nogil:
            loop.load(loop.termination.best_x, loop.termination.best_dual)
            is_verified = loop.polished(rounds, <int>(POLISH.insisting_steps if insists else POLISH.steps), False)
        return is_verified

    def answer(self):
        """The verified answer if there is one, and else the best."""
        self.loop.settle()
        self.loop.context.book(VERIFY_TIME)
        return answer_to_python(&self.loop.incumbent.best, &self.verifier.original.form)

    def last_point(self):
        """The present iterate, in the user's units."""
        cdef const Form* form = &self.transformation.form
        return self.transformation.restored(Point(new_doubles(self.loop.it.activity, form.n), new_doubles(self.loop.it.dual, form.size)))

    def ray(self, bint is_descent):
        """The ray that ended the loop, in the scaled problem: a direction, or the multipliers of the rows."""
        cdef const double* ray = self.loop.termination.ray
        cdef const Form* scaled = &self.scaling.form
        cdef Resources resources = self.loop.context.resources
        cdef Mark mark = resources.scratch.top
        cdef const double* zeros = resources.scratch.filled(scaled.size, 0)
        x, dual = new_doubles(NULL, scaled.n), new_doubles(NULL, scaled.size)
        self.transformation.postsolve(ray if is_descent else zeros, zeros if is_descent else ray, <double*>data_of(x),
                                      <double*>data_of(dual), True)
        resources.scratch.release(mark)
        return x if is_descent else dual[scaled.n :]

    @property
    def kkt(self):
        return self.selection.solver

    @property
    def internal_error(self):
        """The least error of an iterate in the internal problem."""
        return self.loop.termination.best_error if self.has_started else INFINITY

    @property
    def has_paused(self):
        """Whether the run stopped at a poor solve near the end, and could go on."""
        return self.has_started and self.loop.stepper.has_paused

    @property
    def was_feasible(self):
        return self.has_started and self.loop.termination.was_feasible


cdef int choose_scaling(Workspace self, SolveContext context) except -1 nogil:
    if self.scales_itself:
        self.scaling.choose(NO_UNIT, context.resources)
        self.verifier.set_floors(self.scaling.line_factor, self.scaling.cost, context.resources.scratch)
    context.book(SCALING_TIME)
    return 0


cdef int prepare(Workspace self, SolveContext context, Backend backend, Wish presolve, bint is_main) except -1 nogil:
    """Scales, presolves, and makes the back end ready."""
    cdef const Form* form = &self.transformation.form
    cdef Py_ssize_t j
    choose_scaling(self, context)
    self.transformation.reduce(may_pay(&self.scaling.form) if presolve == BY_DEFAULT else presolve == ALWAYS, context.resources)
    context.book(PRESOLVE_TIME)
    cdef Mark mark = context.resources.scratch.top
    cdef unsigned char* free = <unsigned char*>context.resources.scratch.take(form.size)
    for j in range(form.n):
        free[j] = form.lower[j] == -INFINITY and form.upper[j] == INFINITY
    for j in range(form.n, form.size):
        free[j] = form.lower[j] == form.upper[j]
    context.analyses += self.selection.prepare(backend, &form.P, &form.A, free, context.resources)
    if self.selection.solver is not self.loop.kkt or context.verbose:
        announce(self, context, backend)
    if self.loop.kkt.uses_blas or (context.has_callback and context.resources.allowed_threads == 1):  # a callback may use it
        context.resources.limit_blas(self.loop.kkt.wants_blas_threads)
    if self.loop.kkt.products.parts > 1:
        context.resources.start_team(self.loop.kkt.products.parts)
    self.loop.kkt.restart_run(free)
    self.loop.may_pause = self.loop.may_pivot and self.selection.solves_per_factor < TERMINATION.sparse_factor
    self.loop.cost, self.loop.x_limit = self.scaling.cost, self.scaling.x_limit
    context.resources.scratch.release(mark)
    context.book(ANALYSIS_TIME)
    return 0


cdef int announce(Workspace self, SolveContext context, Backend backend) except -1 with gil:
    """Hands the loop its back end, and says in the log what will be solved."""
    cdef KKTSolver kkt = self.selection.solver
    self.loop.kkt = self.regular.kkt = kkt
    if not context.recorded:
        context.backend = kkt.name
    if context.verbose:
        if self.transformation.is_presolved:
            context.say(f"Presolve leaves {self.transformation.form.n} variables and {self.transformation.form.m} rows.")
        context.say(f"Back end {kkt.name}{f', since {self.selection.reason}' * (backend == AUTO)}: {kkt.describe()}")
    return 0


cdef Exit iterate(Workspace self, const Guess* start, SolveContext context) except FAILED nogil:
    cdef Mark mark = context.resources.scratch.top
    cdef double* x
    cdef double* dual
    cdef Exit reason = CONTINUE
    if start.x:
        x, dual = context.resources.scratch.doubles(self.loop.it.n), context.resources.scratch.doubles(self.loop.it.size)
        self.transformation.to_internal(start.x, start.dual, x, dual, context.resources.scratch)
        reason = self.loop.start_warm(x, dual, start.dual != NULL, start.is_polished, &self.history)
        context.resources.scratch.release(mark)
    else:
        self.loop.start_cold()
    if self.loop.handover:
        self.loop.exchange(False)
    return self.loop.run() if reason == CONTINUE else reason
