cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport Matrix
from .cone_list cimport Cone, ConeList

cpdef enum State:  # of a constraint, in a basis
    BASIC, AT_LOWER, AT_UPPER
    BETWEEN  # nonbasic and on no side: free, or waiting for a primal push
    FIXED  # nonbasic, with equal sides


cdef struct Form:
    # min ½xᵀPx + qᵀx + offset subject to lower ≤ (x, Ax) ≤ upper. `size` is n + m.
    # The constraints from `linear` on are the cones' rows. For those, upper − Ax lies in the cones, and `lower` is −∞.
    int n, m, size, linear
    Matrix P, A
    double* q
    double* lower
    double* upper
    double offset
    const Cone* cone
    int cones


@cython.final
cdef class StandardForm:
    cdef Form form
    cdef readonly object P, q, A, lower, upper
    cdef readonly ConeList cones  # None if there are none
    cdef public StandardForm written  # the same problem with its stand-ins for no limit, or None without any


cdef StandardForm standard_form(P, q, A, lower, upper, double offset)
cdef StandardForm form_to_python(const Form* form)


cdef inline double on_finite_side(double multiplier, double lower, double upper) noexcept nogil:
    """Zero if the multiplier's sign points at an absent side."""
    return multiplier if fabs(upper if multiplier > 0 else lower) < INFINITY else 0
