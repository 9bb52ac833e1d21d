"""Incomplete Cholesky factorization within a budget of entries."""

cimport cython
import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdlib cimport qsort

from .pace cimport pace

cdef double NOISE = 1e-14  # a pivot of the unit-diagonal matrix under this is rounding


cdef int by_index(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef void largest_first(int* index, int count, int wanted, double* value) noexcept nogil:
    """Hoare's selection: moves the indices of the `wanted` largest values to the front."""
    cdef int low = 0, high = count - 1, i, j
    cdef double pivot
    while low < high:
        pivot, i, j = fabs(value[index[(low + high) // 2]]), low, high
        while i <= j:
            while fabs(value[index[i]]) > pivot:
                i += 1
            while fabs(value[index[j]]) < pivot:
                j -= 1
            if i <= j:
                index[i], index[j] = index[j], index[i]
                i, j = i + 1, j - 1
        if wanted <= j:
            high = j
        elif wanted >= i:
            low = i
        else:
            return


@cython.final
cdef class IncompleteCholesky:
    """L Lᵀ ≈ M for a positive definite M, given in CSC or CSR with both triangles and in elimination order.

    L holds at most `fill` times the entries of M's lower triangle. Each column keeps its largest entries, and
    the room that it leaves goes to later columns. A share of each dropped entry is added to both its diagonals.
    The whole entry would always keep M definite (Ajiz and Jennings), but a small share preconditions better.
    """

    cdef readonly Py_ssize_t entries, allowed
    cdef int size
    cdef Py_ssize_t[::1] start
    cdef int[::1] row
    cdef double[::1] entry, inverse, scale

    def __init__(self, M, double fill):
        self.size = M.shape[0]
        self.scale = 1 / np.sqrt(M.diagonal())
        self.allowed = int(fill * ((M.nnz + self.size) // 2))
        self.start, self.inverse = np.zeros(self.size + 1, np.intp), np.empty(self.size)
        self.row, self.entry = np.empty(self.allowed + 1, np.intc), np.empty(self.allowed + 1)
        for share in (0.1, 0.4, 1.0):
            if self.factor(M.indptr.astype(np.intp), M.indices.astype(np.intc, copy=False), M.data, fill, share):
                break
        self.entries = self.start[self.size] + self.size

    cdef int factor(self, const Py_ssize_t[::1] start, const int[::1] row, const double[::1] value, double fill,
                    double share) except -1:
        """Left-looking: `waiting[i]` chains the columns whose next entry is in row i. False on a breakdown."""
        cdef int n = self.size, i, j, k, following, count, kept
        cdef int[:, ::1] lists = np.full((4, n + 1), -1, np.intc)
        cdef int[::1] waiting = lists[0], chain = lists[1], seen = lists[2], found = lists[3]
        cdef Py_ssize_t[::1] cursor = np.empty(n, np.intp)
        cdef double[::1] work = np.zeros(n), pivot = np.full(n, 1 + NOISE / 10)
        cdef Py_ssize_t p, used = 0
        cdef double t, room = 0, pending = 0
        with nogil:
            for j in range(n):
                count = 0
                for p in range(start[j], start[j + 1]):
                    i = row[p]
                    if i > j:
                        work[i], seen[i], found[count] = value[p] * self.scale[i] * self.scale[j], j, i
                        count += 1
                room += fill * (count + 1) - 1
                k = waiting[j]
                while k >= 0:
                    t, following = self.entry[cursor[k]], chain[k]
                    cursor[k] += 1
                    for p in range(cursor[k], self.start[k + 1]):
                        i = self.row[p]
                        if seen[i] != j:
                            work[i], seen[i], found[count] = 0, j, i
                            count += 1
                        work[i] -= t * self.entry[p]
                    pace(&pending, 50.0 * (self.start[k + 1] - cursor[k] + 4))
                    if cursor[k] < self.start[k + 1]:
                        i = self.row[cursor[k]]
                        chain[k], waiting[i] = waiting[i], k
                    k = following
                kept = <int>min(<double>count, room, <double>(self.allowed - used))
                if kept < count:
                    largest_first(&found[0], count, kept, &work[0])
                for k in range(kept, count):
                    t = share * fabs(work[found[k]])
                    pivot[j] += t
                    pivot[found[k]] += t
                if share < 1 and not pivot[j] > -100 * NOISE:
                    return False
                t = self.inverse[j] = 1 / sqrt(pivot[j] if pivot[j] > NOISE / 20 else max(NOISE, -1e3 * pivot[j]))
                qsort(&found[0], kept, sizeof(int), by_index)
                cursor[j] = used
                for k in range(kept):
                    i = found[k]
                    self.row[used], self.entry[used] = i, t * work[i]
                    pivot[i] -= self.entry[used] * self.entry[used]
                    used += 1
                room -= kept
                self.start[j + 1] = used
                if kept:
                    chain[j], waiting[found[0]] = waiting[found[0]], j
        return True

    def solve(self, const double[::1] b, const int[::1] order):
        """(L Lᵀ)⁻¹ b, where row k of M is entry order[k] of b and of the result."""
        if b.shape[0] != self.size or order.shape[0] != self.size:
            raise ValueError(f"the right-hand side has {b.shape[0]} entries, not {self.size}")
        result = np.empty(self.size)
        cdef double[::1] out = result, x = np.empty(self.size)
        cdef Py_ssize_t j, p
        cdef double t
        with nogil:
            for j in range(self.size):
                x[j] = b[order[j]] * self.scale[j]
            for j in range(self.size):
                t = x[j] * self.inverse[j]
                x[j] = t
                for p in range(self.start[j], self.start[j + 1]):
                    x[self.row[p]] -= t * self.entry[p]
            for j in range(self.size - 1, -1, -1):
                t = x[j]
                for p in range(self.start[j], self.start[j + 1]):
                    t -= self.entry[p] * x[self.row[p]]
                x[j] = t * self.inverse[j]
                out[order[j]] = x[j] * self.scale[j]
        return result
