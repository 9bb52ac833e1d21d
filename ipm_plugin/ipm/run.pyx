"""The state of one run of the interior-point method, and the record of its iterates."""

cimport cython

from ..data.cone_list cimport has_matrices
from ..linalg.sparse cimport ABSOLUTE_SUM, multiply, norm
from ..parameters.compiled cimport POLISH
from ..runtime.memory cimport Mark
from ..runtime.system cimport discard
from .context cimport ALWAYS, NEVER, Record, record_of
from .termination cimport allocate_termination, assess, forget_progress
from .variables cimport Measures, allocate_direction, allocate_iterate, load_point, measure


@cython.final
cdef class InteriorPoint:
    """One run on one internal problem: a start, and then steps until there is an `ExitReason`."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.stepper = Stepper.__new__(Stepper)
        self.incumbent = Incumbent.__new__(Incumbent)

    cdef int attach(self, KKTSolver kkt, SolveContext context) except -1:
        """Takes the back end and the solve that the next run belongs to."""
        kkt.resources = context.resources
        self.kkt = kkt
        self.context = context
        self.stepper.kkt = kkt
        self.stepper.context = context
        return 0

    cdef int set_up(self, const Form* form, double tol, Wish polish) except -1 nogil:
        """Allocates all that the run needs."""
        self.arena.clear()
        self.form = form
        self.tol = tol
        self.polish = NEVER if has_matrices(form.cone, form.cones) else polish
        self.sharpenings = 5 if polish == ALWAYS else 0
        self.polish_from = max(tol, POLISH.early_with_cones if form.cones else POLISH.early if form.P.nnz else 0)
        self.most_warm_steps = 0
        allocate_iterate(&self.it, form, self.kkt.blocks, self.kkt.products.parts, self.arena)
        allocate_direction(&self.stepper.direction, &self.it, self.arena)
        allocate_direction(&self.stepper.spare, &self.it, self.arena)
        allocate_termination(&self.termination, form, &self.it, tol, self.arena)
        self.stepper.it = &self.it
        return self.incumbent.reset(tol, self.arena)

    cdef int begin(self) except -1 nogil:
        """Takes the iterate as the start of a run."""
        forget_progress(&self.termination)
        self.it.pairs.centre_follows = True
        self.observe()
        self.stepper.restart(self.tol, fixed_regularization(self), self.most_warm_steps > 0)
        return self.report()

    cdef int load(self, const double* x, const double* dual) except -1 nogil:
        """Makes a point the iterate, on the boundary and with no step behind it."""
        self.stepper.primal_step = 0
        self.stepper.dual_step = 0
        load_point(&self.it, x, dual, self.kkt.products, self.context.resources)
        return measure(&self.it, self.kkt.products, self.context.resources)

    cdef int observe(self) except -1 nogil:
        self.is_checked = False
        self.context.resources.check(50.0 * self.it.size + 1000)
        measure(&self.it, self.kkt.products, self.context.resources)
        return assess(&self.termination, self.context.resources.scratch)

    cdef int report(self) except -1 nogil:
        cdef const Measures* at = &self.it.at
        cdef double objective = (at.objective + self.form.offset) / self.cost
        cdef Record record = record_of(objective, at.primal_error, at.dual_error, self.termination.gap)
        record.mu = at.mu
        record.primal_step = self.stepper.primal_step
        record.dual_step = self.stepper.dual_step
        record.rho = self.stepper.regularization.rho.value
        record.delta = self.stepper.regularization.delta.value
        return self.context.record(record)

    cdef void make_room(self) noexcept nogil:
        """A test takes as much memory as a step, so a large solve first gives up what only a step needs."""
        cdef const Iterate* it = &self.it
        if not self.is_frugal:
            return
        self.kkt.discard_idle()
        discard(it.diagonal, it.size * sizeof(double))
        discard(it.rhs, it.size * sizeof(double))
        discard(self.stepper.spare.reduced, it.size * sizeof(double))
        discard(self.stepper.spare.ds, it.pairs.slacks * sizeof(double))
        discard(self.stepper.spare.dw, it.pairs.count * sizeof(double))


cdef double fixed_regularization(InteriorPoint self) except -1 nogil:
    """ρ = δ from the settings, or 0 if they adapt. "fixed" is Cipolla and Gondzio's formula."""
    if self.context.regularization >= 0:
        return self.context.regularization
    cdef Mark mark = self.context.resources.scratch.top
    cdef double* ones = self.context.resources.scratch.filled(self.form.n, 1)
    cdef double* sums = self.context.resources.scratch.doubles(self.form.size)
    multiply(&self.form.P, ABSOLUTE_SUM, ones, sums)
    multiply(&self.form.A, ABSOLUTE_SUM, ones, sums + self.form.n)
    cdef double weight = max(self.tol / max(norm(sums, self.form.size), 1.0), 1e-10)
    self.context.resources.scratch.release(mark)
    return weight
