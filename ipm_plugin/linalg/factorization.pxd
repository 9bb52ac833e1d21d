from .memory cimport Arena
from .resources cimport Resources
from .sparse cimport Matrix


cdef class Factorization:
    cdef Arena arena
    cdef readonly int n, m, first_replaced, parts
    cdef readonly bint single, is_normal, uses_blas, wants_blas_threads
    cdef readonly double factor_cost, solve_cost

    cdef int allocate(self, bint single, Resources resources) except -1 nogil
    cdef bint release(self) noexcept nogil
    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil
    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil
    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil
