from ..data.standard_form cimport Form
from ..kkt.interface cimport KKTSolver, Report
from ..runtime.memory cimport Arena


cdef struct ActiveSet:
    # A guess of the active sides, and a point of its own. Arrays run over the lines.
    const Form* form
    signed char* side  # +1 where the upper side is active, −1 the lower, and 0 neither
    unsigned char* held  # an active variable or an inactive row, which leaves the system
    double* activity
    double* dual
    double* Px
    double* Aty
    double* diagonal
    double* rhs
    double* step
    int changes  # made by the last update
    double fault  # the largest that it found
    Report work


cdef int allocate_active_set(
    ActiveSet* a, const Form* form, const double* x, const double* dual, Arena arena
) except -1 nogil
cdef void mark_side(ActiveSet* a, int line, double sign, bint is_active) noexcept nogil
cdef double solve_eqp(ActiveSet* a, KKTSolver kkt, int steps) except -1 nogil
cdef void update_active_set(ActiveSet* a) noexcept nogil
cdef bint close_narrow_boxes(const Form* form, double* x, const double* dual) noexcept nogil
