"""Tests vectors against cones, from their definitions alone. It shares no code with the iteration's cones."""

from libc.math cimport INFINITY, M_SQRT2, fabs, ldexp, log, pow, sqrt

from ..data.cone_list cimport EXPONENTIAL, POWER, ConeList
from ..runtime.memory cimport doubles_of

import numpy as np


cdef double cone_error(const Cone* cone, const double* s, const double* terms) noexcept nogil:
    """About the least share of their terms by which the entries of s must change for it to lie in the cone.

    Entries that share a unit are measured against the largest of their terms.
    """
    cdef double error
    if cone.kind == EXPONENTIAL or cone.kind == POWER:
        error = error_by_search(cone, s, terms)
    else:
        error = second_order_error(cone, s, terms)
    return error if error >= 0 else INFINITY


cdef inline double largest_other(const Cone* cone, const double* v) noexcept nogil:
    """Among the entries other than the first and its partner."""
    cdef double largest = 0
    cdef int i
    for i in range(1, cone.size):
        if i != cone.partner and not fabs(v[i]) <= largest:
            largest = fabs(v[i]) if v[i] == v[i] else INFINITY
    return largest


cdef double length_of_others(const Cone* cone, const double* v) noexcept nogil:
    """Their 2-norm, without overflow."""
    cdef double largest = largest_other(cone, v)
    cdef double squares = 0
    cdef int i
    if not 0 < largest < INFINITY:
        return largest
    for i in range(1, cone.size):
        if i != cone.partner:
            squares += (v[i] / largest) ** 2
    return largest * sqrt(squares)


cdef inline double share_of(double violation, double terms) noexcept nogil:
    return 0 if violation <= 0 else violation / terms


cdef double second_order_error(const Cone* cone, const double* s, const double* terms) noexcept nogil:
    """The two factors of a rotated cone are first brought to a common unit."""
    cdef double length = length_of_others(cone, s)
    cdef double others = largest_other(cone, terms)
    cdef int k = cone.partner
    if not k:
        return share_of(length - s[0], max(terms[0], others))
    if not (terms[0] and terms[k]):
        return max(share_of(length, others), share_of(-s[0], terms[0]), share_of(-s[k], terms[k]))
    cdef double unit = M_SQRT2 * sqrt(terms[0]) * sqrt(terms[k])
    cdef double f = s[0] / terms[0]
    cdef double g = s[k] / terms[k]
    cdef double tail = sqrt((length / unit) ** 2 + (f - g) ** 2 / 4)
    return share_of(tail - (f + g) / 2, max(1.0, others / unit))


cdef double error_by_search(const Cone* cone, const double* s, const double* terms) noexcept nogil:
    """A power of two that is enough, and at most twice the least share."""
    cdef int too_small = -64
    cdef int enough = 64
    cdef int middle
    if holds_within(cone, s, terms, 0):
        return 0
    if not holds_within(cone, s, terms, ldexp(1, enough)):
        return INFINITY
    while enough - too_small > 1:
        middle = (enough + too_small) // 2
        if holds_within(cone, s, terms, ldexp(1, middle)):
            enough = middle
        else:
            too_small = middle
    return ldexp(1, enough)


cdef bint holds_within(const Cone* cone, const double* s, const double* terms, double share) noexcept nogil:
    cdef double x, y, z
    if cone.kind == POWER:
        x = s[0] + share * terms[0]
        y = s[1] + share * terms[1]
        return x >= 0 and y >= 0 and pow(x, cone.alpha) * pow(y, 1 - cone.alpha) >= fabs(s[2]) - share * terms[2]
    x = s[0] - share * max(terms[0], terms[1])
    z = s[2] + share * terms[2]
    y = min(max(z / 2.718281828459045, s[1] - share * terms[1]), s[1] + share * terms[1])  # nearest to the best y
    if not (y >= 0 and z >= 0):
        return False
    return x <= (y * (log(z) - log(y)) if y else 0)


cdef void move_into_dual(const Cone* cone, double* w) noexcept nogil:
    """Changes w as little as is simple, so that it lies in the dual cone up to rounding. NaN stays."""
    cdef double limit, length
    cdef int k = 1 if cone.kind == POWER else cone.partner
    cdef int i
    if cone.kind == EXPONENTIAL:
        move_into_dual_exponential(w)
        return
    w[0] = 0 if w[0] < 0 else w[0]
    w[k] = 0 if w[k] < 0 else w[k]
    if cone.kind == POWER:
        limit = pow(w[0] / cone.alpha, cone.alpha) * pow(w[1] / (1 - cone.alpha), 1 - cone.alpha)
        length = fabs(w[2])
    else:
        limit = M_SQRT2 * sqrt(w[0]) * sqrt(w[k]) if k else w[0]
        length = length_of_others(cone, w)
    if length > limit:
        for i in range(1, cone.size):
            w[i] *= 1 if i == k else limit / length


cdef void move_into_dual_exponential(double* w) noexcept nogil:
    """That cone holds w₁ ≥ w₀ (1 + log(w₂ / −w₀)) with w₀ < 0 < w₂, and its limits."""
    w[2] = 0 if w[2] < 0 else w[2]
    w[0] = 0 if w[0] > 0 or w[2] == 0 else w[0]
    cdef double least = w[0] * (1 + log(w[2]) - log(-w[0])) if w[0] else 0
    w[1] = least if w[1] < least else w[1]


def largest_error(ConeList cones, s, terms):
    cdef const double* given = doubles_of(s, cones.rows)
    cdef const double* sizes = doubles_of(terms, cones.rows)
    cdef double largest = 0
    cdef int c
    for c in range(cones.count):
        largest = max(largest, cone_error(cones.cone + c, given + cones.cone[c].start, sizes + cones.cone[c].start))
    return largest


def in_dual_cones(ConeList cones, w):
    """A copy of w that has been moved there."""
    found = np.array(w, float)
    cdef double* moved = doubles_of(found, cones.rows)
    cdef int c
    for c in range(cones.count):
        move_into_dual(cones.cone + c, moved + cones.cone[c].start)
    return found
