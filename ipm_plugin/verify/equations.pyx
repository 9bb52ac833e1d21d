"""Evaluates the optimality conditions at a point: each equation's residual, and the terms that it is made of."""

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport ABSOLUTE_SUM, SUM, clip, multiply, multiply_adjoint
from ..runtime.memory cimport zero
from .cones cimport cone_error


cdef int allocate_equations(Equations* e, const Form* form, double* x, double* dual, Arena arena) except -1 nogil:
    e.form = form
    e.x = x
    e.dual = dual
    e.net = arena.doubles(form.size)
    e.terms = arena.doubles(form.size)
    e.largest = arena.doubles(form.size)
    e.residual = arena.doubles(form.size)
    e.slope = arena.doubles(form.n)
    return 0


cdef int evaluate(Equations* e) except -1 nogil:
    cdef int c
    zero(e.largest, e.form.size)
    multiply_columns(&e.form.P, e.x, e.net, e.slope, e.largest)
    multiply_columns(&e.form.A, e.dual + e.form.n, e.residual, e.terms, e.largest)
    multiply_rows(&e.form.A, e.x, e.net + e.form.n, e.terms + e.form.n, e.largest + e.form.n)
    e.worst = 0
    e.widest = 0
    complete_columns(e)
    complete_rows(e)
    for c in range(e.form.cones):
        complete_cone(e, e.form.cone + c)
    return 0


cdef int multiply_columns(const Matrix* M, const double* y, double* product, double* terms,
                          double* largest) except -1 nogil:
    """Mᵀy and |M|ᵀ|y|. It raises `largest` to the largest term."""
    cdef Py_ssize_t j, p
    cdef double total, size, term, most
    if M.operator:
        multiply_adjoint(M, SUM, y, product)
        return multiply_adjoint(M, ABSOLUTE_SUM, y, terms)
    for j in range(M.columns):
        total = 0
        size = 0
        most = largest[j]
        for p in range(M.start[j], M.start[j + 1]):
            term = M.value[p] * y[M.row[p]]
            total += term
            size += fabs(term)
            most = max(most, fabs(term))
        product[j] = total
        terms[j] = size
        largest[j] = most
    return 0


cdef int multiply_rows(const Matrix* A, const double* x, double* product, double* terms,
                       double* largest) except -1 nogil:
    """The same for Ax."""
    cdef Py_ssize_t i, j, p
    cdef double term, mine
    if A.operator:
        multiply(A, SUM, x, product)
        return multiply(A, ABSOLUTE_SUM, x, terms)
    zero(product, A.rows)
    zero(terms, A.rows)
    for j in range(A.columns):
        mine = x[j]
        if mine:
            for p in range(A.start[j], A.start[j + 1]):
                i = A.row[p]
                term = A.value[p] * mine
                product[i] += term
                terms[i] += fabs(term)
                largest[i] = max(largest[i], fabs(term))
    return 0


cdef inline void set_residual(Equations* e, Py_ssize_t k, double residual) noexcept nogil:
    e.residual[k] = fabs(residual)
    e.worst = max(e.worst, share_of(beyond_rounding(fabs(residual), e.terms[k]), e.terms[k]))
    e.widest = max(e.widest, fabs(residual))


cdef void complete_columns(Equations* e) noexcept nogil:
    """Adds q and z. Until here `residual` has held Aᵀy."""
    cdef Py_ssize_t j
    cdef double q, z
    e.objective_terms = 0
    e.gradient_norm = 0
    for j in range(e.form.n):
        q = e.form.q[j]
        z = e.dual[j]
        e.slope[j] += fabs(q)
        e.terms[j] += e.slope[j] + fabs(z)
        e.largest[j] = max(e.largest[j], fabs(q), fabs(z))
        e.objective_terms += e.slope[j] * fabs(e.x[j])
        e.gradient_norm = max(e.gradient_norm, fabs(e.net[j]), fabs(q), fabs(e.residual[j]), fabs(z))
        set_residual(e, j, e.net[j] + q + e.residual[j] + z)


cdef void complete_rows(Equations* e) noexcept nogil:
    cdef Py_ssize_t k
    cdef double nearest
    for k in range(e.form.n, e.form.linear):
        nearest = clip(e.net[k], e.form.lower[k], e.form.upper[k])
        e.terms[k] += fabs(nearest)
        set_residual(e, k, e.net[k] - nearest)


cdef void complete_cone(Equations* e, const Cone* cone) noexcept nogil:
    cdef Py_ssize_t first = e.form.linear + cone.start
    cdef Py_ssize_t k
    for k in range(first, first + cone.size):
        e.net[k] = e.form.upper[k] - e.net[k]
        e.terms[k] += fabs(e.form.upper[k])
        e.largest[k] = max(e.largest[k], fabs(e.form.upper[k]))
        e.residual[k] = 0
        e.widest = max(e.widest, VERIFY.unavoidable * e.terms[k])
    e.residual[first] = cone_error(cone, e.net + first, e.terms + first, VERIFY.unavoidable)
    e.worst = max(e.worst, e.residual[first])
