cimport cython
from libc.math cimport INFINITY

from ..data.standard_form cimport AT_LOWER, AT_UPPER, BASIC, BETWEEN, FIXED
from ..linalg.direct.lu cimport Packed, SparseLU
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


@cython.final
cdef class Tableau:
    cdef readonly int n, m, size, pivots
    cdef Matrix A, At
    cdef Arena arena
    cdef SparseLU lu
    cdef Resources resources
    # Over the variables. The simplex method shifts the working costs and sides, and `unshift` restores them.
    cdef double* true_cost
    cdef double* true_lower
    cdef double* true_upper
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef double* primal_tolerance
    cdef double* dual_tolerance
    cdef double* value
    cdef double* reduced
    cdef unsigned char* state
    cdef int* basic  # the variable in each slot
    cdef double* dense  # zero between uses
    cdef Packed column, inverse_row, row, spare
    cdef double most_work  # counted; crossover and the simplex method give up beyond it
    cdef double checked  # the work at the last look at the limits

    cdef int set_up(self, const Matrix* A) except -1 nogil
    cdef int factor(self, const int* candidates, int count, double least) except -1 nogil
    cdef int refactor(self) except -1 nogil
    cdef int make_nonbasic(self, int k) noexcept nogil
    cdef void unshift(self) noexcept nogil
    cdef int compute_values(self, int refinements) except -1 nogil
    cdef int compute_reduced(self, int refinements) except -1 nogil
    cdef void load_line(self, int k, Packed* out) noexcept nogil
    cdef void find_column(self, int k) noexcept nogil
    cdef void find_row(self, int slot) noexcept nogil
    cdef void move(self, int k, double step) noexcept nogil
    cdef void move_reduced(self, double step) noexcept nogil
    cdef bint agrees(self, double pivot, double other) noexcept nogil
    cdef int exchange(self, int slot, int entering, double pivot, bint at_upper) except -1 nogil
    cdef int check(self) except -1 nogil


cdef inline double violation(Tableau t, int k) noexcept nogil:
    """Positive above the upper side, negative under the lower one, and 0 within the tolerance."""
    cdef double excess = t.value[k] - min(max(t.value[k], t.lower[k]), t.upper[k])
    return excess if abs(excess) > t.primal_tolerance[k] else 0


cdef inline double wrong_sign(Tableau t, int k) noexcept nogil:
    """The reduced cost of a variable that could lower the objective, beyond the tolerance; or else 0."""
    cdef double d = t.reduced[k]
    cdef unsigned char state = t.state[k]
    cdef bint may_move = state == BETWEEN or state == (AT_LOWER if d < 0 else AT_UPPER)
    return d if may_move and abs(d) > t.dual_tolerance[k] else 0


cdef inline double entry_of(const Packed* v, int index) noexcept nogil:
    cdef int k
    for k in range(v.count):
        if v.index[k] == index:
            return v.value[k]
    return 0
