"""Copies the usual kinds of matrix into compressed columns: float64 arrays, and tidy CSC or CSR matrices."""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport Matrix, Sparse, sparse_of
from ..runtime.memory cimport (
    FLOAT64, INT32, INT64, doubles_of, ints_of, length_of, longs_of, new_doubles, new_ints, vector_kind
)

import scipy.sparse as sp

cdef dict BY_ROWS = {sp.csc_array: 0, sp.csc_matrix: 0, sp.csr_array: 1, sp.csr_matrix: 1}

cdef enum:
    BRIEF = 20000  # entries that are copied sooner than the GIL changes hands


cdef const void* indices_of(array) except NULL:
    if vector_kind(array) == INT32:
        return ints_of(array, length_of(array))
    return longs_of(array, length_of(array))


cdef inline Py_ssize_t index_at(const void* indices, bint is_wide, Py_ssize_t k) noexcept nogil:
    return (<long long*>indices)[k] if is_wide else (<int*>indices)[k]


def tidy_copy(given):
    """A copy of a SciPy matrix that needs no conversion, or None. One of our own needs no copy."""
    if type(given) is Sparse:
        return given
    by_rows = BY_ROWS.get(type(given))
    if by_rows is None:
        return None
    shape = given.shape
    if len(shape) != 2 or shape[0] >= 2**31 - 2 or shape[1] >= 2**31 - 2:
        return None
    tidy = copy_compressed(given.indptr, given.indices, given.data, shape[by_rows], shape[1 - by_rows])
    return tidy.transposed() if by_rows and tidy is not None else tidy


cdef object copy_compressed(indptr, indices, data, int rows, int columns):
    """None unless the rows of each column increase within range, and the values are finite and not zero."""
    cdef int kind = vector_kind(indptr)
    if kind not in (INT32, INT64) or vector_kind(indices) != kind or vector_kind(data) != FLOAT64:
        return None
    cdef Py_ssize_t nnz = length_of(data)
    if length_of(indptr) != columns + 1 or length_of(indices) != nnz or nnz >= 2**31:
        return None
    cdef Sparse out = sparse_of(rows, new_ints(NULL, columns + 1), new_ints(NULL, nnz), new_doubles(NULL, nnz))
    cdef const void* start = indices_of(indptr)
    cdef const void* row = indices_of(indices)
    cdef const double* value = doubles_of(data, nnz)
    cdef bint is_tidy
    if nnz < BRIEF:
        is_tidy = copy_if_tidy(start, row, kind == INT64, value, &out.matrix)
    else:
        with nogil:
            is_tidy = copy_if_tidy(start, row, kind == INT64, value, &out.matrix)
    return out if is_tidy else None


cdef bint copy_if_tidy(
    const void* start, const void* row, bint is_wide, const double* value, Matrix* out
) noexcept nogil:
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t j, p, i, last, end
    cdef bint is_tidy = index_at(start, is_wide, 0) == 0
    out.start[0] = 0
    for j in range(out.columns):
        end = index_at(start, is_wide, j + 1)
        last = -1
        if not first <= end <= out.nnz:
            return False
        for p in range(first, end):
            i = index_at(row, is_wide, p)
            is_tidy &= i > last
            out.row[p] = <int>i
            last = i
        is_tidy &= last < out.rows
        out.start[j + 1] = <int>end
        first = end
    for p in range(out.nnz):
        out.value[p] = value[p]
        is_tidy &= (fabs(value[p]) > 0) & (fabs(value[p]) < INFINITY)
    return is_tidy and first == out.nnz


def compress_dense(dense):
    """The nonzeros of a contiguous float64 matrix."""
    cdef bint by_rows = not dense.flags.f_contiguous
    cdef Py_ssize_t inner = dense.shape[by_rows]
    cdef Py_ssize_t outer = dense.shape[not by_rows]
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i, j
    flat = dense.ravel("K")
    cdef const double* values = doubles_of(flat, inner * outer)
    for i in range(inner * outer):
        count += values[i] != 0
    if count >= 2**31:
        raise MemoryError("a matrix may hold at most 2³¹ − 1 nonzeros")
    cdef Sparse out = sparse_of(<int>inner, new_ints(NULL, outer + 1), new_ints(NULL, count), new_doubles(NULL, count))
    count = 0
    out.matrix.start[0] = 0
    for j in range(outer):
        for i in range(inner):
            if values[j * inner + i] != 0:
                out.matrix.row[count] = <int>i
                out.matrix.value[count] = values[j * inner + i]
                count += 1
        out.matrix.start[j + 1] = <int>count
    return out.transposed() if by_rows else out


def first_nonfinite(values):
    """The position of the first NaN or infinity, or −1."""
    cdef const double* value = doubles_of(values, length_of(values))
    cdef Py_ssize_t k
    for k in range(length_of(values)):
        if not fabs(value[k]) < INFINITY:
            return k
    return -1
