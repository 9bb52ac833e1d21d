cimport cython

from ..data.standard_form cimport Form, StandardForm
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


cdef struct Errors:
    # The fields of `Residuals`. `worst` is a line, or −1.
    double primal, dual, gap, row, column, complementarity
    int worst


cdef struct Answer:
    # A point in the user's units, measured on the user's data
    double* x
    double* dual
    Errors errors
    double error, objective
    bint is_polished, has_drifted


cdef struct Entries:
    # The errors of each line, but `residual` and `column` of each variable
    double* violation
    double* slack
    double* row
    double* pair
    double* residual
    double* column


@cython.final
cdef class Verifier:
    cdef readonly StandardForm original
    cdef Arena arena
    cdef double* primal_floor
    cdef double* dual_floor
    cdef double objective_floor

    cdef int set_floors(self, const double* sides, double cost, Arena scratch) except -1 nogil
    cdef int measure(self, Answer* answer, Arena scratch) except -1 nogil
    cdef int measure_entries(self, Answer* answer, Entries* entries, Arena scratch) except -1 nogil


cdef object answer_to_python(const Answer* answer, const Form* form)
