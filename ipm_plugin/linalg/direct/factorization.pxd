from ...runtime.memory cimport Arena
from ...runtime.resources cimport Resources
from ..symmetric cimport Symmetric


cdef class Factorization:
    cdef Arena arena
    cdef readonly int size, first_replaced, parts
    cdef readonly bint single, is_normal, uses_blas, wants_blas_threads
    cdef readonly double factor_cost, solve_cost
    cdef readonly double memory  # about the bytes that it holds here

    cdef int allocate(self, bint single, Resources resources) except -1 nogil
    cdef bint release(self) noexcept nogil
    cdef void discard_values(self) noexcept nogil
    cdef int load(self, const Symmetric* K, int first_piece, Resources resources) except -1 nogil
    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil
    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil
