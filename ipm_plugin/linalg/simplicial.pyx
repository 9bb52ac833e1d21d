"""Column-by-column LDLᵀ, for factors too sparse to gain from dense blocks."""

cimport cython
import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from .factor cimport Factor, safe_pivot
from .pace cimport pace
from .symbolic cimport Analysis


@cython.final
cdef class Simplicial(Factor):
    """Left-looking, with the positions of each row's entries listed once, so that no tree is walked again."""

    cdef int[::1] column_start, entry_row, entry_column, row_start, row_column, row_entry
    cdef double[::1] entry, pivot, inverse, work

    def __init__(self, Analysis analysis, sign):
        Factor.__init__(self, analysis.lower_pattern(), np.take(sign, analysis.order))
        cdef int n = self.size, i, j
        cdef Py_ssize_t p, count = 0, entries = <Py_ssize_t>analysis.entries - n
        cdef int[:, ::1] by_node = np.zeros((4, n + 1), np.intc), by_entry = np.empty((4, entries), np.intc)
        cdef double[:, ::1] vectors = np.zeros((3, n))
        cdef int[::1] cursor = by_node[2], seen = by_node[3]
        self.column_start, self.row_start = by_node[0], by_node[1]
        self.entry_row, self.entry_column = by_entry[0], by_entry[1]
        self.row_column, self.row_entry = by_entry[2], by_entry[3]
        self.pivot, self.inverse, self.work = vectors[0], vectors[1], vectors[2]
        self.entry = np.empty(entries)
        with nogil:
            for j in range(n):
                cursor[j] = self.column_start[j]
                self.column_start[j + 1] = self.column_start[j] + analysis.below[j]
            for i in range(n):  # row i holds the tree paths from its entries up to i
                seen[i] = i
                for p in range(analysis.start[analysis.old[i]], analysis.start[analysis.old[i] + 1]):
                    j = analysis.new[analysis.neighbour[p]]
                    while j < i and seen[j] != i:
                        seen[j] = i
                        self.entry_row[cursor[j]], self.entry_column[cursor[j]] = i, j
                        self.row_column[count], self.row_entry[count] = j, cursor[j]
                        cursor[j] += 1
                        count += 1
                        j = analysis.parent[j]
                self.row_start[i + 1] = <int>count

    def factor(self, const double[::1] values):
        cdef double[::1] work = self.work, entry = self.entry
        cdef int[::1] entry_row = self.entry_row, column_start = self.column_start
        cdef Py_ssize_t j, k, p, at
        cdef double pivot, peak, t, term, pending = 0
        cdef int replaced = 0
        with nogil:
            for j in range(self.size):
                pivot = values[self.start[j]]
                peak = 0
                for p in range(self.start[j] + 1, self.start[j + 1]):
                    work[self.row[p]] = values[p]
                for k in range(self.row_start[j], self.row_start[j + 1]):
                    at = self.row_entry[k]
                    t = entry[at] * self.pivot[self.row_column[k]]
                    term = t * entry[at]
                    pivot -= term
                    peak += fabs(term)
                    for p in range(at + 1, column_start[self.row_column[k] + 1]):
                        work[entry_row[p]] -= t * entry[p]
                pace(&pending, 400.0 * (self.row_start[j + 1] - self.row_start[j] + 1))
                if not replaced:
                    self.first_replaced = <int>j
                pivot = self.sign[j] * safe_pivot(self.sign[j] * pivot, peak, DBL_EPSILON, &replaced)
                t = 1 / pivot
                self.pivot[j], self.inverse[j] = pivot, t
                for p in range(column_start[j], column_start[j + 1]):
                    entry[p] = work[entry_row[p]] * t
                    work[entry_row[p]] = 0
        return replaced

    cdef int substitute(self, double[::1] b) except -1 nogil:
        # The forward loop is flat: columns are so short that a loop for each would mispredict its end.
        cdef Py_ssize_t j, p, entries = self.entry.shape[0]
        for p in range(entries):
            b[self.entry_row[p]] -= self.entry[p] * b[self.entry_column[p]]
        for j in range(self.size):
            b[j] *= self.inverse[j]
        cdef double t
        for j in range(self.size - 1, -1, -1):
            t = b[j]
            for p in range(self.column_start[j + 1] - 1, self.column_start[j] - 1, -1):
                t -= self.entry[p] * b[self.entry_row[p]]
            b[j] = t
        return 0
