cimport cython

from .factorization cimport Factorization
from .memory cimport Mark
from .panel cimport Block
from .resources cimport Resources
from .sparse cimport Matrix


cdef struct DenseFactor:
    # L S Lᵀ of diag(scale) M diag(scale), where the first `positive` signs are +1 and the rest −1
    int size, positive, first_replaced
    Block lower
    double* sign
    double* inverse
    double* peak
    double* work


@cython.final
cdef class DenseLDL(Factorization):
    cdef int first  # which block is eliminated in advance
    cdef int depth  # its size
    cdef bint is_full, is_coupled
    cdef DenseFactor ldl
    cdef Block gram, columns
    cdef double* C
    cdef double* P
    cdef double* curvature
    cdef double* weight
    cdef double* squares
    cdef double* scale
    cdef double* kept
    cdef double* spare

    cdef void analyse(self, const Matrix* P, const Matrix* A) noexcept nogil


cdef int failing_pivot(const Matrix* P, double shift, Resources resources) except -2 nogil
