"""Solves on a guessed active set, so that active sides hold exactly and the other multipliers are zero.

The equality-constrained QP keeps the pattern of the KKT matrix: a huge diagonal entry holds an active variable
still, and frees an inactive row. The others get a small weight, which makes each solve a proximal step. Lines
near a side weigh more, so where the solution is not unique they move least.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.memory cimport copy
from ..parameters.compiled cimport POLISH, REFINEMENT


cdef int allocate_active_set(ActiveSet* a, const Form* form, const double* x, const double* dual, Arena arena) except -1 nogil:
    """Starts from this point, with only the equalities active."""
    cdef Py_ssize_t k
    a.form, a.side, a.stiffness = form, <signed char*>arena.take(form.size), arena.filled(form.size, 0)
    a.activity, a.dual, a.Px, a.Aty = arena.doubles(form.size), arena.copy(dual, form.size), arena.filled(form.n, 0), arena.doubles(form.n)
    a.diagonal, a.rhs, a.step = arena.doubles(form.size), arena.doubles(form.size), arena.doubles(form.size)
    a.work = Report(0, 0, 0, 0)
    copy(a.activity, x, form.n)
    for k in range(form.size):
        a.side[k] = form.lower[k] == form.upper[k]
    return 0


cdef inline bint is_narrow(const Form* form, Py_ssize_t k) noexcept nogil:
    """Between sides this close, the iterate cannot tell where the line lies. Only its multiplier can."""
    return 0 < form.upper[k] - form.lower[k] < POLISH.narrow


cdef bint close_narrow_boxes(const Form* form, double* x, const double* dual) noexcept nogil:
    """Returns whether there are any."""
    cdef Py_ssize_t j
    cdef bint found = False
    for j in range(form.n):
        if is_narrow(form, j) and fabs(dual[j]) > POLISH.narrow:
            x[j], found = form.upper[j] if dual[j] > 0 else form.lower[j], True
    return found


cdef void mark_side(ActiveSet* a, int line, double sign, double s, double w, bint is_active, bint is_weighted) noexcept nogil:
    """Notes the guess for one side, with its slack and multiplier. If both sides seem active, the multiplier's sign decides."""
    is_active |= is_narrow(a.form, line) and fabs(a.dual[line]) > POLISH.narrow
    if is_active and (not a.side[line] or sign * a.dual[line] > 0):
        a.side[line] = <signed char>sign
    if is_weighted and is_active == (line >= a.form.n):
        s, w = fabs(s) + 1e-300, w + 1e-300
        a.stiffness[line] = max(a.stiffness[line], min(s / w if is_active else w / s, POLISH.stiffest))


cdef inline double active_side(const ActiveSet* a, Py_ssize_t k) noexcept nogil:
    return a.form.upper[k] if a.side[k] > 0 else a.form.lower[k]


cdef double solve_eqp(ActiveSet* a, KKTSolver kkt, int steps) except -1 nogil:
    """Moves the point until the active sides hold as equations. Returns the relative residual that is left."""
    cdef Py_ssize_t k, n = a.form.n
    cdef int taken
    cdef double residual, before
    for k in range(a.form.size):
        a.diagonal[k] = REFINEMENT.held if (a.side[k] != 0) == (k < n) else POLISH.weight + a.stiffness[k]
        if not a.side[k]:
            a.dual[k] = 0
        elif k < n:
            a.activity[k] = active_side(a, k)
    residual = measure_residual(a, kkt)
    if residual <= POLISH.rounding:
        return residual
    add_work(a, kkt.factor_active_set(a.diagonal))
    for taken in range(steps):
        add_work(a, kkt.estimate(a.rhs, a.step))
        for k in range(n):
            a.activity[k] += 0 if a.side[k] else a.step[k]
        for k in range(n, a.form.size):
            a.dual[k] += a.step[k] if a.side[k] else 0
        before, residual = residual, measure_residual(a, kkt)
        if residual <= POLISH.rounding or (taken and not residual < POLISH.fall * before):
            break
    return residual


cdef inline void add_work(ActiveSet* a, const Report* report) noexcept nogil:
    a.work.factorizations += report.factorizations
    a.work.float32_factorizations += report.float32_factorizations
    a.work.krylov_steps += report.krylov_steps


cdef double measure_residual(ActiveSet* a, KKTSolver kkt) except -1 nogil:
    """Sets z and the right-hand side, and returns the largest relative residual."""
    cdef Py_ssize_t k, n = a.form.n
    cdef const double* q = a.form.q
    cdef double r, error = 0, total = 0
    kkt.products.multiply(a.activity, a.dual + n, a.activity + n, a.Aty, a.Px, kkt.resources)
    for k in range(n):
        r = -(a.Px[k] + q[k] + a.Aty[k])
        a.dual[k] = r * (a.side[k] != 0)
        a.rhs[k] = r - a.dual[k]
        error, total = max(error, fabs(a.rhs[k]) / (1 + fabs(a.Px[k]) + fabs(q[k]))), total + r
    for k in range(n, a.form.size):
        a.rhs[k] = active_side(a, k) - a.activity[k] if a.side[k] else 0
        error, total = max(error, fabs(a.rhs[k]) / (1 + fabs(a.activity[k]))), total + a.activity[k]
    return error if total - total == 0 else INFINITY


cdef void update_active_set(ActiveSet* a) noexcept nogil:
    """Adds the violated sides, and drops those whose multiplier has the wrong sign."""
    cdef const Form* form = a.form
    cdef Py_ssize_t k
    cdef double fault, v
    a.changes, a.fault = 0, 0
    for k in range(form.size):
        if form.lower[k] == form.upper[k]:
            continue
        if a.side[k]:
            fault = -a.side[k] * a.dual[k]
            if fault > 0:
                a.dual[k] = 0
            if fault > POLISH.least_fault:
                a.side[k] = 0
        else:
            v = a.activity[k]
            fault = max(form.lower[k] - v, v - form.upper[k]) / (1 + fabs(v))
            if fault > (0 if k < form.n else POLISH.least_fault):
                a.side[k] = 1 if v > form.upper[k] else -1
                a.activity[k] = active_side(a, k)
        a.changes, a.fault = a.changes + (fault > POLISH.least_fault), max(a.fault, fault)
