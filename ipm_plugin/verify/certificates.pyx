"""Tests certificates of infeasibility and unboundedness on the user's data, each entry against its own terms."""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport ABSOLUTE_SUM, SUM, multiply, multiply_adjoint, norm
from ..parameters.compiled cimport PROOF
from ..runtime.memory cimport Mark
from .cones cimport holds_within, move_into_dual


cdef inline double with_margin(double term) noexcept nogil:
    """A sum of such terms is negative only by more than rounding in the data could explain."""
    return term + PROOF.margin * fabs(term)


cdef bint proves_infeasible(const Form* form, const double* ray, Arena scratch) except -1 nogil:
    """Whether (z, y) has Aᵀy + z = 0 and its cones' part in their duals, while the sides sum to a contradiction."""
    cdef Mark mark = scratch.top
    cdef double* product = scratch.doubles(form.n)
    cdef double* terms = scratch.doubles(form.n)
    cdef double* moved = scratch.copy(ray + form.linear, form.size - form.linear)
    cdef double total = 0
    cdef bint holds = True
    cdef Py_ssize_t k
    multiply_adjoint(&form.A, SUM, ray + form.n, product)
    multiply_adjoint(&form.A, ABSOLUTE_SUM, ray + form.n, terms)
    for k in range(form.n):
        holds &= fabs(product[k] + ray[k]) <= PROOF.error * (terms[k] + fabs(ray[k])) < INFINITY
    for k in range(form.cones):
        move_into_dual(form.cone + k, moved + form.cone[k].start)
    for k in range(form.linear, form.size):
        holds &= fabs(moved[k - form.linear] - ray[k]) <= PROOF.error * fabs(ray[k])
    for k in range(form.size):
        if ray[k] != 0:
            total += with_margin(ray[k] * (form.upper[k] if ray[k] > 0 or k >= form.linear else form.lower[k]))
    scratch.release(mark)
    return holds and total < 0


cdef bint proves_unbounded(const Form* form, const double* d, Arena scratch) except -1 nogil:
    """Whether qᵀd < 0, Pd = 0 and d keeps every side."""
    cdef Mark mark = scratch.top
    cdef double* move = scratch.doubles(form.size)  # Pd, and then Ad
    cdef double* terms = scratch.doubles(form.size)
    cdef double total = 0
    cdef Py_ssize_t k, first
    multiply_adjoint(&form.P, SUM, d, move)
    multiply_adjoint(&form.P, ABSOLUTE_SUM, d, terms)
    multiply(&form.A, SUM, d, move + form.n)
    multiply(&form.A, ABSOLUTE_SUM, d, terms + form.n)
    cdef bint holds = norm(terms, form.size) < INFINITY
    for k in range(form.n):
        holds &= fabs(move[k]) <= PROOF.error * terms[k] and keeps_sides(form, k, d[k], 0)
        total += with_margin(form.q[k] * d[k])
    for k in range(form.n, form.linear):
        holds &= keeps_sides(form, k, move[k], PROOF.error * terms[k])
    for k in range(form.linear, form.size):
        move[k] = -move[k]
    for k in range(form.cones):
        first = form.linear + form.cone[k].start
        holds &= holds_within(form.cone + k, move + first, terms + first, PROOF.error)
    scratch.release(mark)
    return holds and total < 0


cdef inline bint keeps_sides(const Form* form, Py_ssize_t k, double move, double allowed) noexcept nogil:
    return (form.upper[k] == INFINITY or move <= allowed) and (form.lower[k] == -INFINITY or move >= -allowed)
