cimport cython

from ..data.standard_form cimport Form
from ..kkt.interface cimport KKTSolver
from ..runtime.memory cimport Arena
from .context cimport SolveContext, Wish
from .exit_reason cimport FAILED, ExitReason
from .incumbent cimport Incumbent
from .step cimport Stepper
from .termination cimport Termination
from .variables cimport Iterate


cdef struct WarmStartHistory:
    # How a solver's starts have fared
    int cold_iterations
    int misses  # of the last active set, in a row
    int pause  # solves that still go without it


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
    cdef int repairs  # how often the multipliers have been repaired in this run
    cdef int warm_steps, most_warm_steps  # the latter is 0 in a cold run
    cdef double warm_residual  # the share of the warm start's residual that is left
    cdef bint may_pause  # whether crossover may take over at the first poor solve near the end
    cdef bint is_checked

    cdef bint is_frugal  # whether idle memory goes back to the system

    cdef int attach(self, KKTSolver kkt, SolveContext context) except -1
    cdef ExitReason run(self) except FAILED nogil
    cdef ExitReason check(self) except FAILED nogil
    cdef int set_up(self, const Form* form, double tol, Wish polish) except -1 nogil
    cdef int start_cold(self) except -1 nogil
    cdef ExitReason start_warm(self, const double* x, const double* dual, bint has_dual, bint is_polished,
                               WarmStartHistory* history) except FAILED nogil
    cdef int begin(self) except -1 nogil
    cdef int load(self, const double* x, const double* dual) except -1 nogil
    cdef bint polished(self, int rounds, int steps, bint trusts_zeros) except -1 nogil
    cdef bint settle(self) except -1 nogil
