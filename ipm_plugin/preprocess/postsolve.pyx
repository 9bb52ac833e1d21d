"""The steps that presolve took, and the exact way back through them for points and for rays.

Indices run over the variables and then the rows, as in a program's sides. No step needs to know which sides are
active, only the signs of multipliers, so interior points pass through as well as vertices.

    FIX      x[subject] = value. Its terms are its column of P and of A at the time.
    MERGE    Row `other` is `value` times row or variable `subject`, which took over its tighter sides.
    FORCE    Row `subject` holds only with every variable at a bound. `value` is +1 if at its upper side.
    SLACK    Variable `subject` is only in row `other`, which took over its bounds and its cost.
    COMBINE  Multiples of the equation `subject` were subtracted from the rows in its terms.
"""

cimport cython
import numpy as np

from libc.math cimport INFINITY, fabs


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline double side(double value, bint is_ray) noexcept nogil:
    return 0 if is_ray and fabs(value) < INFINITY else value


@cython.final
cdef class PostsolveStack:
    def __init__(self, int n, Py_ssize_t steps, Py_ssize_t terms):
        cdef unsigned char[::1] raw = np.empty((steps + 1) * sizeof(Step), np.uint8)
        self.n, self.storage, self.step = n, raw, <Step*>&raw[0]
        self.index, self.number = np.empty(terms, np.intc), np.empty(terms)

    cdef Step* begin(self, int kind, int subject) noexcept nogil:
        cdef Step* step = self.step + self.count
        step.kind, step.subject, step.first, step.end = kind, subject, self.used, self.used
        self.count += 1
        return step

    cdef int term(self, int index, double number) except -1 nogil:
        self.index[self.used], self.number[self.used] = index, number
        self.used += 1
        self.step[self.count - 1].end = self.used
        return 0

    cdef double dot(self, Step* step, const double[::1] v) except? -1e300 nogil:
        cdef double total = 0
        cdef Py_ssize_t p
        for p in range(step.first, step.end):
            total += self.number[p] * v[self.index[p]]
        return total

    def restore_x(self, double[::1] x, bint is_ray):
        """Fills in the variables that were removed."""
        cdef Step* s
        cdef Py_ssize_t k, p
        cdef double rest, size, lower, upper, level, value
        with nogil:
            for k in range(self.count - 1, -1, -1):
                s = self.step + k
                if s.kind == FIX:
                    x[s.subject] = side(s.value, is_ray)
                elif s.kind == SLACK:
                    rest, size = self.dot(s, x), 0
                    lower, upper = side(s.lower, is_ray), side(s.upper, is_ray)
                    level = rest + s.value * clip(0, lower, upper)
                    level = clip(level, side(s.row_lower, is_ray), side(s.row_upper, is_ray))
                    value = (level - rest) / s.value
                    for p in range(s.first, s.end):
                        size += fabs(self.number[p] * x[self.index[p]])
                    size = 4e-15 * (size + fabs(level)) / fabs(s.value)  # within rounding of a bound is on it
                    x[s.subject] = lower if value <= lower + size else upper if value >= upper - size else value

    def restore_dual(self, const double[::1] x, double[::1] dual, bint is_ray):
        """Fills in (z, y), which are zero where removed. A ray ignores the objective, and needs x = 0."""
        cdef Step* s
        cdef Py_ssize_t k, p
        cdef double t
        cdef int i
        with nogil:
            for k in range(self.count - 1, -1, -1):
                s = self.step + k
                if s.kind == FIX:
                    t = side(s.cost, is_ray)
                    for p in range(s.first, s.end):
                        i = self.index[p]
                        t += self.number[p] * (x[i] if i < self.n else dual[i])
                    # Where one bound was chosen for the sign of t, the other sign is rounding.
                    dual[s.subject] = clip(-t, s.lower, s.upper)
                elif s.kind == MERGE:
                    if s.upper if dual[s.subject] > 0 else s.lower:
                        dual[s.other], dual[s.subject] = dual[s.subject] / s.value, 0
                elif s.kind == FORCE:  # the least multiplier that gives every bound's the right sign
                    t = 0
                    for p in range(s.first, s.end):
                        t = max(t, s.value * dual[self.index[p]] / self.number[p])
                    dual[s.subject] = s.value * t
                    for p in range(s.first, s.end):
                        i = self.index[p]
                        dual[i] = min(s.value * dual[i] / self.number[p] - t, 0.0) * s.value * self.number[p]
                elif s.kind == SLACK:
                    dual[s.subject] = -s.value * dual[s.other]
                    t = dual[s.other] - side(s.cost, is_ray) / s.value
                    dual[s.other] = t
                else:
                    dual[s.subject] -= self.dot(s, dual)

    def reduce_dual(self, double[::1] dual):
        """The way forward: afterwards the entries that presolve kept are multipliers of the reduced program."""
        cdef Step* s
        cdef Py_ssize_t k
        for k in range(self.count):
            s = self.step + k
            if s.kind == MERGE:
                dual[s.subject] += s.value * dual[s.other]
            elif s.kind == SLACK:
                dual[s.other] += s.cost / s.value
            elif s.kind == COMBINE:
                dual[s.subject] += self.dot(s, dual)
