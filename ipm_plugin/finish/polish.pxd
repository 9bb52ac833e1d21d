from ..data.standard_form cimport Form
from ..kkt.interface cimport KKTSolver
from ..runtime.memory cimport Arena
from .polish_cones cimport ActiveSet


cdef int allocate_active_set(
    ActiveSet* a, const Form* form, const double* x, const double* dual, Arena arena
) except -1 nogil
cdef void mark_side(ActiveSet* a, int constraint, double sign, bint is_active) noexcept nogil
cdef double solve_eqp(ActiveSet* a, KKTSolver kkt, int steps) except -1 nogil
cdef void update_active_set(ActiveSet* a) noexcept nogil
cdef bint close_narrow_boxes(const Form* form, double* x, const double* dual) noexcept nogil
