"""A compressed-column matrix with the few operations that a solve needs, free of SciPy's call overhead."""

import numpy as np

from libc.math cimport fabs


cdef class Sparse:
    """Holds int32 and float64 arrays that the caller has checked: rows in range, sorted and not repeated."""

    def __init__(self, int rows, indptr, indices, data):
        self.indptr, self.indices, self.data = indptr, indices, data
        self.start, self.row, self.value = indptr, indices, data
        self.rows, self.columns, self.nnz = rows, self.start.shape[0] - 1, self.row.shape[0]

    def __reduce__(self):
        return Sparse, (self.rows, self.indptr, self.indices, self.data)

    @staticmethod
    def zeros(int rows, int columns):
        return Sparse(rows, np.zeros(columns + 1, np.intc), np.empty(0, np.intc), np.empty(0))

    @staticmethod
    def from_scipy(matrix):
        """From a SciPy matrix that this package built. Users' matrices go through the input checks."""
        matrix = matrix.tocsc(copy=True)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return Sparse(matrix.shape[0], matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data)

    @property
    def shape(self):
        return self.rows, self.columns

    def matvec(self, const double[::1] x, out=None):
        """A x."""
        if out is None:
            out = np.empty(self.rows)
        cdef double[::1] y = out
        cdef Py_ssize_t i, j, p
        cdef double t
        check_sizes(self, x.shape[0], y.shape[0])
        with nogil:
            for i in range(self.rows):
                y[i] = 0
            if self.nnz:
                for j in range(self.columns):
                    t = x[j]
                    for p in range(self.start[j], self.start[j + 1]):
                        y[self.row[p]] += self.value[p] * t
        return out

    def rmatvec(self, const double[::1] y, out=None):
        """Aᵀ y."""
        if out is None:
            out = np.empty(self.columns)
        cdef double[::1] x = out
        cdef Py_ssize_t j, p
        cdef double t
        check_sizes(self, x.shape[0], y.shape[0])
        with nogil:
            for j in range(self.columns):
                t = 0
                for p in range(self.start[j], self.start[j + 1]):
                    t += self.value[p] * y[self.row[p]]
                x[j] = t
        return out

    def both_products(self, const double[::1] x, const double[::1] y, double[::1] Ax, double[::1] Aty):
        """A x and Aᵀ y in one pass."""
        cdef Py_ssize_t i, j, p
        cdef double t, mine
        check_sizes(self, x.shape[0], y.shape[0])
        check_sizes(self, Aty.shape[0], Ax.shape[0])
        with nogil:
            for i in range(self.rows):
                Ax[i] = 0
            for j in range(self.columns):
                t, mine = 0, x[j]
                for p in range(self.start[j], self.start[j + 1]):
                    i = self.row[p]
                    t += self.value[p] * y[i]
                    Ax[i] += self.value[p] * mine
                Aty[j] = t

    def gram_matvec(self, weight, y):
        """A diag(weight) Aᵀ y."""
        return self.matvec(weight * self.rmatvec(y))

    def abs_matvec(self, const double[::1] x):
        """|A| |x|: the size of the terms of A x."""
        out = np.zeros(self.rows)
        cdef double[::1] y = out
        cdef Py_ssize_t j, p
        check_sizes(self, x.shape[0], self.rows)
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    y[self.row[p]] += fabs(self.value[p] * x[j])
        return out

    def abs_rmatvec(self, const double[::1] y):
        """|A|ᵀ |y|."""
        out = np.zeros(self.columns)
        cdef double[::1] x = out
        cdef Py_ssize_t j, p
        check_sizes(self, self.columns, y.shape[0])
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    x[j] += fabs(self.value[p] * y[self.row[p]])
        return out

    def max_matvec(self, const double[::1] x):
        """The largest term of each entry of A x."""
        out = np.zeros(self.rows)
        cdef double[::1] y = out
        cdef Py_ssize_t j, p
        check_sizes(self, x.shape[0], self.rows)
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    y[self.row[p]] = max(y[self.row[p]], fabs(self.value[p] * x[j]))
        return out

    def max_rmatvec(self, const double[::1] y):
        """The largest term of each entry of Aᵀ y."""
        out = np.zeros(self.columns)
        cdef double[::1] x = out
        cdef Py_ssize_t j, p
        check_sizes(self, self.columns, y.shape[0])
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    x[j] = max(x[j], fabs(self.value[p] * y[self.row[p]]))
        return out

    def diagonal(self):
        out = np.zeros(self.columns)
        cdef double[::1] d = out
        cdef Py_ssize_t j, p
        for j in range(self.columns):
            for p in range(self.start[j], self.start[j + 1]):
                if self.row[p] == j:
                    d[j] = self.value[p]
        return out

    def coupled_columns(self):
        """Marks the columns that have an entry off the diagonal."""
        out = np.zeros(self.columns, np.bool_)
        cdef unsigned char[::1] coupled = out.view(np.uint8)
        cdef Py_ssize_t j, count
        for j in range(self.columns):
            count = self.start[j + 1] - self.start[j]
            coupled[j] = count > 1 or (count == 1 and self.row[self.start[j]] != j)
        return out

    def scaled(self, const double[::1] left, const double[::1] right):
        """diag(left) A diag(right), sharing this pattern."""
        out = np.empty(self.nnz)
        cdef double[::1] value = out
        cdef Py_ssize_t j, p
        check_sizes(self, right.shape[0], left.shape[0])
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    value[p] = self.value[p] * left[self.row[p]] * right[j]
        return Sparse(self.rows, self.indptr, self.indices, out)

    def transposed(self):
        """Aᵀ, with sorted indices even if this matrix's are not."""
        indptr, indices, data = np.zeros(self.rows + 2, np.intc), np.empty(self.nnz, np.intc), np.empty(self.nnz)
        cdef int[::1] start = indptr, column = indices
        cdef double[::1] value = data
        cdef Py_ssize_t i, j, p, at
        with nogil:
            for p in range(self.nnz):
                start[self.row[p] + 2] += 1
            for i in range(self.rows):
                start[i + 2] += start[i + 1]
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    at = start[self.row[p] + 1]
                    start[self.row[p] + 1] += 1
                    column[at], value[at] = <int>j, self.value[p]
        return Sparse(self.columns, indptr[: self.rows + 1], indices, data)

    def same_pattern(self, Sparse other):
        if (self.rows, self.columns, self.nnz) != (other.rows, other.columns, other.nnz):
            return False
        if self.indptr is other.indptr and self.indices is other.indices:
            return True
        return np.array_equal(self.indptr, other.indptr) and np.array_equal(self.indices, other.indices)

    def to_dense(self):
        out = np.zeros((self.rows, self.columns), order="F")
        cdef double[:, :] dense = out
        cdef Py_ssize_t j, p
        with nogil:
            for j in range(self.columns):
                for p in range(self.start[j], self.start[j + 1]):
                    dense[self.row[p], j] = self.value[p]
        return out

    def to_scipy(self):
        from scipy.sparse import csc_array

        return csc_array((self.data, self.indices, self.indptr), shape=self.shape)


cdef int check_sizes(Sparse matrix, Py_ssize_t columns, Py_ssize_t rows) except -1:
    if columns != matrix.columns or rows != matrix.rows:
        raise ValueError(f"vectors for a {rows}×{columns} matrix met one of shape {matrix.shape}")
    return 0
