"""Makes certificates of rays that hold in norm, and has them checked on the user's data.

The rays belong to a scaled problem, and the certificates to the original one.
"""

from libc.math cimport fabs, frexp, ldexp

from ..data.standard_form cimport Form, StandardForm, on_finite_side
from ..linalg.sparse cimport ABSOLUTE_SUM, SUM, Matrix, matrix_of, multiply_adjoint, norm
from ..parameters.compiled cimport PROOF, RAYS
from ..preprocess.scaling cimport Scaling
from ..runtime.memory cimport Arena, Mark, doubles_of, new_doubles
from ..runtime.resources cimport Resources, current_resources
from ..verify.certificates cimport proves_infeasible, proves_unbounded
from ..verify.cones cimport move_into_dual
from .cleaning cimport Demands, clean, clip_ray, list_demands

import numpy as np

from ..result import Certificate


def infeasibility(Scaling scaling, y):
    return first_proof(scaling, np.ascontiguousarray(y), False)


def unboundedness(Scaling scaling, direction):
    return first_proof(scaling, np.ascontiguousarray(direction), True)


def infeasibility_by(StandardForm form, y):
    """The certificate that these multipliers of the rows give, if it holds."""
    cdef Arena arena = Arena()
    cdef double* ray = arena.doubles(form.form.size)
    y = np.ascontiguousarray(y)
    cdef const double* given = doubles_of(y, form.form.m)
    cdef Py_ssize_t k
    for k in range(form.form.m):
        ray[form.form.n + k] = given[k]
    return farkas_certificate(&form.form, ray, arena)


cdef object first_proof(Scaling scaling, ray, bint is_descent):
    """It tries the ray without its smallest entries, which are mostly noise, and then with ever more of them.

    A ray well inside its cones needs no planes, so with cones it is first tried as it is.
    """
    cdef Resources resources = current_resources()
    cdef const Form* form = &scaling.form
    cdef Py_ssize_t size = form.n if is_descent else form.m
    cdef const double* given = doubles_of(ray, size)
    cdef Mark mark = resources.scratch.top
    cdef double* v = resources.scratch.copy(given, size)
    cdef double largest = norm(given, size)
    cdef Py_ssize_t before = 0
    cdef Py_ssize_t k, kept
    cdef double share
    cdef Demands demands
    cdef Matrix by_products
    cdef bint is_stored = not (form.A.operator or form.P.operator)
    if not is_stored:
        from .auxiliary import demands_of

        operator = demands_of(scaling.scaled, is_descent)
        by_products = matrix_of(operator)
    try:
        list_demands(&demands, form, is_descent, NULL if is_stored else &by_products, resources.scratch)
        clip_ray(&demands, v)
        certificate = certificate_of(scaling, v, is_descent, resources.scratch) if form.cones else None
        for share in [RAYS.promising, 1e-9, 0.0] if form.cones else [1e-9, 0.0]:
            kept = 0
            for k in range(size):
                v[k] = given[k] if fabs(given[k]) > share * largest else 0
                kept += v[k] != 0
            if certificate is None and kept > before:
                clean(&demands, v, resources)
                certificate = certificate_of(scaling, v, is_descent, resources.scratch)
            before = kept
        return certificate
    finally:
        resources.scratch.release(mark)


cdef object certificate_of(Scaling scaling, const double* v, bint is_descent, Arena arena):
    cdef const Form* form = &scaling.original.form
    cdef double* ray = arena.doubles(form.size)
    cdef Py_ssize_t k
    if not is_descent:
        for k in range(form.n, form.size):
            ray[k] = v[k - form.n] * scaling.activity_factor[k]
        for k in range(form.cones):
            move_into_dual(form.cone + k, ray + form.linear + form.cone[k].start)
        return farkas_certificate(form, ray, arena)
    for k in range(form.n):
        ray[k] = v[k] / scaling.activity_factor[k]
    cdef double largest = norm(ray, form.n) or 1
    for k in range(form.n):
        ray[k] /= largest
    return Certificate(x=new_doubles(ray, form.n)) if proves_unbounded(form, ray, arena) else None


cdef object farkas_certificate(const Form* form, double* ray, Arena arena):
    """Completes y to (z, y), with z as near −Aᵀy as the bounds allow.

    An entry of z within rounding of zero becomes zero, because a far bound would make a large cost of it.
    """
    cdef double* terms = arena.doubles(form.n)
    cdef int bits = 0
    cdef Py_ssize_t k
    for k in range(form.n, form.linear):
        ray[k] = on_finite_side(ray[k], form.lower[k], form.upper[k])
    multiply_adjoint(&form.A, SUM, ray + form.n, ray)
    multiply_adjoint(&form.A, ABSOLUTE_SUM, ray + form.n, terms)
    for k in range(form.n):
        ray[k] = on_finite_side(-ray[k], form.lower[k], form.upper[k])
        if fabs(ray[k]) < PROOF.error / 2 * terms[k]:
            ray[k] = 0
    frexp(norm(ray, form.size), &bits)
    for k in range(form.size):
        ray[k] = ldexp(ray[k], -bits)
    if not proves_infeasible(form, ray, arena):
        return None
    return Certificate(y=new_doubles(ray + form.n, form.m), z=new_doubles(ray, form.n))
