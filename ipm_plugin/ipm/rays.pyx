"""Tests the iterate and its last step as rays of the internal problem. A small error here holds only in norm."""

from libc.math cimport INFINITY, fabs

from ..cones.kinds cimport largest_deficit, push_inside
from ..data.cone_list cimport has_matrices
from ..data.standard_form cimport on_finite_side
from ..linalg.sparse cimport ABSOLUTE_SUM, SUM, multiply, multiply_adjoint, norm
from ..parameters.compiled cimport PROOF, RAYS
from ..runtime.memory cimport Mark


cdef double farkas_candidate(const Form* form, const double* y, double* ray, Arena scratch) except -1 nogil:
    """Fills in (z, y). Returns ‖Aᵀy + z‖ over the smaller of its terms and the margin that it proves."""
    cdef Mark mark = scratch.top
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t k
    cdef double scale = 1 / norm(y, form.m)
    cdef double residual = 0
    cdef double margin = 0
    cdef double term, Aty
    if not 0 < scale < INFINITY:
        return INFINITY
    cdef double* terms = scratch.doubles(n)
    for k in range(form.linear, form.size):
        ray[k] = y[k - n] * scale
    push_inside(form.cone, form.cones, True, 1, 0, ray + form.linear)
    for k in range(n, form.linear):
        ray[k] = on_finite_side(y[k - n] * scale, form.lower[k], form.upper[k])
        ray[k] *= fabs(ray[k]) > RAYS.noise
    multiply_adjoint(&form.A, SUM, ray + n, ray)
    multiply_adjoint(&form.A, ABSOLUTE_SUM, ray + n, terms)
    for k in range(n):  # a z that is only noise becomes zero, because a far bound would make a large cost of it
        Aty = ray[k]
        ray[k] = on_finite_side(-Aty, form.lower[k], form.upper[k]) if fabs(Aty) > RAYS.noise * terms[k] else 0
        residual = max(residual, fabs(Aty + ray[k]) - PROOF.error * terms[k])
    for k in range(form.size):
        term = ray[k] * (form.upper[k] if ray[k] > 0 or k >= form.linear else form.lower[k]) if ray[k] else 0
        margin -= term + PROOF.margin * fabs(term)
    # An entry of a matrix may have to vanish beside its diagonal, so there the ray's own size is the measure.
    term = 1 if has_matrices(form.cone, form.cones) else norm(terms, n)
    scratch.release(mark)
    return residual / min(margin, term if term else INFINITY) if margin > 0 else INFINITY


cdef double descent_candidate(const Form* form, const double* d, double* ray, Arena scratch) except -1 nogil:
    """Fills in d. Returns how far d is from Pd = 0 and from keeping every side, over its descent."""
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t k
    cdef double scale = 1 / norm(d, n)
    cdef double descent = 0
    cdef double error = 0
    cdef double curvature
    if 0 < scale < INFINITY:
        for k in range(n):
            ray[k] = d[k] * scale if is_open(form, k, d[k]) and fabs(d[k] * scale) > RAYS.noise else 0
            descent -= form.q[k] * ray[k] + PROOF.margin * fabs(form.q[k] * ray[k])
    if not descent > 0:
        return INFINITY
    multiply(&form.A, SUM, ray, ray + n)
    for k in range(form.linear, form.size):
        ray[k] = -ray[k]
    error = largest_deficit(form.cone, form.cones, False, ray + form.linear)
    for k in range(n, form.linear):
        error = error if is_open(form, k, ray[k]) else max(error, fabs(ray[k]))
    cdef Mark mark = scratch.top
    cdef double* product = scratch.doubles(n)
    if form.P.nnz:
        multiply_adjoint(&form.P, SUM, ray, product)
        curvature = norm(product, n)
        multiply_adjoint(&form.P, ABSOLUTE_SUM, ray, product)
        error = max(error, curvature / max(norm(product, n), 1e-3) if curvature else 0)
    scratch.release(mark)
    return max(error - PROOF.error, 0.0) / min(descent, 1.0)


cdef inline bint is_open(const Form* form, Py_ssize_t k, double move) noexcept nogil:
    """Whether constraint k may move this way without end."""
    return form.upper[k] == INFINITY if move > 0 else form.lower[k] == -INFINITY
