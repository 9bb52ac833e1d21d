cimport cython

from ..data.standard_form cimport Form, StandardForm
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources

cdef enum:
    NO_UNIT = 9999


@cython.final
cdef class Scaling:
    cdef readonly StandardForm original
    cdef Form form
    cdef Arena arena, lasting
    cdef list operators
    cdef double* factor
    cdef unsigned char* is_informed
    cdef double* activity_factor
    cdef readonly double cost, x_limit
    cdef readonly int unit
    cdef int next_unit
    cdef double reach

    cdef int take(self, StandardForm original) except -1
    cdef int choose(self, int unit, Resources resources) except -1 nogil
    cdef int apply(self, Arena scratch) except -1 nogil
    cdef void unscale(self, double* x, double* dual) noexcept nogil
