from ...runtime.memory cimport Arena
from ...runtime.resources cimport Resources
from ..sparse cimport Matrix
from .panel cimport Block


cdef struct DenseFactor:
    # L S Lᵀ with S = ±1, in place of the matrix's lower triangle
    int size, first_replaced
    Block lower
    double* sign
    double* inverse
    double* peak
    double* work


cdef int allocate_factor(DenseFactor* f, int size, bint single, Arena arena) except -1 nogil
cdef void* new_values(Py_ssize_t rows, Py_ssize_t columns, bint single, Arena arena) except NULL nogil
cdef int clear(double* values, Py_ssize_t count, Resources resources) except -1 nogil
cdef int factor_in_place(DenseFactor* f, Resources resources) except -1 nogil
cdef void substitute(const DenseFactor* f, double* b) noexcept nogil
cdef int failing_pivot(const Matrix* P, double shift, Resources resources) except -2 nogil
