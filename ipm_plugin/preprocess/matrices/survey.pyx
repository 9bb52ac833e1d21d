"""A quick look for the rules that may apply, so that most problems never call their Python code."""

from libc.math cimport fabs

from ...data.cone_list cimport has_matrices, is_matrix
from ...linalg.hermitian cimport column_of, diagonal_entry, triangle
from ...linalg.sparse cimport SUM, column_length, multiply
from ...parameters.compiled cimport CHORDAL, MATRICES
from ...runtime.memory cimport Mark


cdef int promising_rules(const Form* form, Arena scratch) except -1 nogil:
    """It looks at the slack for an x without any pattern. An entry of that is zero only if it always is."""
    if not has_matrices(form.cone, form.cones):
        return 0
    cdef Mark mark = scratch.top
    cdef double* x = scratch.doubles(form.n)
    cdef double* slack = scratch.doubles(form.m)
    cdef Py_ssize_t idle = 0
    cdef Py_ssize_t k
    cdef int rules = 0
    for k in range(form.n):
        x[k] = 1 + (k * 0.6180339887498949 + 0.1) % 1
        idle += column_length(&form.A, k) <= 2 and not form.q[k]
    multiply(&form.A, SUM, x, slack)
    for k in range(form.linear, form.size):
        slack[k - form.n] = form.upper[k] - slack[k - form.n]
    for k in range(form.cones):
        if is_matrix(form.cone + k):
            rules |= rules_for(slack + form.linear - form.n + form.cone[k].start, form.cone[k].size, idle)
            rules |= SQUARES if form.P.nnz and form.cone[k].size > MATRICES.always_lmi else 0
    scratch.release(mark)
    return rules


cdef int rules_for(const double* slack, int size, Py_ssize_t idle) noexcept nogil:
    cdef int order = column_of(size)
    cdef int half = order // 2
    cdef Py_ssize_t zeros = 0
    cdef int rules = 0
    cdef int k
    for k in range(order):
        rules |= 0 if slack[diagonal_entry(k)] else ZERO_DIAGONAL
    if half > 1 and order == 2 * half and not slack[triangle(half)]:
        rules |= FOLD if fabs(slack[0] - slack[diagonal_entry(half)]) <= 1e-12 * fabs(slack[0]) else 0
    if order >= CHORDAL.least_order:
        for k in range(size):
            zeros += not slack[k]
        rules |= CLIQUES if max(zeros, idle * (1 + (rules & FOLD > 0))) > CHORDAL.least_spare * size else 0
    return rules
