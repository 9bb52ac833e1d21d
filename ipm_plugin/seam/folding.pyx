"""Folds the rows Ax = b and Fx ≤ g into bounds and ranges, and gives each row its own multiplier back.

Every row is a multiple of a *target*: a variable if the row has one entry, or else a row that is kept. With the
variables first, target t of T has two *slots*: t limits it from above, and T + t limits its negative from above. The
row that limits a slot most tightly owns its multiplier.
"""

cimport cython
from libc.math cimport INFINITY, fabs, nextafter
from libc.string cimport memcpy

from ..data.stand_ins cimport is_stand_in
from ..linalg.sparse cimport Matrix, Sparse, append, column_length, end_column, norm, to_python, transpose
from ..runtime.memory cimport Arena, doubles_of, new_doubles, zero

import numpy as np

from ..data.compress import tidy_copy
from ..data.cone_list import stacked

cdef double SMALLEST_DIVISOR = 1e-9  # dividing by less would turn rounding noise in a side into a firm bound


@cython.final
cdef class Folding:
    """It depends on A and F alone. `matrix` holds the rows that are kept."""

    cdef Arena arena
    cdef int n, equalities, rows, targets
    cdef int* target
    cdef double* multiple
    cdef readonly object matrix

    def __init__(self, equalities, inequalities):
        cdef Arena scratch = Arena.__new__(Arena)
        cdef Sparse whole = stacked(tidy(equalities), tidy(inequalities))
        cdef Matrix rows, columns
        self.arena = Arena.__new__(Arena)
        self.n = whole.matrix.columns
        self.equalities = equalities.shape[0]
        self.rows = whole.matrix.rows
        self.target = self.arena.ints(self.rows)
        self.multiple = self.arena.doubles(self.rows)
        transpose(&whole.matrix, &rows, scratch)
        self.keep_distinct(&rows, scratch)
        self.targets = self.n + rows.columns
        transpose(&rows, &columns, scratch)
        self.matrix = to_python(&columns)
        if not norm(columns.value, columns.nnz) < INFINITY:
            self.matrix = self.matrix.to_scipy()  # so that the input checks name the entry

    cdef int keep_distinct(self, Matrix* rows, Arena scratch) except -1:
        """Finds each row's target, and moves the rows that are kept to the front."""
        cdef size_t size = 1
        while size < 2 * <size_t>self.rows:
            size *= 2
        cdef int* table = scratch.ints_filled(size, -1)  # of kept rows, by their hashes
        cdef int* start = <int*>scratch.duplicate(rows.start, (self.rows + 1) * sizeof(int))
        cdef size_t place
        cdef int i, p, kept
        rows.columns = 0
        rows.nnz = 0
        for i in range(self.rows):
            p = start[i]
            if start[i + 1] == p + 1 and SMALLEST_DIVISOR <= fabs(rows.value[p]) < INFINITY:
                self.target[i] = rows.row[p]
                self.multiple[i] = rows.value[p]
                continue
            kept = rows.columns
            self.multiple[i] = 1
            if start[i + 1] > p:
                place = hash_of(rows, p, start[i + 1]) & (size - 1)
                while table[place] >= 0 and not sign_between(rows, table[place], p, start[i + 1]):
                    place = (place + 1) & (size - 1)
                if table[place] < 0:
                    table[place] = kept
                else:
                    kept = table[place]
                    self.multiple[i] = sign_between(rows, kept, p, start[i + 1])
            self.target[i] = self.n + kept
            if kept == rows.columns:
                for p in range(start[i], start[i + 1]):
                    append(rows, rows.row[p], rows.value[p])
                end_column(rows)
        return 0

    def sides(self, b, g):
        """Equalities come last, so that they win ties and take multipliers of either sign."""
        b = np.ascontiguousarray(b, float)
        g = np.ascontiguousarray(g, float)
        cdef const double* equal = doubles_of(b, self.equalities)
        cdef const double* most = doubles_of(g, self.rows - self.equalities)
        cdef Sides sides = Sides.__new__(Sides)
        cdef int i
        sides.folding = self
        sides.numbers = new_doubles(NULL, 6 * <Py_ssize_t>self.targets)
        sides.limit = doubles_of(sides.numbers, 6 * <Py_ssize_t>self.targets)
        sides.divisor = sides.limit + 2 * <Py_ssize_t>self.targets
        sides.owner = <int*>(sides.divisor + 2 * <Py_ssize_t>self.targets)
        for i in range(2 * self.targets):
            sides.limit[i] = INFINITY
            sides.owner[i] = -1
        for i in range(self.equalities, self.rows):
            sides.claim(i, 1, most[i - self.equalities])
        for i in range(self.equalities):
            sides.claim(i, 1, equal[i])
            sides.claim(i, -1, equal[i])
        return sides


@cython.final
cdef class Sides:
    """Those of a folded problem, for one right-hand side."""

    cdef Folding folding
    cdef object numbers  # owns the three arrays over the slots
    cdef double* limit
    cdef int* owner  # a row, or −1
    cdef double* divisor  # from the slot's multiplier to its owner's

    cdef void claim(self, int row, double sign, double side) noexcept:
        """sign · row ≤ sign · side"""
        cdef double multiple = sign * self.folding.multiple[row]
        cdef double weight = fabs(multiple)
        cdef int slot = self.folding.target[row] + (self.folding.targets if multiple < 0 else 0)
        cdef double limit = sign * side / weight
        if weight != 1 and is_stand_in(sign * side, weight):  # it would be none after the division
            limit = INFINITY
        elif limit * weight > sign * side:  # so that a point on the bound meets the row as it was written
            limit = nextafter(limit, -INFINITY)
        if limit <= self.limit[slot] or limit != limit:  # the input checks refuse a NaN
            self.limit[slot] = limit
            self.owner[slot] = row
            self.divisor[slot] = sign * weight

    @property
    def fields(self):
        """Those of a `Problem`."""
        cdef int n = self.folding.n
        cdef int m = self.folding.targets - n
        return {
            "lb": signed_copy(-1, self.limit + n + m, n),
            "ub": signed_copy(1, self.limit, n),
            "l": signed_copy(-1, self.limit + 2 * n + m, m),
            "u": signed_copy(1, self.limit + n, m),
        }

    def duals(self, y, z):
        """The multipliers of [A; F], from those of the folded problem."""
        cdef int n = self.folding.n
        cdef const double* of_bounds = doubles_of(z, n)
        cdef const double* of_rows = doubles_of(y, self.folding.targets - n)
        found = new_doubles(NULL, self.folding.rows)
        cdef double* dual = doubles_of(found, self.folding.rows)
        cdef double multiplier
        cdef int t
        zero(dual, self.folding.rows)
        for t in range(self.folding.targets):
            multiplier = of_bounds[t] if t < n else of_rows[t - n]
            self.hand_back(t if multiplier > 0 else t + self.folding.targets, fabs(multiplier), dual)
        return found

    def crossing_certificate(self):
        """Multipliers of [A; F] that add up t ≤ upper and −t ≤ −lower to 0 ≤ upper − lower < 0, or None."""
        cdef int targets = self.folding.targets
        cdef double least = 0
        cdef int worst = -1
        cdef int t
        for t in range(targets):
            if -INFINITY < self.limit[t] + self.limit[targets + t] < least:
                least = self.limit[t] + self.limit[targets + t]
                worst = t
        if worst < 0:
            return None
        found = np.zeros(self.folding.rows)
        self.hand_back(worst, 1, doubles_of(found, self.folding.rows))
        self.hand_back(targets + worst, 1, doubles_of(found, self.folding.rows))
        return found

    cdef void hand_back(self, int slot, double multiplier, double* dual) noexcept:
        if self.owner[slot] >= 0:
            dual[self.owner[slot]] += multiplier / self.divisor[slot]


cdef Sparse tidy(matrix):
    return tidy_copy(matrix) or Sparse.from_scipy(matrix)


cdef object signed_copy(double sign, const double* values, int count):
    """Adding zero leaves no −0.0 to show up in a solution."""
    found = new_doubles(NULL, count)
    cdef double* out = doubles_of(found, count)
    cdef int k
    for k in range(count):
        out[k] = sign * values[k] + 0.0
    return found


cdef size_t hash_of(const Matrix* rows, int first, int end) noexcept:
    """It is the same for a row and its negative."""
    cdef unsigned long long found = 0
    cdef unsigned long long bits
    cdef double value
    cdef int p
    for p in range(first, end):
        value = rows.value[p] if rows.value[first] > 0 else -rows.value[p]
        memcpy(&bits, &value, sizeof(double))
        found = (found + bits + rows.row[p]) * 0x9E3779B97F4A7C15ULL
        found ^= found >> 32
    return <size_t>found


cdef double sign_between(const Matrix* rows, int kept, int first, int end) noexcept:
    """±1 if these entries are a kept row or its negative, and else 0."""
    cdef int shift = rows.start[kept] - first
    cdef double sign = 1 if rows.value[first] == rows.value[first + shift] else -1
    cdef int p
    if column_length(rows, kept) != end - first:
        return 0
    for p in range(first, end):
        if rows.row[p] != rows.row[p + shift] or rows.value[p] != sign * rows.value[p + shift]:
            return 0
    return sign
