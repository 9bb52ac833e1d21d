"""When a run submits its iterate to the test, and which answer it ends with."""

from ..data.standard_form cimport Form
from ..finish.polish cimport close_narrow_boxes
from ..linalg.sparse cimport norm
from ..parameters.compiled cimport RECOVERY
from ..runtime.memory cimport Mark, give_back
from .context cimport NEVER, VERIFY_TIME
from .polishing cimport try_polishing


cdef bint is_solved(InteriorPoint self) except -1 nogil:
    """Whether an answer has been verified: the polished one if the active set gives it, or else the iterate."""
    cdef double error = self.termination.error
    if is_feasible_enough(self):
        return True
    cdef bint may_polish = self.polish != NEVER and (self.it.degree or not self.it.size)
    cdef bint is_due = may_polish and (error <= self.polish_from or self.incumbent.best.error <= self.tol)
    if is_due and try_polishing(self):
        return True
    if error <= self.tol and self.termination.gap <= self.tol and verified(self):
        if may_polish and not is_due and try_polishing(self):
            return True
    elif not self.incumbent.best.error <= self.tol:
        return False
    self.sharpenings -= 1
    return self.sharpenings < 0 or not may_polish


cdef bint is_feasible_enough(InteriorPoint self) except -1 nogil:
    """Without an objective, any feasible point is optimal with zero multipliers. A helper problem needs no more."""
    cdef const Form* form = self.form
    if not (form.cones and self.polish == NEVER and self.it.at.primal_error < RECOVERY.fairly_near):
        return False
    if form.P.nnz or norm(form.q, form.n):
        return False
    cdef Mark mark = self.context.resources.scratch.top
    cdef bint is_verified = submitted(self, self.it.activity, self.context.resources.scratch.filled(form.size, 0))
    self.context.resources.scratch.release(mark)
    return is_verified


cdef bint verified(InteriorPoint self) except -1 nogil:
    """Submits the iterate. If that fails, it tries again with each narrow variable on the side of its multiplier."""
    cdef Mark mark = self.context.resources.scratch.top
    cdef bint is_verified = submitted(self, self.it.activity, self.it.dual)
    cdef double* x = self.context.resources.scratch.copy(self.it.activity, self.it.n)
    self.stepper.note_failed_test(self.incumbent.trial.error / self.tol)
    if not is_verified and close_narrow_boxes(self.form, x, self.it.dual):
        submitted(self, x, self.it.dual)
    self.context.resources.scratch.release(mark)
    if self.is_frugal:
        give_back()
    self.context.book(VERIFY_TIME)
    return self.incumbent.best.error <= self.tol


cdef bint submitted(InteriorPoint self, const double* x, const double* dual) except -1 nogil:
    """Keeps the point unless a better answer stands."""
    self.make_room()
    cdef double error = self.incumbent.submit(x, dual, False, self.context.resources.scratch)
    if not self.incumbent.best.error < error:
        self.incumbent.keep()
    return error <= self.tol


cdef int settle(InteriorPoint self) except -1 nogil:
    """Makes the best iterate the answer, unless a better one stands."""
    if not self.incumbent.best.error <= self.tol:
        submitted(self, self.termination.best_x, self.termination.best_dual)
    if self.is_frugal:
        give_back()
    return 0
