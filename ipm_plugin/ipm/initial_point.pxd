from ..kkt.interface cimport KKTSolver
from .context cimport SolveContext
from .variables cimport Iterate


cdef int choose_start(Iterate* it, bint is_quadratic, KKTSolver kkt, SolveContext context) except -1 nogil
cdef int estimate_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil
cdef void lift(Iterate* it, double floor, SolveContext context) noexcept nogil
cdef void centre_guess(Iterate* it, SolveContext context) noexcept nogil
