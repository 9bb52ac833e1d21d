from .exit_reason cimport FAILED, ExitReason
from .run cimport InteriorPoint


cdef struct WarmStartHistory:
    # How a solver's starts have fared
    int cold_iterations
    int misses  # of the last active set, in a row
    int pause  # solves that still go without it


cdef ExitReason start_warm(InteriorPoint self, const double* x, const double* dual, bint has_dual, bint is_polished,
                           WarmStartHistory* history) except FAILED nogil
cdef bint is_losing(InteriorPoint self) noexcept nogil
