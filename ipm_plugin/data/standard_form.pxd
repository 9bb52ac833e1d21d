cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport Matrix

cpdef enum State:  # of a line, in a basis
    BASIC, AT_LOWER, AT_UPPER
    BETWEEN  # nonbasic and on no side: free, or waiting for a primal push
    FIXED  # nonbasic, with equal sides


cdef struct Form:
    # min ½xᵀPx + qᵀx + offset subject to lower ≤ (x, Ax) ≤ upper. `size` is n + m.
    int n, m, size
    Matrix P, A
    double* q
    double* lower
    double* upper
    double offset


@cython.final
cdef class StandardForm:
    cdef Form form
    cdef readonly object P, q, A, lower, upper


cdef StandardForm standard_form(P, q, A, lower, upper, double offset)
cdef StandardForm form_to_python(const Form* form)
cdef int first_crossed(const Form* form) noexcept nogil


cdef inline double on_finite_side(double multiplier, double lower, double upper) noexcept nogil:
    """Zero if the multiplier's sign points at an absent side."""
    return multiplier if fabs(upper if multiplier > 0 else lower) < INFINITY else 0
