from libc.math cimport sqrt


cdef struct Shape:
    # Of a real symmetric matrix, whose `width` is 1, or of a complex Hermitian one, whose `width` is 2
    int order, width
    Py_ssize_t size  # of its packed vector
    Py_ssize_t doubles  # of a square array


cdef inline Py_ssize_t triangle(Py_ssize_t order) noexcept nogil:
    return order * (order + 1) // 2


cdef inline int column_of(Py_ssize_t entry) noexcept nogil:
    """In an upper triangle that is packed by columns. The triangle's size gives its order."""
    return <int>((sqrt(8.0 * entry + 1) - 1) / 2)


cdef inline Shape shape_for(int size, bint is_complex) noexcept nogil:
    cdef int order = <int>sqrt(size) if is_complex else column_of(size)
    return Shape(order=order, width=1 + is_complex, size=size, doubles=<Py_ssize_t>order * order * (1 + is_complex))


cdef inline Py_ssize_t diagonal_entry(Py_ssize_t i) noexcept nogil:
    return triangle(i + 1) - 1


cdef inline Py_ssize_t eigen_room(Shape shape) noexcept nogil:
    """The doubles that LAPACK needs for a decomposition. They hold two square arrays too."""
    return 2 * shape.doubles + 24 * shape.order + 16


cdef void unpack(Shape shape, const double* v, double diagonal_share, double* M) noexcept nogil
cdef void pack_sum(Shape shape, const double* M, double* v) noexcept nogil
cdef void mirror(Shape shape, double* M) noexcept nogil
cdef void take_adjoint(Shape shape, const double* M, double* out) noexcept nogil
cdef void scale_entries(Shape shape, const double* v, const double* d, double* out) noexcept nogil
cdef void product(Shape shape, int columns, int depth, const double* A, const double* B, bint is_adjoint,
                  double* out) noexcept nogil
cdef void congruence(Shape shape, const double* F, const double* v, double* out, double* work) noexcept nogil
cdef bint cholesky(Shape shape, double* M) noexcept nogil
cdef void apply_factor(Shape shape, const double* U, bint inverts, double* M) noexcept nogil
cdef bint decompose(Shape shape, bint wants_vectors, double* M, double* values, double* work) noexcept nogil
cdef bint is_definite(Shape shape, const double* v, double shift, double* work) noexcept nogil
cdef double least_ritz_value(Shape shape, const double* v, double* work) noexcept nogil
