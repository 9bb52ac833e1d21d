"""Incomplete Cholesky factorization within a budget of entries."""

cimport cython
import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdlib cimport qsort

from ...runtime.memory cimport Arena, doubles_of, ints_of, new_doubles
from ...runtime.resources cimport Resources, current_resources

cdef double NOISE = 1e-14  # a pivot of the unit-diagonal matrix under this is rounding


cdef int by_index(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef void largest_first(int* index, int count, int wanted, double* value) noexcept nogil:
    """Hoare's selection: moves the indices of the `wanted` largest values to the front."""
    cdef int low = 0
    cdef int high = count - 1
    cdef int i, j
    cdef double pivot
    while low < high:
        pivot = fabs(value[index[(low + high) // 2]])
        i = low
        j = high
        while i <= j:
            while fabs(value[index[i]]) > pivot:
                i += 1
            while fabs(value[index[j]]) < pivot:
                j -= 1
            if i <= j:
                index[i], index[j] = index[j], index[i]
                i += 1
                j -= 1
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
    cdef Arena arena
    cdef Py_ssize_t* start
    cdef int* row
    cdef double* entry
    cdef double* inverse
    cdef double* scale

    def __init__(self, M, double fill):
        self.size = M.shape[0]
        self.arena = Arena()
        scale = 1 / np.sqrt(M.diagonal())
        self.scale = self.arena.copy(doubles_of(scale, self.size), self.size)
        self.allowed = int(fill * ((M.nnz + self.size) // 2))
        self.start = <Py_ssize_t*>self.arena.zeroed((self.size + 1) * sizeof(Py_ssize_t))
        self.inverse = self.arena.doubles(self.size)
        self.row = self.arena.ints(self.allowed + 1)
        self.entry = self.arena.doubles(self.allowed + 1)
        start = M.indptr.astype(np.intc)
        row = M.indices.astype(np.intc)
        value = M.data.astype(float)
        cdef const int* starts = ints_of(start, self.size + 1)
        for share in (0.1, 0.4, 1.0):
            if self.factor(starts, ints_of(row, M.nnz), doubles_of(value, M.nnz), fill, share):
                break
        self.entries = self.start[self.size] + self.size

    cdef int factor(self, const int* start, const int* row, const double* value, double fill,
                    double share) except -1:
        """Left-looking: `waiting[i]` chains the columns whose next entry is in row i. False on a breakdown."""
        cdef Resources resources = current_resources()
        cdef Arena scratch = Arena()
        cdef int n = self.size
        cdef int i, j, k, following, count, kept
        cdef int* waiting = scratch.ints_filled(n, -1)
        cdef int* chain = scratch.ints_filled(n, -1)
        cdef int* seen = scratch.ints_filled(n, -1)
        cdef int* found = scratch.ints(n + 1)
        cdef Py_ssize_t* cursor = <Py_ssize_t*>scratch.take(n * sizeof(Py_ssize_t))
        cdef double* work = scratch.filled(n, 0)
        cdef double* pivot = scratch.filled(n, 1 + NOISE / 10)
        cdef Py_ssize_t used = 0
        cdef Py_ssize_t p
        cdef double room = 0
        cdef double t
        with nogil:
            for j in range(n):
                count = 0
                for p in range(start[j], start[j + 1]):
                    i = row[p]
                    if i > j:
                        work[i] = value[p] * self.scale[i] * self.scale[j]
                        seen[i] = j
                        found[count] = i
                        count += 1
                room += fill * (count + 1) - 1
                k = waiting[j]
                while k >= 0:
                    t = self.entry[cursor[k]]
                    following = chain[k]
                    cursor[k] += 1
                    for p in range(cursor[k], self.start[k + 1]):
                        i = self.row[p]
                        if seen[i] != j:
                            work[i] = 0
                            seen[i] = j
                            found[count] = i
                            count += 1
                        work[i] -= t * self.entry[p]
                    resources.check(2.0 * (self.start[k + 1] - cursor[k] + 4))
                    if cursor[k] < self.start[k + 1]:
                        i = self.row[cursor[k]]
                        chain[k] = waiting[i]
                        waiting[i] = k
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
                t = 1 / sqrt(pivot[j] if pivot[j] > NOISE / 20 else max(NOISE, -1e3 * pivot[j]))
                self.inverse[j] = t
                qsort(&found[0], kept, sizeof(int), by_index)
                cursor[j] = used
                for k in range(kept):
                    i = found[k]
                    self.row[used] = i
                    self.entry[used] = t * work[i]
                    pivot[i] -= self.entry[used] * self.entry[used]
                    used += 1
                room -= kept
                self.start[j + 1] = used
                if kept:
                    chain[j] = waiting[found[0]]
                    waiting[found[0]] = j
        return True

    def solve(self, rhs, permutation):
        """(L Lᵀ)⁻¹ rhs, where row k of M is entry permutation[k] of rhs and of the result."""
        result = new_doubles(NULL, self.size)
        work = new_doubles(NULL, self.size)
        cdef const double* b = doubles_of(rhs, self.size)
        cdef const int* order = ints_of(permutation, self.size)
        cdef double* out = doubles_of(result, self.size)
        cdef double* x = doubles_of(work, self.size)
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
