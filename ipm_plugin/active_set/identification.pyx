"""A guess of which sides are active, and the Newton system on which they hold as equations.

It keeps the pattern of the engine's matrix: a huge diagonal entry holds an active variable still, and frees an
inactive row. The others get a small weight, which makes each solve a proximal step towards the face. Entries
near a side weigh more, so where the face is not a single point they move least.
"""

cimport cython
import numpy as np

from libc.math cimport INFINITY, fabs

cdef double HUGE = 1e30
cdef double WEIGHT = 1e-7  # a smaller one gives zero pivots where active rows are dependent
cdef double HEAVIEST = 1e-3
cdef double ROUNDING = 1e-14


@cython.final
cdef class ActiveSet:
    """Works in place on an iterate's x and (z, y). Indices run over the variables and then the rows."""

    cdef object it
    cdef Py_ssize_t n, size
    cdef const double[::1] q, lower, upper
    cdef double[::1] v, dual, Px, Aty, s, w, sign, h, rhs, extra
    cdef int[::1] at
    cdef signed char[::1] side  # +1 where the upper side is active, −1 the lower, 0 neither

    def __init__(self, it, const double[::1] q, const double[::1] lower, const double[::1] upper):
        self.it, self.n, self.size, self.q, self.lower, self.upper = it, it.n, it.size, q, lower, upper
        self.v, self.dual, self.Px, self.Aty, self.rhs = it.levels, it.dual, it.Px, it.Aty, it.rhs
        self.s, self.w, self.sign, self.h, self.at = it.s, it.w, it.sign, it.h, it.index
        self.side, self.extra = np.zeros(self.size, np.int8), np.zeros(self.size)

    def guess_from_step(self, const double[::1] ds, const double[::1] dw, double primal_step, double dual_step):
        """Tapia's indicator: over the last step, an active side's slack fell faster than its multiplier."""
        cdef Py_ssize_t k
        cdef double s, w
        for k in range(self.s.shape[0]):
            s, w = self.s[k], self.w[k]
            self.mark(k, s * (w - dual_step * dw[k]) < w * (s - primal_step * ds[k]))
        self.mark_equalities()

    def guess_from_sizes(self, bint is_exact):
        """Active where the multiplier exceeds the slack; or, in a point that was polished, where it is not zero."""
        cdef Py_ssize_t k
        for k in range(self.s.shape[0]):
            self.mark(k, self.w[k] > (ROUNDING if is_exact else max(self.s[k], 0.0)))
        self.mark_equalities()

    cdef inline int mark(self, Py_ssize_t k, bint is_active) except -1:
        cdef int i = self.at[k]
        cdef double s = fabs(self.s[k]) + 1e-300, w = self.w[k] + 1e-300
        if is_active and (not self.side[i] or w > self.w[k - 1]):  # a box's sides are neighbours
            self.side[i] = <signed char>self.sign[k]
        if is_active == (i >= self.n):
            self.extra[i] = max(self.extra[i], min(s / w if is_active else w / s, HEAVIEST))
        return 0

    cdef int mark_equalities(self) except -1:
        cdef Py_ssize_t k
        for k in range(self.s.shape[0], self.w.shape[0]):
            self.side[self.at[k]] = 1
        return 0

    def forget_weights(self):
        self.extra[:] = 0

    cdef inline double limit(self, Py_ssize_t i) except? -1e300:
        return self.upper[i] if self.side[i] > 0 else self.lower[i]

    def linearize(self):
        """Puts active variables on their bounds, zeroes inactive rows' multipliers, and fills the diagonal.

        Returns the active set, in a form that can be compared.
        """
        cdef double[::1] diagonal = self.it.diagonal
        cdef Py_ssize_t i
        for i in range(self.size):
            diagonal[i] = HUGE if (self.side[i] != 0) == (i < self.n) else WEIGHT + self.extra[i]
            if not self.side[i]:
                self.dual[i] = 0
            elif i < self.n:
                self.v[i] = self.limit(i)
        return np.not_equal(self.side, 0).tobytes()

    def aim(self):
        """Given current products, sets z and the right-hand side. Returns the largest relative residual."""
        cdef Py_ssize_t i
        cdef double r, error = 0, total = 0
        for i in range(self.n):
            r = -(self.Px[i] + self.q[i] + self.Aty[i])
            self.dual[i], self.rhs[i] = r if self.side[i] else 0, 0 if self.side[i] else r
            error = max(error, fabs(self.rhs[i]) / (1 + fabs(self.Px[i]) + fabs(self.q[i])))
            total += r
        for i in range(self.n, self.size):
            self.rhs[i] = self.limit(i) - self.v[i] if self.side[i] else 0
            error = max(error, fabs(self.rhs[i]) / (1 + fabs(self.v[i])))
            total += self.v[i]
        return error if total - total == 0 else INFINITY

    def advance(self, const double[::1] step):
        cdef Py_ssize_t i
        for i in range(self.n):
            self.v[i] += 0 if self.side[i] else step[i]
        for i in range(self.n, self.size):
            self.dual[i] += step[i] if self.side[i] else 0

    def review(self):
        """Adds violated sides and drops those of the wrong sign. Returns how many, and the worst fault."""
        cdef Py_ssize_t i, flips = 0
        cdef double fault, worst = 0
        for i in range(self.size):
            if self.lower[i] == self.upper[i]:
                continue
            if self.side[i]:
                fault = -self.side[i] * self.dual[i]
                if fault > 0:
                    self.dual[i] = 0
                if fault > ROUNDING:
                    self.side[i] = 0
            else:
                fault = max(self.lower[i] - self.v[i], self.v[i] - self.upper[i]) / (1 + fabs(self.v[i]))
                if fault > (0 if i < self.n else ROUNDING):
                    self.side[i] = 1 if self.v[i] > self.upper[i] else -1
                    self.v[i] = self.limit(i)
            flips, worst = flips + (fault > ROUNDING), max(worst, fault)
        return flips, worst
