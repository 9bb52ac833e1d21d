cimport cython

from ..data.standard_form cimport Form
from ..kkt.interface cimport KKTSolver
from ..runtime.memory cimport Arena
from .context cimport SolveContext, Wish
from .incumbent cimport Incumbent
from .step cimport Stepper
from .termination cimport Termination
from .variables cimport Iterate


@cython.final
cdef class InteriorPoint:
    cdef const Form* form
    cdef KKTSolver kkt
    cdef SolveContext context
    cdef Stepper stepper
    cdef Incumbent incumbent
    cdef Arena arena
    cdef Iterate it
    cdef Termination termination
    cdef double tol, cost, x_limit
    cdef Wish polish
    cdef double polish_from  # the error from which the active set is worth a try
    cdef int sharpenings  # steps left in which to improve its guess, once an interior answer stands
    cdef int warm_steps, most_warm_steps  # the latter is 0 in a cold run
    cdef double warm_residual  # the share of the warm start's residual that is left
    cdef bint may_pause  # whether crossover may take over at the first poor solve near the end
    cdef bint is_checked

    cdef bint is_frugal  # whether idle memory goes back to the system

    cdef int attach(self, KKTSolver kkt, SolveContext context) except -1
    cdef int set_up(self, const Form* form, double tol, Wish polish) except -1 nogil
    cdef int begin(self) except -1 nogil
    cdef int load(self, const double* x, const double* dual) except -1 nogil
    cdef int observe(self) except -1 nogil
    cdef int report(self) except -1 nogil
    cdef void make_room(self) noexcept nogil
