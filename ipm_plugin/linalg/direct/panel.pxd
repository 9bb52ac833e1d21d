from libc.math cimport fabs

cdef enum:
    WIDEST = 256  # wider supernodes are cut into panels, which bounds the unused upper triangle
    PADDING = 16  # readable entries that the kernels need behind a block


cdef struct Block:
    # A column-major dense block, of float if `single` and else of double
    void* values
    Py_ssize_t ld
    bint single


cdef inline Block at(Block a, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """The block that starts at entry (i, j)."""
    a.values = <char*>a.values + (i + j * a.ld) * (4 if a.single else 8)
    return a


cdef inline double entry(Block a, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return (<float*>a.values)[i + j * a.ld] if a.single else (<double*>a.values)[i + j * a.ld]


cdef inline float narrowed(double value) noexcept nogil:
    """Products of smaller float32 numbers would be subnormal, which some processors are very slow at."""
    return <float>value if fabs(value) > 1e-18 else 0


cdef extern from "pivot.h" nogil:
    double safe_pivot(double pivot, double peak, double roundoff, int* replaced) noexcept


cdef bint takes_blas(double height, double width, double depth) noexcept nogil
cdef Py_ssize_t update_room(Py_ssize_t height) noexcept nogil
cdef void update(int height, int width, int depth, Block a, const double* d, Block c, const int* target,
                 double* work) noexcept nogil
cdef int factor_panel(int height, int width, Block a, const double* sign, double* peak, double* inverse,
                      double* work) noexcept nogil
cdef void forward(int height, int width, Block a, const double* inverse, double* t) noexcept nogil
cdef void backward(int height, int width, Block a, const double* inverse, double* t) noexcept nogil
cdef void subtract_product(int rows, int columns, Block a, const double* x, double* y) noexcept nogil
cdef void subtract_adjoint(int rows, int columns, Block a, const double* y, double* x) noexcept nogil
