cimport cython

from ..data.standard_form cimport Form, StandardForm
from ..runtime.memory cimport Arena


cdef struct Errors:
    # The fields of `Residuals`. `worst` is a constraint, or −1.
    double primal, dual, gap, row, column, complementarity
    int worst


cdef struct MeasuredPoint:
    # A point in the user's units, measured on the user's data
    double* x
    double* dual
    Errors errors
    double error, objective
    bint is_polished


@cython.final
cdef class Verifier:
    cdef readonly StandardForm original
    cdef double tol

    cdef int measure(self, MeasuredPoint* answer, Arena scratch) except -1 nogil


cdef object answer_to_python(const MeasuredPoint* answer, const Form* form)
