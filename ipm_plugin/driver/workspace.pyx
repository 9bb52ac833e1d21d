"""The path of an ordinary solve, from checked data to a verified answer, in one call without the GIL."""

cimport cython
from libc.math cimport INFINITY

from ..cones.span cimport Pairs
from ..data.cone_list cimport is_matrix
from ..data.standard_form cimport Form, StandardForm
from ..ipm.acceptance cimport settle
from ..ipm.context cimport (
    ALWAYS, ANALYSIS_TIME, BY_DEFAULT, NEVER, PRESOLVE_TIME, SCALING_TIME, VERIFY_TIME, SolveContext, Wish
)
from ..ipm.exit_reason cimport CONTINUE, FAILED, OPTIMAL, ExitReason
from ..ipm.loop cimport run_loop, start_cold
from ..ipm.polishing cimport polished
from ..ipm.run cimport InteriorPoint
from ..ipm.warm_start cimport WarmStartHistory, start_warm
from ..kkt.interface cimport KKTSolver
from ..kkt.select cimport Selection
from ..linalg.symmetric cimport Symmetric
from ..parameters.compiled cimport COST, POLISH, SIMPLEX, TERMINATION
from ..preprocess.presolve cimport may_pay
from ..preprocess.scaling cimport NO_UNIT, Scaling
from ..preprocess.transformation cimport Transformation
from ..runtime.memory cimport Arena, Mark, doubles_of, ints_of, new_doubles, new_flags, new_ints
from ..runtime.resources cimport Resources
from ..runtime.system cimport now
from ..verify.verifier cimport Verifier, answer_to_python

import numpy as np

from ..data.answer import Interior, Point
from ..runtime.limits import OutOfTime, spell_bytes
from ..settings import backend_choice


cdef struct Guess:
    # A warm start in the user's units. Without x it is a cold start, and without `dual` a guess of x alone.
    const double* x
    const double* dual
    bint is_polished


@cython.final
cdef class Workspace:
    """All that runs on one problem need. A solver keeps its own, so a re-solve reuses the analysis and the memory.

    Given a scaling, it solves that scaled problem. Otherwise each run scales its problem itself.
    The methods that run the loop return an `ExitReason`.
    """

    cdef readonly Scaling scaling
    cdef readonly Verifier verifier
    cdef readonly Transformation transformation
    cdef readonly bint has_started
    cdef public bint limits_crossover
    cdef public double pivoting_work  # counted, of the last crossover
    cdef public int basis_misses, basis_pause  # as `WarmStartHistory` has them for active sets
    cdef public object vertex  # the last one, with its factored basis, until the next interior run
    cdef double interior_work
    cdef bint scales_itself
    cdef Selection selection
    cdef InteriorPoint loop
    cdef WarmStartHistory history
    cdef Guess start
    cdef double tol
    cdef Wish presolve, polish_wish
    cdef ExitReason reached  # by a run that was made ahead, or else CONTINUE
    cdef object labels
    cdef const int* label  # of each variable's block, if the user gave them

    def __init__(self, Scaling scaling=None, int patience=0):
        self.scales_itself = scaling is None
        self.reached = CONTINUE
        self.scaling = Scaling.__new__(Scaling) if scaling is None else scaling
        self.verifier = Verifier.__new__(Verifier)
        self.transformation = Transformation.__new__(Transformation)
        self.loop = InteriorPoint.__new__(InteriorPoint)
        self.loop.termination.patience = patience or TERMINATION.patience
        self.transformation.scaling = self.scaling
        self.loop.incumbent.transformation = self.transformation
        self.loop.incumbent.verifier = self.verifier
        self.history = WarmStartHistory(cold_iterations=30, misses=0, pause=0)  # a guess, until a cold run

    def run(self, StandardForm form, SolveContext context, settings, double tol, warm=None, bint is_main=True,
            bint may_presolve=True):
        """`warm` is a `Start`, or None. A helper problem goes without polishing."""
        cdef ExitReason reason = self.reached
        self.reached = CONTINUE
        try:
            if reason == CONTINUE:
                stage(self, form, context, settings, tol, warm, is_main, may_presolve)
                with nogil:
                    reason = execute(self)
            else:
                leave_out_wait(context)
        except (KeyboardInterrupt, OutOfTime) as cause:
            return context.stop(cause)
        finally:
            context.backend = context.backend or self.selection.solver.name
        if reason == OPTIMAL and warm is None:
            self.history.cold_iterations = context.iterations
        self.interior_work = (
            max(self.history.cold_iterations, context.iterations) * self.selection.iteration_cost + self.pivoting_work
        )
        return reason

    def scale(self, StandardForm form, SolveContext context):
        """Only scales, for a solve that starts with pivots."""
        self.scaling.take(form)
        self.verifier.original = form
        self.verifier.tol = context.tol
        self.has_started = False
        with nogil:
            choose_scaling(self, context)

    @property
    def cold_work(self):
        """About the counted work of a cold solve."""
        return self.interior_work or SIMPLEX.guessed_work * (self.scaling.form.A.nnz + self.scaling.form.size + 100)

    def resume(self):
        cdef ExitReason reason
        try:
            with nogil:
                reason = run_loop(self.loop)
        except (KeyboardInterrupt, OutOfTime) as cause:
            return self.loop.context.stop(cause)
        return reason

    def polish(self, double tol, point):
        """Whether the active set of a point of the internal problem meets `tol`."""
        cdef InteriorPoint loop = self.loop
        cdef const double* x = doubles_of(point.x, loop.form.n)
        cdef const double* dual = doubles_of(point.dual, loop.form.size)
        cdef bint is_verified
        loop.tol = tol
        loop.incumbent.tol = tol
        with nogil:
            loop.load(x, dual)
            is_verified = polished(loop, POLISH.insisting_rounds, POLISH.insisting_steps, False)
        return is_verified

    def interior(self):
        """A copy of the iterate, in the internal problem. Its sides are sorted by constraint, the lower first."""
        cdef const Pairs* p = &self.loop.it.pairs
        constraint = new_ints(p.constraint, p.count)
        order = np.concatenate((np.argsort(constraint[: p.sides], kind="stable"), np.arange(p.sides, p.count)))
        return Interior(
            x=new_doubles(self.loop.it.activity, self.loop.it.n),
            s=new_doubles(p.s, p.sides)[order[: p.sides]],
            w=new_doubles(p.w, p.count)[order],
            constraint=constraint[order],
            sign=new_flags(p.sign, p.count).view(np.int8)[order].astype(float),
            limit=new_doubles(p.limit, p.count)[order],
        )

    def answer(self):
        """The verified answer if there is one, and else the best."""
        settle(self.loop)
        self.loop.context.book(VERIFY_TIME)
        return answer_to_python(&self.loop.incumbent.best, &self.verifier.original.form)

    def last_point(self):
        """The present iterate, in the user's units."""
        cdef const Form* form = &self.transformation.form
        return self.transformation.restored(
            Point(new_doubles(self.loop.it.activity, form.n), new_doubles(self.loop.it.dual, form.size))
        )

    def ray(self, bint is_descent):
        """The ray that ended the loop, in the scaled problem: a direction, or the multipliers of the rows."""
        cdef const double* ray = self.loop.termination.ray
        cdef const Form* scaled = &self.scaling.form
        cdef Resources resources = self.loop.context.resources
        cdef Mark mark = resources.scratch.top
        cdef const double* zeros = resources.scratch.filled(max(scaled.size, self.transformation.form.size), 0)
        x = new_doubles(NULL, scaled.n)
        dual = new_doubles(NULL, scaled.size)
        self.transformation.postsolve(ray if is_descent else zeros, zeros if is_descent else ray,
                                      doubles_of(x, scaled.n), doubles_of(dual, scaled.size), True)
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


def run_ahead(list runs, settings):
    """Makes the cold runs (workspace, form, context) in one stretch without the GIL. `run` then returns their endings.

    On small problems, threads would otherwise spend longer on passing the GIL to each other than on solving.
    """
    cdef Py_ssize_t count = len(runs)
    cdef Py_ssize_t k
    cdef Arena arena = Arena.__new__(Arena)
    cdef void** workspaces = <void**>arena.take(count * sizeof(void*))
    for k, (workspace, form, context) in enumerate(runs):
        stage(workspace, form, context, settings, settings.tol, None, True, True)
        workspaces[k] = <void*>workspace
    with nogil:
        for k in range(count):
            leave_out_wait((<Workspace>workspaces[k]).loop.context)
            (<Workspace>workspaces[k]).reached = execute(<Workspace>workspaces[k])


cdef void leave_out_wait(SolveContext context) noexcept nogil:
    """The time since the last booking belongs to other solves."""
    cdef double wait = now() - context.lap_started
    context.started += wait
    context.lap_started += wait


cdef int stage(Workspace self, StandardForm form, SolveContext context, settings, double tol, warm, bint is_main,
               bint may_presolve) except -1:
    """The part of a run that needs the GIL."""
    self.start = Guess(x=NULL, dual=NULL, is_polished=False)
    if warm is not None:
        self.start.x = doubles_of(warm.x, form.form.n)
        self.start.is_polished = warm.is_polished
        if warm.dual is not None:
            self.start.dual = doubles_of(warm.dual, form.form.size)
    self.verifier.original = form
    self.verifier.tol = min(tol, context.tol)
    if self.scales_itself:
        self.scaling.take(form)
        if warm is None:  # a cold solve repeats a first one exactly
            self.scaling.factor = NULL
    self.vertex = None
    select(self, settings)
    self.label = NULL
    if settings.blocks is not None and len(settings.blocks) == form.form.n:  # a helper problem may have more
        self.labels = np.array(settings.blocks, np.intc)
        self.label = ints_of(self.labels, form.form.n)
    self.has_started = False
    self.tol = tol
    self.presolve = context.presolve if may_presolve else NEVER
    self.polish_wish = context.polish if is_main else NEVER
    self.selection.native.resources = context.resources
    self.loop.attach(self.selection.solver, context)
    self.loop.may_pause = is_main and self.scales_itself and self.selection.adapts and is_stored_lp(&form.form)
    return 0


cdef ExitReason execute(Workspace self) except FAILED nogil:
    prepare(self, self.loop.context, self.presolve, self.start.x != NULL)
    self.loop.set_up(&self.transformation.form, self.tol, self.polish_wish)
    self.has_started = True
    return iterate(self, &self.start, self.loop.context)


cdef int select(Workspace self, settings) except -1:
    """Keeps the back end and its analysis, unless a setting that they depend on has changed.

    A cluster keeps nothing between solves.
    """
    cdef Selection old = self.selection
    if old is None or settings.cluster is not None or (
        settings is not old.settings and backend_choice(settings) != backend_choice(old.settings)
    ):
        self.selection = Selection.__new__(Selection)
        self.selection.configure(settings)
    self.selection.settings = settings
    return 0


cdef inline bint is_stored_lp(const Form* form) noexcept nogil:
    return not (form.P.nnz or form.A.operator or form.cones)


cdef int choose_scaling(Workspace self, SolveContext context) except -1 nogil:
    if self.scales_itself:
        self.scaling.choose(NO_UNIT, context.resources)
    context.book(SCALING_TIME)
    return 0


cdef int prepare(Workspace self, SolveContext context, Wish presolve, bint is_warm) except -1 nogil:
    """Scales, presolves, and makes the back end ready."""
    cdef const Form* form = &self.transformation.form
    cdef Py_ssize_t j
    choose_scaling(self, context)
    self.transformation.reduce(
        may_pay(&self.scaling.form) if presolve == BY_DEFAULT else presolve == ALWAYS, is_warm, context.resources
    )
    context.book(PRESOLVE_TIME)
    cdef Mark mark = context.resources.scratch.top
    cdef unsigned char* free = <unsigned char*>context.resources.scratch.take(form.size)
    for j in range(form.n):
        free[j] = form.lower[j] == -INFINITY and form.upper[j] == INFINITY
    for j in range(form.n, form.size):
        free[j] = form.lower[j] == form.upper[j]
    carry_labels(self, &self.selection.native.factorization.K, context.resources.scratch)
    cdef double iteration = iteration_bytes(form)
    self.loop.is_frugal = iteration > COST.frugal
    if not (self.selection.is_ready or context.resources.memory):
        context.resources.reserve(iteration, "the iteration")
        context.resources.beside = iteration
    try:
        self.selection.take_cones(form.cone, form.cones, form.size)
        context.analyses += self.selection.prepare(&form.P, &form.A, free, context.resources)
    finally:
        context.resources.beside = 0
    if self.selection.solver is not self.loop.kkt or context.verbose:
        announce(self, context)
    if self.loop.kkt.uses_blas or (context.has_callback and context.resources.allowed_threads == 1):  # it may use BLAS
        context.resources.limit_blas(self.loop.kkt.wants_blas_threads)
    if self.loop.kkt.products.parts > 1:
        context.resources.start_team(self.loop.kkt.products.parts)
    self.loop.kkt.restart_run(free)
    self.loop.may_pause &= self.selection.solves_per_factor < 30  # where the factor fills in, a basis would too
    self.loop.cost = self.scaling.cost
    self.loop.x_limit = self.scaling.x_limit
    context.resources.scratch.release(mark)
    context.book(ANALYSIS_TIME)
    return 0


cdef double iteration_bytes(const Form* form) noexcept nogil:
    """About what a run takes beside its factor. docs/architecture.md has the account."""
    cdef double sides = 0
    cdef Py_ssize_t k
    for k in range(form.size):
        sides += (form.lower[k] > -INFINITY) + (form.lower[k] < form.upper[k] < INFINITY)
    cdef double entries = (0 if form.A.operator else form.A.nnz) + (0 if form.P.operator else form.P.nnz)
    cdef double matrices = 0
    for k in range(form.cones):
        matrices += form.cone[k].size if is_matrix(form.cone + k) else 0
    cdef double linear = COST.node_bytes * form.size + COST.side_bytes * sides + COST.entry_bytes * entries
    return linear + COST.matrix_bytes * matrices


cdef int carry_labels(Workspace self, Symmetric* K, Arena scratch) except -1 nogil:
    """The variables that presolve keeps have their own labels. They are needed only during the analysis."""
    cdef int j
    K.labelled = self.transformation.form.n if self.label and not self.transformation.is_rewritten else 0
    cdef int* label = scratch.ints(K.labelled)
    for j in range(K.labelled):
        label[j] = self.label[self.transformation.kept[j] if self.transformation.is_presolved else j]
    K.label = label
    return 0


cdef int announce(Workspace self, SolveContext context) except -1 with gil:
    """Hands the loop its back end, and says in the log what will be solved."""
    cdef KKTSolver kkt = self.selection.solver
    self.loop.attach(kkt, context)
    if context.verbose:
        if self.transformation.is_presolved:
            context.say(
                f"Presolve leaves {self.transformation.form.n} variables and {self.transformation.form.m} rows."
            )
        reason = f", since {self.selection.reason}" if self.selection.adapts else ""
        context.say(f"Back end {kkt.name}{reason}: {kkt.describe()}")
        say_memory(self, context)
    return 0


cdef int say_memory(Workspace self, SolveContext context) except -1:
    cdef double rest = iteration_bytes(&self.transformation.form)
    cdef double factor = self.loop.kkt.factorization.ldl.memory if self.loop.kkt.is_exact else 0
    share = f", of which the factor takes {spell_bytes(factor)}" if factor else ", beside any factor"
    context.say(f"The iteration needs about {spell_bytes(rest + factor)}{share}.")
    return 0


cdef ExitReason iterate(Workspace self, const Guess* start, SolveContext context) except FAILED nogil:
    cdef Mark mark = context.resources.scratch.top
    cdef double* x
    cdef double* dual
    cdef ExitReason reason = CONTINUE
    if start.x:
        x = context.resources.scratch.doubles(self.loop.it.n)
        dual = context.resources.scratch.doubles(self.loop.it.size)
        self.transformation.to_internal(start.x, start.dual, x, dual, context.resources.scratch)
        reason = start_warm(self.loop, x, dual, start.dual != NULL, start.is_polished, &self.history)
        context.resources.scratch.release(mark)
    else:
        start_cold(self.loop)
    return run_loop(self.loop) if reason == CONTINUE else reason
