"""The nonnegative cone: the finite sides of variables and rows. Each is linearized as w Δs + s Δw = wanted."""

from libc.math cimport INFINITY

from ..parameters.compiled cimport STEP
from .span cimport CORRECTOR, PREDICTOR, WEIGHTS, Aim, Direction, Falls, Pairs, Span, Tally, note_falls


cdef void scale(Pairs* p, const Span* span, double delta) noexcept nogil:
    """Each loop writes one array, so that the compiler can use vector instructions."""
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        p.inverse_s[k] = 1 / p.s[k]
    for k in range(span.first, span.end):
        p.inverse_w[k] = 1 / p.w[k]
    for k in range(span.first, span.end):
        p.weight[k] = p.w[k] / (p.s[k] + delta * p.w[k])


cdef void aim(Pairs* p, const Span* span, const Aim* aim, double* rhs) noexcept nogil:
    cdef double* wanted = p.wanted
    cdef double target = aim.target
    cdef double trust = aim.trust
    cdef Py_ssize_t k
    if aim.goal == PREDICTOR:
        for k in range(span.first, span.end):
            wanted[k] = -p.s[k] * p.w[k]
    elif aim.goal == CORRECTOR:
        for k in range(span.first, span.end):
            wanted[k] = target - p.s[k] * p.w[k] - trust * aim.base.ds[k] * aim.base.dw[k]
    else:
        aim_at_centre(p, span, aim)
    for k in range(span.first, span.end):
        rhs[p.line[k]] -= p.sign[k] * p.weight[k] * p.inverse_w[k] * wanted[k]


cdef inline void aim_at_centre(Pairs* p, const Span* span, const Aim* aim) noexcept nogil:
    """A product says little about a slack or multiplier that the trial step makes negative, so that is made up too."""
    cdef const double* ds = aim.base.ds
    cdef const double* dw = aim.base.dw
    cdef double primal = aim.primal_step
    cdef double dual = aim.dual_step
    cdef double per_primal = 1 / primal
    cdef double per_dual = 1 / dual
    cdef double low = aim.target * STEP.least_product
    cdef double high = aim.target * STEP.most_product
    cdef double s, w, pull
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        s = p.s[k] + primal * ds[k]
        w = p.w[k] + dual * dw[k]
        pull = max(min(max(s * w, low), high) - s * w, -high)
        p.wanted[k] = pull + p.w[k] * (ds[k] - min(s, 0.0) * per_primal) + p.s[k] * (dw[k] - min(w, 0.0) * per_dual)


cdef void recover(Pairs* p, const Span* span, const double* change, const Direction* d, Tally* tally) noexcept nogil:
    cdef Tally found = tally[0]
    cdef double ds, dw
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        dw = p.weight[k] * (p.sign[k] * change[p.line[k]] + p.wanted[k] * p.inverse_w[k]) + p.pull[k]
        ds = (p.wanted[k] - p.s[k] * dw) * p.inverse_w[k]
        count_side(p, k, ds, dw, &found)
        d.ds[k] = ds
        d.dw[k] = dw
    tally[0] = found


cdef void count(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    cdef Tally found = tally[0]
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        count_side(p, k, d.ds[k], d.dw[k], &found)
    tally[0] = found


cdef inline void count_side(const Pairs* p, Py_ssize_t k, double ds, double dw, Tally* tally) noexcept nogil:
    tally.w_ds += p.w[k] * ds
    tally.s_dw += p.s[k] * dw
    tally.ds_dw += ds * dw
    note_falls(tally, k, -ds * p.inverse_s[k], -dw * p.inverse_w[k])


cdef void find_falls(const Pairs* p, const Span* span, const Direction* base, const Direction* corrected,
                     Falls* falls) noexcept nogil:
    raise_falls(span, base.ds, corrected.ds, p.inverse_s, falls.primal)
    raise_falls(span, base.dw, corrected.dw, p.inverse_w, falls.dual)


cdef inline void raise_falls(const Span* span, const double* before, const double* after, const double* inverse,
                             double* falls) noexcept nogil:
    """A side's fall is linear in the weight, so its two ends tell whether it can block at all."""
    cdef double least = falls[0]
    cdef double heaviest = STEP.heaviest
    cdef double first, last
    cdef Py_ssize_t k
    cdef int j
    for j in range(WEIGHTS):
        least = min(least, falls[j])
    for k in range(span.first, span.end):
        first = -before[k] * inverse[k]
        last = first - heaviest * (after[k] * inverse[k] + first)
        if max(first, last) > least:
            for j in range(WEIGHTS):
                falls[j] = max(falls[j], first + (last - first) * (j / (WEIGHTS - 1.0)))


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step) noexcept nogil:
    cdef double least = INFINITY
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        least = min(least, (p.s[k] + primal_step * d.ds[k]) * (p.w[k] + dual_step * d.dw[k]))
    return least


cdef double natural_residual(const Pairs* p, const Span* span) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        largest = max(largest, min(p.s[k], p.w[k]))
    return largest


NONNEGATIVE.scale = scale
NONNEGATIVE.aim = aim
NONNEGATIVE.recover = recover
NONNEGATIVE.count = count
NONNEGATIVE.find_falls = find_falls
NONNEGATIVE.least_product = least_product
NONNEGATIVE.natural_residual = natural_residual
NONNEGATIVE.is_symmetric = True
