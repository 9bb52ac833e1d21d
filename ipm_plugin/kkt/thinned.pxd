cimport cython

from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .assembly cimport KKTFactor


@cython.final
cdef class ThinnedNormal:
    cdef Arena arena
    cdef KKTFactor factor
    cdef Matrix kept
    cdef double* diagonal  # (h, g) of the kept columns, with the others' diagonal added to g
    cdef bint is_factored
    cdef int candidates  # the columns with more than one entry
    cdef double ordering_cost, factor_cost, solve_cost

    cdef int choose(self, const Matrix* A, const double* weight, const double* g, int count) except -1 nogil
    cdef int factor_kept(self, double budget, Resources resources) except -1 nogil
    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil


cdef double quantile(const double* values, Py_ssize_t count, Py_ssize_t above, Arena scratch) except -1 nogil
