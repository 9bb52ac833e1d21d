cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, fabs

from ..runtime.memory cimport Arena


cdef struct Fingerprint:
    # Tells whether a matrix has changed, without a copy of it
    int rows, columns
    Py_ssize_t nnz
    unsigned long long pattern, values  # hashes


cdef struct Matrix:
    # Compressed columns with sorted rows, unless `operator` is set: then that Python object gives the products
    int rows, columns
    Py_ssize_t nnz
    int* start
    int* row
    double* value
    PyObject* operator


cdef enum Terms:  # how a product combines its terms
    SUM, ABSOLUTE_SUM, LARGEST


@cython.final
cdef class Sparse:
    cdef Matrix matrix
    cdef readonly object indptr, indices, data


cdef Sparse sparse_of(int rows, indptr, indices, data)
cdef Matrix matrix_of(given) except *
cdef object to_python(const Matrix* M)
cdef int multiply(const Matrix* M, Terms terms, const double* x, double* y) except -1 nogil
cdef int multiply_adjoint(const Matrix* M, Terms terms, const double* y, double* x) except -1 nogil
cdef int get_diagonal(const Matrix* M, double* diagonal) except -1 nogil
cdef int allocate_matrix(Matrix* M, int rows, int columns, Py_ssize_t nnz, Arena arena) except -1 nogil
cdef int transpose(const Matrix* M, Matrix* out, Arena arena) except -1 nogil
cdef void scale_values(const Matrix* M, const double* left, const double* right, double* out) noexcept nogil
cdef void scatter_dense(const Matrix* M, double* dense, Py_ssize_t row_step, Py_ssize_t column_step) noexcept nogil
cdef bint same_pattern(const Matrix* M, const Matrix* other) noexcept nogil
cdef Fingerprint fingerprint_of(const Matrix* M) noexcept nogil
cdef bint same_values(const Matrix* M, const Matrix* other) noexcept nogil


cdef inline int column_length(const Matrix* M, Py_ssize_t j) noexcept nogil:
    return M.start[j + 1] - M.start[j]


cdef inline bint is_coupled(const Matrix* P, Py_ssize_t j) noexcept nogil:
    """Whether column j has an entry off the diagonal."""
    return column_length(P, j) > 1 or (column_length(P, j) == 1 and P.row[P.start[j]] != j)


cdef inline bint is_diagonal(const Matrix* P) noexcept nogil:
    cdef Py_ssize_t j
    if P.nnz:
        for j in range(P.columns):
            if is_coupled(P, j):
                return False
    return True


cdef inline double norm(const double* v, Py_ssize_t count) noexcept nogil:
    """The largest absolute entry, and infinity if there is a NaN."""
    cdef double largest = 0
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(count):
        largest = max(largest, fabs(v[k]))
        total += v[k]
    return largest if total == total else INFINITY


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef double even = 0
    cdef double odd = 0
    cdef Py_ssize_t k
    for k in range(count // 2):
        even += a[2 * k] * b[2 * k]
        odd += a[2 * k + 1] * b[2 * k + 1]
    return even + odd + (a[count - 1] * b[count - 1] if count % 2 else 0)


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline void append(Matrix* M, int row, double value) noexcept nogil:
    M.row[M.nnz] = row
    M.value[M.nnz] = value
    M.nnz += 1


cdef inline void end_column(Matrix* M) noexcept nogil:
    M.columns += 1
    M.start[M.columns] = <int>M.nnz


cdef inline void append_column(Matrix* M, const Matrix* source, Py_ssize_t j, double factor) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(source.start[j], source.start[j + 1]):
        append(M, source.row[p], factor * source.value[p])
    end_column(M)
