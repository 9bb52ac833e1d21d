cimport cython

from ..preprocess.transformation cimport Transformation
from ..runtime.memory cimport Arena
from ..verify.verifier cimport MeasuredPoint, Verifier


@cython.final
cdef class Incumbent:
    cdef Transformation transformation
    cdef Verifier verifier
    cdef double tol
    cdef MeasuredPoint best, trial

    cdef int reset(self, double tol, Arena arena) except -1 nogil
    cdef double submit(self, const double* x, const double* dual, bint is_polished, Arena scratch) except -1 nogil
    cdef void keep(self) noexcept nogil
