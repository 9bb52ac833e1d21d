"""The saddle-point matrix K = [[P + diag(h), Aᵀ], [A, −diag(g)]], with some columns eliminated in advance.

Eliminating a set E of columns in which P is diagonal leaves, on the kept columns S and the rows,

    [[(P + diag(h))_SS, A_Sᵀ], [A_S, −diag(g) − A_E (P + diag(h))_EE⁻¹ A_Eᵀ]].

With E empty this is the augmented system, and with S empty the normal equations. Keeping only the dense
columns gives normal equations that they cannot fill. Nodes are numbered kept columns first, then rows.
"""

cimport cython
import numpy as np

from libc.math cimport fabs, sqrt

from .factor cimport Factor
from .sparse cimport Sparse


cdef int number_kept(const unsigned char[::1] eliminated, int[::1] node) except -1:
    cdef int j, count = 0
    for j in range(eliminated.shape[0]):
        node[j] = -1 if eliminated[j] else count
        count += not eliminated[j]
    return count


def condensed_graph(Sparse P, Sparse A, Sparse At, const unsigned char[::1] eliminated):
    """The graph of the condensed matrix as (starts, neighbours), and the sign of each pivot."""
    cdef int[::1] node = np.empty(A.columns, np.intc)
    cdef int kept = number_kept(eliminated, node), m = A.rows, i, k
    cdef Py_ssize_t j, p, q, count = 0
    cdef double products = 0
    for j in range(A.columns):
        if eliminated[j]:
            products += <double>(A.start[j + 1] - A.start[j]) * (A.start[j + 1] - A.start[j])
    indptr, sign = np.zeros(kept + m + 1, np.intc), np.ones(kept + m, np.int8)
    indices = np.empty(<Py_ssize_t>min(products, <double>m * m) + 2 * A.nnz + P.nnz + 1, np.intc)
    sign[kept:] = -1
    cdef int[::1] start = indptr, neighbour = indices, seen = np.full(m, -1, np.intc)
    with nogil:
        for j in range(A.columns):
            if not eliminated[j]:
                for p in range(P.start[j], P.start[j + 1]):
                    neighbour[count] = node[P.row[p]]
                    count += P.row[p] != j
                for p in range(A.start[j], A.start[j + 1]):
                    neighbour[count] = kept + A.row[p]
                    count += 1
                start[node[j] + 1] = <int>count
        for i in range(m):
            seen[i] = i
            for p in range(At.start[i], At.start[i + 1]):
                j = At.row[p]
                if not eliminated[j]:
                    neighbour[count] = node[j]
                    count += 1
                    continue
                for q in range(A.start[j], A.start[j + 1]):
                    k = A.row[q]
                    neighbour[count] = kept + k
                    count += seen[k] != i
                    seen[k] = i
            start[kept + i + 1] = <int>count
    if count >= 2**31:
        raise MemoryError("the Newton matrix has more than 2³¹ entries")
    return (indptr, indices[:count]), sign


@cython.final
cdef class ReducedKKT:
    """Forms the condensed matrix in a factor's order and layout, and solves with K through that factor."""

    cdef readonly object values
    cdef int n, m, size, kept
    cdef const int[::1] start, row
    cdef const unsigned char[::1] eliminated
    cdef int[::1] place  # of each of K's rows in the condensed matrix; −1 if eliminated
    cdef int[::1] source  # the inverse
    # A_E in condensed numbering, by columns; and for each row, where its entries lie there
    cdef int[::1] column_start, entry_row, entry_column, row_start, row_entry
    cdef double[::1] entry, constant, value, curvature, inverse, work, b, scale
    cdef bint is_scaled

    def __init__(self, Sparse A, const unsigned char[::1] eliminated, const int[::1] order, Factor factor):
        self.n, self.m, self.size, self.eliminated = A.columns, A.rows, factor.size, eliminated
        self.start, self.row = factor.start, factor.row
        self.kept = self.size - self.m
        cdef int[:, ::1] lists = np.zeros((4, self.n + self.m + 1), np.intc)
        cdef int[::1] unknown = lists[3]
        cdef int j, k = 0
        self.place, self.source, self.column_start = lists[0], lists[1], lists[2]
        for j in range(self.n + self.m):
            self.place[j] = -1
            if j >= self.n or not eliminated[j]:
                unknown[k] = j
                k += 1
        for k in range(self.size):
            self.source[k] = unknown[order[k]]
            self.place[self.source[k]] = k
        for j in range(self.n):
            self.column_start[j + 1] = self.column_start[j] + (A.start[j + 1] - A.start[j]) * eliminated[j]
        cdef int[:, ::1] by_entry = np.empty((3, self.column_start[self.n]), np.intc)
        cdef double[:, ::1] by_node = np.zeros((3, self.size))
        self.entry_row, self.entry_column, self.row_entry = by_entry[0], by_entry[1], by_entry[2]
        self.work, self.b, self.scale = by_node[0], by_node[1], by_node[2]
        self.row_start = np.zeros(self.size + 1, np.intc)
        self.entry, self.inverse = np.empty(self.column_start[self.n]), np.zeros(self.n)
        self.constant = np.zeros(self.row.shape[0])
        self.value = self.values = np.empty(self.row.shape[0])

    def load(self, Sparse P, Sparse A, Sparse At):
        """Takes the values of P and A, whose patterns are those analysed."""
        cdef int[::1] cursor = np.array(self.column_start[: self.n + 1])
        cdef Py_ssize_t j, k, p, count = 0
        cdef int at
        self.curvature = P.diagonal()
        with nogil:
            for k in range(self.size):
                j = self.source[k]
                if j < self.n:
                    for p in range(P.start[j], P.start[j + 1]):
                        self.work[self.place[P.row[p]]] = P.value[p]
                    for p in range(A.start[j], A.start[j + 1]):
                        self.work[self.place[self.n + A.row[p]]] = A.value[p]
                else:
                    for p in range(At.start[j - self.n], At.start[j - self.n + 1]):
                        if not self.eliminated[At.row[p]]:
                            self.work[self.place[At.row[p]]] = At.value[p]
                            continue
                        at = cursor[At.row[p]]
                        cursor[At.row[p]] += 1
                        self.entry[at], self.entry_row[at], self.entry_column[at] = At.value[p], <int>k, At.row[p]
                        self.row_entry[count] = at
                        count += 1
                self.row_start[k + 1] = <int>count
                for p in range(self.start[k], self.start[k + 1]):  # what stays behind lies above the diagonal
                    self.constant[p] = self.work[self.row[p]]
                    self.work[self.row[p]] = 0
            for k in range(self.size):
                self.work[k] = 0

    def form(self, const double[::1] diagonal):
        """Fills `values` for diagonal = (h, g)."""
        cdef double[::1] work = self.work, entry = self.entry
        cdef int[::1] entry_row = self.entry_row
        cdef Py_ssize_t j, k, p, q, at
        cdef double t
        self.is_scaled = False
        with nogil:
            for j in range(self.n):
                if self.eliminated[j]:
                    self.inverse[j] = 1 / (diagonal[j] + max(self.curvature[j], 0.0))
            for k in range(self.size):
                j = self.source[k]
                work[k] = diagonal[j] if j < self.n else -diagonal[j]
                for q in range(self.row_start[k], self.row_start[k + 1]):
                    at = self.row_entry[q]
                    j = self.entry_column[at]
                    t = entry[at] * self.inverse[j]
                    for p in range(at, self.column_start[j + 1]):
                        work[entry_row[p]] -= t * entry[p]
                for p in range(self.start[k], self.start[k + 1]):
                    self.value[p] = self.constant[p] + work[self.row[p]]
                    work[self.row[p]] = 0
        return self.values

    def equilibrate(self, double shift, double floor):
        """Scales `values` to a diagonal of ±(1 + shift), after raising diagonal entries under `floor`."""
        cdef Py_ssize_t k, p
        cdef double value
        with nogil:
            if not self.is_scaled:
                for k in range(self.size):
                    self.scale[k] = 1 / sqrt(max(fabs(self.value[self.start[k]]), floor))
                for k in range(self.size):
                    for p in range(self.start[k] + 1, self.start[k + 1]):
                        value = self.value[p] * self.scale[k] * self.scale[self.row[p]]
                        self.value[p] = value if fabs(value) > 1e-18 else 0
            for k in range(self.size):
                self.value[self.start[k]] = (1 + shift) * (1 if self.source[k] < self.n else -1)
        self.is_scaled = True

    cdef int rescale(self) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.size if self.is_scaled else 0):
            self.b[k] *= self.scale[k]
        return 0

    def solve(self, Factor factor, const double[::1] rhs, double[::1] out):
        """out = K⁻¹ rhs, given a factor of `values`."""
        cdef double[::1] b = self.b
        cdef Py_ssize_t j, k, p, entries = self.entry.shape[0]
        with nogil:
            for k in range(self.size):
                b[k] = rhs[self.source[k]]
            if self.kept < self.n:
                for j in range(self.n):
                    out[j] = rhs[j] * self.inverse[j]
                for p in range(entries):
                    b[self.entry_row[p]] -= self.entry[p] * out[self.entry_column[p]]
            self.rescale()
            factor.substitute(b)
            self.rescale()
            if self.kept < self.n:
                for j in range(self.n):
                    out[j] = rhs[j]
                for p in range(entries):
                    out[self.entry_column[p]] -= self.entry[p] * b[self.entry_row[p]]
                for j in range(self.n):
                    out[j] *= self.inverse[j]
            for k in range(self.size):
                out[self.source[k]] = b[k]
