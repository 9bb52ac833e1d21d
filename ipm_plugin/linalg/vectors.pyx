"""Passes over vectors that NumPy would need temporaries for. A NaN gives an infinite result."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs


def norm(const double[::1] v):
    """The largest absolute entry."""
    cdef double largest = 0, total = 0
    cdef Py_ssize_t i
    for i in range(v.shape[0]):
        largest = max(largest, fabs(v[i]))
        total += v[i]
    return largest if total == total else INFINITY


def violation(const double[::1] v, const double[::1] lower, const double[::1] upper):
    """The largest distance of an entry from its interval."""
    cdef double largest = 0, total = 0
    cdef Py_ssize_t i
    for i in range(v.shape[0]):
        largest = max(largest, lower[i] - v[i], v[i] - upper[i])
        total += v[i]
    return largest if total == total else INFINITY


def bound_term(const double[::1] dual, const double[::1] lower, const double[::1] upper):
    """The sum of each multiplier times the side that its sign points at."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(dual.shape[0]):
        if dual[i] != 0:
            total += dual[i] * (upper[i] if dual[i] > 0 else lower[i])
    return total


def on_finite_sides(const double[::1] dual, const double[::1] lower, const double[::1] upper):
    """Zero where a multiplier's sign points at an absent side."""
    out = np.empty(dual.shape[0])
    cdef double[::1] kept = out
    cdef Py_ssize_t i
    for i in range(dual.shape[0]):
        kept[i] = dual[i] if fabs(upper[i] if dual[i] > 0 else lower[i]) < INFINITY else 0
    return out


def saddle_residual(const double[::1] rhs, const double[::1] solution, const double[::1] diagonal,
                    double[::1] product, Py_ssize_t n):
    """Turns `product`, the off-diagonal part of K·solution, into rhs − K·solution.

    An entry within its own rounding error becomes zero. Returns the largest of the first n, and of the rest.
    """
    cdef double[2] largest = [0, 0]
    cdef double total = 0, term, r, worst, sign
    cdef Py_ssize_t i, part
    with nogil:
        for part in range(2):
            worst, sign = 0, 1 - 2 * part
            for i in range(n if part else 0, rhs.shape[0] if part else n):
                term = sign * diagonal[i] * solution[i]
                r = rhs[i] - term - product[i]
                total += r
                r = 0 if fabs(r) <= 4 * DBL_EPSILON * (fabs(term) + fabs(rhs[i])) else r
                product[i] = r
                worst = max(worst, fabs(r))
            largest[part] = worst
    if total - total != 0:
        return INFINITY, INFINITY
    return largest[0], largest[1]
