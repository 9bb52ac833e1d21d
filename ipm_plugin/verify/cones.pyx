"""Tests vectors against cones, from their definitions alone. It shares no code with the iteration's cones."""

from libc.math cimport INFINITY, M_E, M_SQRT2, fabs, frexp, ldexp, log, pow, sqrt

from ..data.cone_list cimport EXPONENTIAL, POWER, ROTATED, SECOND_ORDER, SEMIDEFINITE, ConeList
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport doubles_of
from .matrices cimport clear_beside_zeros, diagonal_of, matrix_holds_within, raise_diagonal

import numpy as np

cdef enum:
    MOST_BITS = 64  # an error above 2⁶⁴ is infinite


cdef double cone_error(const Cone* cone, const double* s, const double* sizes, double least) noexcept nogil:
    """The least share of their sizes by which the entries of s must change to lie in the cone, rounded up to a power
    of two. It is zero if the share `least` is enough."""
    cdef int too_small = 0
    cdef int enough = MOST_BITS + 1
    cdef int middle
    if holds_within(cone, s, sizes, least):
        return 0
    frexp(max(least, ldexp(1, -MOST_BITS)), &too_small)
    too_small -= 1
    while enough - too_small > 1:
        middle = (enough + too_small) // 2
        if holds_within(cone, s, sizes, ldexp(1, middle)):
            enough = middle
        else:
            too_small = middle
    return ldexp(1, enough) if enough <= MOST_BITS else INFINITY


cdef bint holds_within(const Cone* cone, const double* s, const double* sizes, double share) noexcept nogil:
    """Whether s lies in the cone once each entry may change by this share of its size."""
    if cone.kind == EXPONENTIAL:
        return exponential_holds_within(s, sizes, share)
    if cone.kind == SEMIDEFINITE:
        return matrix_holds_within(cone, s, sizes, share)
    if cone.kind not in (SECOND_ORDER, ROTATED, POWER):  # a kind without a test proves nothing
        return False
    cdef int k = second_factor(cone)
    cdef double f = s[0] + share * sizes[0]
    cdef double g = s[k] + share * sizes[k]
    if not (f >= 0 and g >= 0):
        return False
    return tail_length(cone, s, sizes, share) <= height(cone, f, g)


cdef bint exponential_holds_within(const double* s, const double* sizes, double share) noexcept nogil:
    """y log(z/y) is largest at y = z/e."""
    cdef double x = s[0] - share * sizes[0]
    cdef double z = s[2] + share * sizes[2]
    cdef double y = min(max(z / M_E, s[1] - share * sizes[1]), s[1] + share * sizes[1])
    if not (y >= 0 and z >= 0):
        return False
    return x <= (y * (log(z) - log(y)) if y else 0)


cdef inline int second_factor(const Cone* cone) noexcept nogil:
    """The place of g in a cone that limits its tail by a mean of f and g. In a plain cone both are the first entry."""
    return 1 if cone.kind == POWER else cone.partner


cdef inline double height(const Cone* cone, double f, double g) noexcept nogil:
    """The longest tail that these factors allow."""
    if cone.kind == POWER:
        return pow(f, cone.alpha) * pow(g, 1 - cone.alpha)
    return M_SQRT2 * sqrt(f) * sqrt(g) if cone.partner else f


cdef double tail_length(const Cone* cone, const double* v, const double* sizes, double share) noexcept nogil:
    """The 2-norm of the entries but the factors, each shortened by this share of its size, without overflow."""
    cdef int k = second_factor(cone)
    cdef double largest = 0
    cdef double squares = 0
    cdef double entry
    cdef int i
    for i in range(1, cone.size):
        entry = fabs(v[i]) - share * sizes[i]
        if i != k and not entry <= largest:
            largest = entry if entry == entry else INFINITY
    if not 0 < largest < INFINITY:
        return largest
    for i in range(1, cone.size):
        if i != k:
            squares += (max(fabs(v[i]) - share * sizes[i], 0.0) / largest) ** 2
    return largest * sqrt(squares)


cdef void move_into_dual(const Cone* cone, double* w) noexcept nogil:
    """Changes w as little as is simple, so that it lies in the dual cone up to rounding. NaN stays."""
    cdef double limit
    cdef int k = second_factor(cone)
    cdef int i
    if cone.kind == EXPONENTIAL:
        move_into_dual_exponential(w)
        return
    if cone.kind == SEMIDEFINITE:
        clear_beside_zeros(cone, w)
        raise_diagonal(cone, min(cone_error(cone, w, w, VERIFY.unavoidable), ldexp(1, MOST_BITS)), w)
        return
    w[0] = 0 if w[0] < 0 else w[0]
    w[k] = 0 if w[k] < 0 else w[k]
    if cone.kind == POWER:
        limit = height(cone, w[0] / cone.alpha, w[1] / (1 - cone.alpha))
    else:
        limit = height(cone, w[0], w[k])
    cdef double length = tail_length(cone, w, w, 0)
    if length > limit:
        for i in range(1, cone.size):
            w[i] *= 1 if i == k else limit / length


cdef void move_into_dual_exponential(double* w) noexcept nogil:
    """That cone holds w₁ ≥ w₀ (1 + log(w₂ / −w₀)) with w₀ < 0 < w₂, and its limits."""
    w[2] = 0 if w[2] < 0 else w[2]
    w[0] = 0 if w[0] > 0 or w[2] == 0 else w[0]
    cdef double least = w[0] * (1 + log(w[2]) - log(-w[0])) if w[0] else 0
    w[1] = least if w[1] < least else w[1]


cdef int in_one_unit(const Cone* cone) noexcept nogil:
    """The number of the cone's first entries that share their unit."""
    if cone.kind == EXPONENTIAL:
        return 2
    return cone.size if cone.kind in (SECOND_ORDER, SEMIDEFINITE) else 1


cdef bint is_factor(const Cone* cone, int i) noexcept nogil:
    """Whether entry i may have any positive value while the others are zero, as f may in f·g ≥ ‖v‖².

    The other entries are the tail. A plain cone has no factor, since its entries share one unit.
    """
    if cone.kind == EXPONENTIAL:
        return i == 2
    return second_factor(cone) and (i == 0 or i == second_factor(cone))


cdef int first_of_tail(const Cone* cone) noexcept nogil:
    return 0 if not is_factor(cone, 0) else 2 if is_factor(cone, 1) else 1


cdef bint only_converts(const Cone* cone, const double* h, int i) noexcept nogil:
    """Whether h[i] is like the 1 in x² ≤ t · 1. Such a constant converts units, and zeros satisfy it."""
    if not h[i] > 0:
        return False
    if cone.kind == EXPONENTIAL:
        return i == 2 and not h[1]
    cdef int k = second_factor(cone)
    return k and (i == 0 or i == k) and not h[k - i]


cdef bint is_exponential_value(const Cone* cone, int i) noexcept nogil:
    """Whether entry i is the z of y · exp(x/y) ≤ z."""
    return cone.kind == EXPONENTIAL and i == 2


cdef int needed_entries(const Cone* cone, const double* w, int i, int* needed) noexcept nogil:
    """Lists the entries of w, at most two, without which a nonzero w[i] would leave the dual cone. Returns how many."""
    cdef int k = second_factor(cone)
    if cone.kind == SEMIDEFINITE:
        return diagonal_of(i, needed)
    if cone.kind != EXPONENTIAL:
        needed[0] = 0
        needed[1] = k
        return 0 if i == 0 or i == k else 2
    needed[0] = 1 - i
    needed[1] = 2
    return 2 if i == 0 else 1 if i == 1 and w[1] < 0 else 0


def in_dual_cones(ConeList cones, w):
    """A copy of w that has been moved there."""
    found = np.array(w, float)
    cdef double* moved = doubles_of(found, cones.rows)
    cdef int c
    for c in range(cones.count):
        move_into_dual(cones.cone + c, moved + cones.cone[c].start)
    return found
