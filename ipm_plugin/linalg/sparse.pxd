cdef class Sparse:
    cdef readonly int rows, columns
    cdef readonly Py_ssize_t nnz
    cdef readonly object indptr, indices, data
    cdef const int[::1] start, row
    cdef const double[::1] value
