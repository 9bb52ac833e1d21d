from ..kkt.interface cimport KKTSolver, Tolerance
from .context cimport SolveContext
from .regularization cimport Regularization
from .variables cimport Direction, Iterate


cdef class Stepper:
    cdef Iterate* it
    cdef KKTSolver kkt
    cdef SolveContext context
    cdef Regularization regularization
    cdef Direction direction, spare
    cdef double primal_step, dual_step  # the lengths chosen; 0 before the first step
    cdef double residual_per_mu, floor
    cdef int short_steps  # in a row
    cdef int troubles  # iterations of this run in which the regularization had to rise
    cdef bint may_lift, may_pause, has_paused
    cdef int correctors

    cdef bint find(self) except -1 nogil
    cdef int take(self) except -1 nogil
    cdef double predict_and_correct(self, Tolerance tolerance) except -1 nogil
    cdef int centre(self, double target, Tolerance tolerance) except -1 nogil
    # What another linearization replaces
    cdef int factor(self) except -1 nogil
    cdef double solve(self, Direction* d, Tolerance tolerance) except -1 nogil
    cdef bint is_pure_newton(self) except -1 nogil
    cdef bint will_retry(self) noexcept nogil
    cdef bint choose_lengths(self) except -1 nogil
    cdef bint recover(self, double ratio) except -1 nogil
