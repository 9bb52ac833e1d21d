"""The rules of presolve, applied to a scaled program until none fits.

A line is a variable (index under n) or a row (n + its number). No rule adds an entry to A, so the entries keep
their places: a removed one becomes zero, and a substituted one moves to another column's chain.
"""

cimport cython
import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..linalg.sparse cimport Sparse
from .postsolve cimport COMBINE, FIX, FORCE, MERGE, SLACK, Step, PostsolveStack

cdef double TOUCH = 1e-12  # relative distance at which two levels are the same
cdef double PIVOT = 1e-2  # the least size of a pivot, beside 1 and beside its row's largest entry
cdef double DEAR = 1e3  # a larger cost is not spread over other variables, whose own it would drown
cdef double FAR = 1e6  # no variable is moved to a farther bound


cdef inline double difference(double a, double b) noexcept nogil:
    """a − b, or zero if only rounding is left."""
    return 0 if fabs(a - b) < 1e-14 * fabs(b) else a - b


@cython.final
cdef class Presolver:
    cdef readonly PostsolveStack trail
    cdef readonly double offset
    cdef readonly object kept, q, lower, upper
    cdef Sparse P
    cdef int n, size, front, waiting
    cdef bint is_contradicted
    cdef Py_ssize_t budget
    cdef unsigned char[::1] alive, queued
    cdef double[::1] cost, low, high, value
    cdef int[::1] length, curved, head, queue, mark, row_start, row, column, next

    def __init__(self, Sparse P, q, Sparse A, lower, upper):
        cdef Sparse At = A.transposed()
        cdef int[:, ::1] by_line = np.full((5, A.columns + A.rows), -1, np.intc)
        cdef int[:, ::1] by_entry = np.empty((2, A.nnz), np.intc)
        cdef int n = A.columns, i, j, e
        self.P, self.n, self.size, self.budget = P, n, n + A.rows, 30 * (A.nnz + n + A.rows)
        self.trail = PostsolveStack(n, n + self.size, 3 * (A.nnz + self.size) + P.nnz)
        self.cost = self.q = q.copy()
        self.low = self.lower = lower.copy()
        self.high = self.upper = upper.copy()
        self.kept = np.ones(self.size, np.bool_)
        self.alive, self.queued = self.kept.view(np.uint8), np.zeros(self.size, np.uint8)
        self.length, self.curved, self.head, self.queue = by_line[0], by_line[1], by_line[2], by_line[3]
        self.mark, self.row, self.next = by_line[4], by_entry[0], by_entry[1]
        self.row_start, self.column, self.value = At.indptr, At.indices, At.data
        with nogil:
            for j in range(n):
                self.length[j], self.curved[j] = A.start[j + 1] - A.start[j], P.start[j + 1] - P.start[j]
            for i in range(A.rows - 1, -1, -1):
                self.length[n + i] = self.row_start[i + 1] - self.row_start[i]
                for e in range(self.row_start[i], self.row_start[i + 1]):
                    j = self.column[e]
                    self.row[e], self.next[e], self.head[j] = n + i, self.head[j], e
                    self.is_contradicted |= self.value[e] == 0  # it underflowed, and would count as removed

    def reduce(self):
        """False if the program looks infeasible: proving that is left to the engine."""
        cdef int k
        cdef unsigned int[:, ::1] table = np.zeros((2 * (self.size - self.n) + 1, 2), np.uintc)
        with nogil:
            for k in range(self.size):
                self.wake(k)
            self.drain()
            self.merge_parallel_rows(table)
            self.drain()
        return not self.is_contradicted

    cdef inline int wake(self, int k) except -1 nogil:
        cdef int at = self.front + self.waiting
        if not self.queued[k]:
            self.queue[at - self.size if at >= self.size else at], self.queued[k] = k, True
            self.waiting += 1
        return 0

    cdef int drain(self) except -1 nogil:
        cdef int k
        # One visit records at most a row and all its columns.
        cdef Py_ssize_t room = self.trail.index.shape[0] - self.value.shape[0] - self.size - self.P.nnz
        while self.waiting and self.budget > 0 and self.trail.used < room and not self.is_contradicted:
            k = self.queue[self.front]
            self.front, self.waiting = self.front + 1 if self.front + 1 < self.size else 0, self.waiting - 1
            self.queued[k] = False
            if self.alive[k] and k < self.n:
                self.visit_column(k)
            elif self.alive[k]:
                self.visit_row(k)
        return 0

    cdef inline int remove_entry(self, int e) except -1 nogil:
        self.value[e] = 0
        self.length[self.row[e]] -= 1
        self.length[self.column[e]] -= 1
        self.wake(self.row[e])
        return self.wake(self.column[e])

    cdef inline int shift_sides(self, int i, double amount) except -1 nogil:
        self.low[i], self.high[i] = difference(self.low[i], amount), difference(self.high[i], amount)
        return 0

    cdef int wake_entries(self, int k) except -1 nogil:
        """After a line's sides changed."""
        cdef int e = self.head[k]
        self.wake(k)
        self.budget -= self.length[k]
        if k >= self.n:
            for e in range(self.row_start[k - self.n], self.row_start[k - self.n + 1]):
                self.wake(self.column[e])
        while k < self.n and e >= 0:
            self.wake(self.row[e])
            e = self.next[e]
        return 0

    cdef int drop_row(self, int i) except -1 nogil:
        cdef int e
        self.alive[i] = False
        for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
            if self.value[e]:
                self.remove_entry(e)
        return 0

    cdef int fix(self, int j, double at, double least=-INFINITY, double most=INFINITY) except -1 nogil:
        """`least` and `most` limit the multiplier."""
        cdef Step* step = self.trail.begin(FIX, j)
        cdef int e = self.head[j], k
        cdef Py_ssize_t p
        step.value, step.cost, step.lower, step.upper = at, self.cost[j], least, most
        self.offset += self.cost[j] * at
        for p in range(self.P.start[j], self.P.start[j + 1]):
            k = self.P.row[p]
            if self.alive[k]:
                self.trail.term(k, self.P.value[p])
                self.cost[k] += self.P.value[p] * at
                self.offset += self.P.value[p] * at * at / 2 if k == j else 0
                self.curved[k] -= 1
                self.wake(k)
        self.alive[j] = False
        while e >= 0:
            if self.value[e]:
                self.trail.term(self.row[e], self.value[e])
                self.shift_sides(self.row[e], self.value[e] * at)
                self.remove_entry(e)
            e = self.next[e]
        return 0

    cdef int merge(self, int k, int i, double ratio) except -1 nogil:
        """Row i is `ratio` times line k: a singleton row or a duplicate."""
        cdef double low = (self.low[i] if ratio > 0 else self.high[i]) / ratio
        cdef double high = (self.high[i] if ratio > 0 else self.low[i]) / ratio
        cdef Step* step = self.trail.begin(MERGE, k)
        step.other, step.value, step.lower, step.upper = i, ratio, low > self.low[k], high < self.high[k]
        low, high = max(low, self.low[k]), min(high, self.high[k])
        if high - low < TOUCH * (1e-2 + min(fabs(low), fabs(high))):
            self.is_contradicted |= low - high > TOUCH * (1 + fabs(low))
            low = high = high if step.lower else low
        self.low[k], self.high[k] = low, high
        self.drop_row(i)
        return self.wake_entries(k)

    cdef int visit_row(self, int i) except -1 nogil:
        """Empty, singleton, redundant and forcing rows, and doubleton equations."""
        cdef double least = 0, most = 0, a, smallest = INFINITY, below, above
        cdef int e, j, first = -1, last = -1
        for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
            a, j = self.value[e], self.column[e]
            if a:
                least += a * (self.low[j] if a > 0 else self.high[j])
                most += a * (self.high[j] if a > 0 else self.low[j])
                smallest, first, last = min(smallest, fabs(a)), e if first < 0 else first, e
        self.budget -= self.row_start[i - self.n + 1] - self.row_start[i - self.n]
        below, above = TOUCH * (1 + min(fabs(least), 1e300)), TOUCH * (1 + min(fabs(most), 1e300))
        if least > self.high[i] + below or most < self.low[i] - above:
            self.is_contradicted = True
        elif first < 0 or (least >= self.low[i] and most <= self.high[i]):
            self.drop_row(i)
        elif first == last and smallest > PIVOT * PIVOT:
            self.merge(self.column[first], i, self.value[first])
        elif least > -INFINITY and least >= self.high[i] - 1e-2 * below and smallest > PIVOT * PIVOT:
            self.force(i, 1)
        elif most < INFINITY and most <= self.low[i] + 1e-2 * above and smallest > PIVOT * PIVOT:
            self.force(i, -1)
        elif self.low[i] == self.high[i]:
            if self.length[i] == 2:
                if self.length[self.column[first]] > self.length[self.column[last]]:
                    first, last = last, first
                if not self.substitute(first, last):
                    self.substitute(last, first)
        elif -INFINITY < self.low[i] <= least or most <= self.high[i] < INFINITY:
            self.low[i] = -INFINITY if self.low[i] <= least else self.low[i]
            self.high[i] = INFINITY if most <= self.high[i] else self.high[i]
            self.wake_entries(i)
        return 0

    cdef int force(self, int i, double sign) except -1 nogil:
        cdef int e, j
        self.trail.begin(FORCE, i).value = sign
        for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
            if self.value[e]:
                self.trail.term(self.column[e], self.value[e])
        for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
            if self.value[e]:
                j = self.column[e]
                self.fix(j, self.low[j] if sign * self.value[e] > 0 else self.high[j])
        self.alive[i] = False
        return 0

    cdef int visit_column(self, int j) except -1 nogil:
        """Fixed, empty, dominated and singleton columns."""
        cdef int e = self.head[j], i, last = -1
        cdef bint may_fall = self.cost[j] >= 0, may_rise = self.cost[j] <= 0
        if self.low[j] == self.high[j]:
            return self.fix(j, self.low[j])
        if self.curved[j]:
            return 0
        while e >= 0 and (may_fall or may_rise):
            if self.value[e]:
                i, last = self.row[e], e
                may_fall &= (self.low[i] == -INFINITY) if self.value[e] > 0 else (self.high[i] == INFINITY)
                may_rise &= (self.high[i] == INFINITY) if self.value[e] > 0 else (self.low[i] == -INFINITY)
            e = self.next[e]
            self.budget -= 1
        if may_fall and may_rise:
            return self.fix(j, min(max(0.0, self.low[j]), self.high[j]), 0, 0)
        if may_fall and fabs(self.low[j]) < FAR:
            return self.fix(j, self.low[j], -INFINITY, 0)
        if may_rise and fabs(self.high[j]) < FAR:
            return self.fix(j, self.high[j], 0, INFINITY)
        return self.absorb(last) if self.length[j] == 1 else 0

    cdef inline int is_pivot(self, int e, double largest) except -1 nogil:
        cdef int j = self.column[e]
        cdef double size = fabs(self.value[e])
        return not self.curved[j] and size > PIVOT * max(largest, PIVOT) and fabs(self.cost[j]) < DEAR * size

    cdef int absorb(self, int pivot) except -1 nogil:
        """A column singleton becomes its row's slack. If it was free, or implied free, the row goes too."""
        cdef int i = self.row[pivot], j = self.column[pivot], e
        cdef int first = self.row_start[i - self.n], end = self.row_start[i - self.n + 1]
        cdef double a = self.value[pivot], price = self.cost[j] / a, largest = 0, level = self.low[i]
        if price and self.low[i] != self.high[i]:  # only a variable that its cost drives on makes the row tight
            level = self.low[i] if price > 0 else self.high[i]
            if fabs(self.low[j] if self.cost[j] > 0 else self.high[j]) < INFINITY or not fabs(level) < FAR:
                return 0
        self.budget -= end - first
        for e in range(first, end):
            largest = max(largest, fabs(self.value[e]))
        if not self.is_pivot(pivot, largest) or FAR < fabs(self.low[j]) < INFINITY or FAR < fabs(self.high[j]) < INFINITY:
            return 0
        if price:
            self.low[i] = self.high[i] = level
            self.offset += price * level
        cdef Step* step = self.trail.begin(SLACK, j)
        step.other, step.value, step.cost, step.lower, step.upper = i, a, self.cost[j], self.low[j], self.high[j]
        step.row_lower, step.row_upper = self.low[i], self.high[i]
        self.alive[j] = False
        self.remove_entry(pivot)
        for e in range(first, end):
            if self.value[e]:
                self.trail.term(self.column[e], self.value[e])
                self.cost[self.column[e]] = difference(self.cost[self.column[e]], price * self.value[e])
        self.low[i] = difference(self.low[i], a * (self.high[j] if a > 0 else self.low[j]))
        self.high[i] = difference(self.high[i], a * (self.low[j] if a > 0 else self.high[j]))
        return self.wake_entries(i)

    cdef int substitute(self, int pivot, int partner) except -1 nogil:
        """Uses an equation with two entries to clear the pivot's column, which leaves a singleton."""
        cdef int i = self.row[pivot], j = self.column[pivot], k = self.column[partner], e, following, twin
        cdef double factor
        if not self.is_pivot(pivot, fabs(self.value[partner])) or not fabs(self.low[i]) < FAR:
            return False
        if self.length[j] == 1:
            self.absorb(pivot)
            return not self.alive[j]
        if FAR < fabs(self.low[j]) < INFINITY or FAR < fabs(self.high[j]) < INFINITY:
            return False
        self.trail.begin(COMBINE, i)
        e = self.head[k]
        while e >= 0:
            if self.value[e]:
                self.mark[self.row[e]] = e
            e = self.next[e]
            self.budget -= 1
        e = self.head[j]
        while e >= 0:
            following, twin = self.next[e], self.mark[self.row[e]]
            if self.value[e] and e != pivot:
                factor = self.value[e] / self.value[pivot]
                self.trail.term(self.row[e], factor)
                self.shift_sides(self.row[e], factor * self.low[i])
                if twin >= 0 and self.column[twin] == k and self.value[twin]:
                    self.remove_entry(e)
                    self.value[twin] = difference(self.value[twin], factor * self.value[partner])
                    if not self.value[twin]:
                        self.remove_entry(twin)
                else:
                    self.value[e], self.column[e] = -factor * self.value[partner], k
                    self.next[e], self.head[k] = self.head[k], e
                    self.length[k] += 1
                    self.wake(self.row[e])
            e = following
        self.head[j], self.next[pivot], self.length[j] = pivot, -1, 1
        self.absorb(pivot)
        return True

    cdef int merge_parallel_rows(self, unsigned int[:, ::1] table) except -1 nogil:
        """Parallel rows have the same ratio of two weighted sums, which serves as a hash."""
        cdef int i, e, other
        cdef unsigned int code, bits = 0
        cdef double first, second, ratio
        cdef float key
        for i in range(self.n, self.size):
            if not self.alive[i] or self.length[i] < 2:
                continue
            first = second = 0
            for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
                code = <unsigned int>(self.column[e] + 1) * 2654435761U
                code = (code ^ (code >> 15)) * 2246822519U
                first, second = first + self.value[e] * (code >> 16), second + self.value[e] * (code & 0xFFFF)
            key = <float>(first / second)
            memcpy(&bits, &key, sizeof(bits))
            code = bits * 2654435761U % <unsigned int>table.shape[0]
            while table[code, 0] and table[code, 1] != bits:  # a slot holds a row and its key
                code = code + 1 if code + 1 < table.shape[0] else 0
            other, table[code, 0], table[code, 1] = table[code, 0], i, bits
            if other and self.length[other] == self.length[i]:
                ratio = self.ratio_of_rows(i, other)
                if PIVOT < fabs(ratio) < 1 / PIVOT:
                    self.merge(i, other, 1 / ratio)
        return 0

    cdef double ratio_of_rows(self, int i, int other) except? -1e300 nogil:
        """Zero unless they are parallel."""
        cdef int e, twin
        cdef double ratio = 0
        for e in range(self.row_start[other - self.n], self.row_start[other - self.n + 1]):
            if self.value[e]:
                self.mark[self.column[e]] = e
        for e in range(self.row_start[i - self.n], self.row_start[i - self.n + 1]):
            twin = self.mark[self.column[e]]
            if self.value[e]:
                if twin < 0 or self.row[twin] != other or not self.value[twin]:
                    return 0
                ratio = ratio if ratio else self.value[e] / self.value[twin]
                if difference(self.value[e], ratio * self.value[twin]):
                    return 0
        return ratio

    def matrices(self):
        """P and A of what is kept."""
        cdef int[::1] place = self.mark
        cdef int k, e, n = 0, m = 0, count = 0
        for k in range(self.n):
            place[k] = n
            n += self.alive[k]
        indptr, indices, data = np.zeros(self.size + 1, np.intc), np.asarray(self.column), np.asarray(self.value)
        cdef int[::1] start = indptr
        for k in range(self.n, self.size):
            if self.alive[k]:
                for e in range(self.row_start[k - self.n], self.row_start[k - self.n + 1]):
                    self.column[count], self.value[count] = place[self.column[e]], self.value[e]
                    count += self.value[count] != 0
                m += 1
                start[m] = count
        A = Sparse(n, indptr[: m + 1], indices[:count], data[:count]).transposed()
        return self.P if n == self.n else self.kept_hessian(n), A

    cdef Sparse kept_hessian(self, int n):
        indptr, indices, data = np.zeros(n + 1, np.intc), np.empty(self.P.nnz, np.intc), np.empty(self.P.nnz)
        cdef int[::1] start = indptr, row = indices
        cdef double[::1] value = data
        cdef int j, p, count = 0
        for j in range(self.n):
            if self.alive[j]:
                for p in range(self.P.start[j], self.P.start[j + 1]):
                    row[count], value[count] = self.mark[self.P.row[p]], self.P.value[p]
                    count += self.alive[self.P.row[p]]
                start[self.mark[j] + 1] = count
        return Sparse(n, indptr, indices[:count], data[:count])
