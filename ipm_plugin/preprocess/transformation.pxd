cimport cython

from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .postsolve cimport PostsolveStack
from .scaling cimport Scaling


@cython.final
cdef class Transformation:
    cdef readonly Scaling scaling
    cdef readonly bint is_presolved
    cdef Form form, presolved
    cdef bint is_rewritten
    cdef object rewriting  # of the presolved problem's semidefinite cones
    cdef PostsolveStack stack
    cdef int* kept
    cdef Py_ssize_t[3] shape  # of the problem that was last presolved: its variables, rows and entries
    cdef Arena arena

    cdef int reduce(self, bint presolves, bint keeps_pattern, Resources resources) except -1 nogil
    cdef int to_internal(self, const double* x, const double* dual, double* x_out, double* dual_out,
                         Arena scratch) except -1 nogil
    cdef int postsolve(self, const double* x, const double* dual, double* x_out, double* dual_out,
                       bint is_ray) except -1 nogil
    cdef int to_original(self, const double* x, const double* dual, double* x_out, double* dual_out) except -1 nogil
