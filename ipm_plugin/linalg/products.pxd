cimport cython

from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .sparse cimport Matrix


cdef struct Operands:
    const double* x
    const double* y
    double* Ax
    double* Aty
    double* Px


@cython.final
cdef class Products:
    cdef Arena arena
    cdef Matrix P, A, At
    cdef object lent  # keeps P and A alive, if they came from Python
    cdef double* dense_P
    cdef double* dense_A
    cdef float* narrow_A  # a dense A in float32, or NULL
    cdef double* spare
    cdef int parts
    cdef Operands operands

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil
    cdef int share(self, int parts) except -1 nogil
    cdef int multiply(self, const double* x, const double* y, double* Ax, double* Aty, double* Px,
                      Resources resources) except -1 nogil
    cdef int forward(self, const double* x, double* Ax) except -1 nogil
    cdef int make_narrow(self) except -1 nogil
    cdef void eliminate(self, const double* weight, const double* r, const double* y, double* x, double* Ax,
                        bint is_rough) noexcept nogil


cdef bint is_dense(const Matrix* M) noexcept nogil
cdef void dense_products(const double* a, int rows, int columns, const double* x, const double* y, double* Ax,
                         double* Aty) noexcept nogil
