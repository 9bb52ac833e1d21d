cimport cython

from ..cones.span cimport Direction, Target
from ..kkt.interface cimport KKTSolver, Tolerance
from .context cimport SolveContext
from .regularization cimport Regularization
from .variables cimport Iterate


@cython.final
cdef class Stepper:
    cdef Iterate* it
    cdef KKTSolver kkt
    cdef SolveContext context
    cdef Regularization regularization
    cdef Direction direction, spare
    cdef double primal_step, dual_step  # the lengths chosen; 0 before the first step
    cdef double residual_per_mu, tol
    cdef double enough  # a μ at which the gap would meet `tol`
    cdef double unseen  # about the largest residual that the test of answers does not see
    cdef int short_steps  # in a row
    cdef int troubles  # iterations of this run in which the regularization had to rise
    cdef bint may_lift, may_pause, has_paused

    cdef void restart(self, double tol, double fixed_regularization, bint is_warm) noexcept nogil
    cdef bint find(self, double objective_size) except -1 nogil
    cdef void note_failed_test(self, double excess) noexcept nogil
    cdef int take(self) except -1 nogil
    cdef double predict_and_correct(self, Tolerance tolerance) except -1 nogil
    cdef int centre(self, double mu, Tolerance tolerance) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef double solve(self, const Target* target, Direction* d, Tolerance tolerance) except -1 nogil
    cdef bint choose_lengths(self) except -1 nogil
    cdef bint would_explode(self) noexcept nogil
    cdef bint recover(self, double ratio) except -1 nogil
