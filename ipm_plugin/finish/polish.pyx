"""Solves on a guessed active set, so that active sides hold exactly and the other multipliers are zero.

The equality-constrained QP keeps the pattern of the KKT matrix: a huge diagonal entry holds an active variable
still, and frees an inactive row. The others get a small weight, which makes each solve a proximal step.
"""

from libc.math cimport INFINITY, fabs

from ..kkt.interface cimport Effort, no_work
from ..linalg.sparse cimport SUM, multiply
from ..parameters.compiled cimport POLISH, REFINEMENT
from ..runtime.memory cimport copy
from .polish_cones cimport Place, linearize_cones, place_multipliers, update_places


cdef int allocate_active_set(
    ActiveSet* a, const Form* form, const double* x, const double* dual, Arena arena
) except -1 nogil:
    """Starts from this point, with only the equalities active."""
    cdef Py_ssize_t k
    cdef Py_ssize_t nodes = form.size + 2 * form.cones  # at most
    a.form = form
    a.side = <signed char*>arena.take(form.size)
    a.held = <unsigned char*>arena.zeroed(nodes)
    a.activity = arena.doubles(form.size)
    a.dual = arena.copy(dual, form.size)
    a.Px = arena.filled(form.n, 0)
    a.Aty = arena.doubles(form.n)
    a.diagonal = arena.filled(nodes, 1)
    a.rhs = arena.filled(nodes, 0)
    a.step = arena.doubles(nodes)
    a.place = <Place*>arena.take(form.cones * sizeof(Place))
    a.slack = arena.doubles(form.size - form.linear)
    a.normal = arena.doubles(form.size - form.linear)
    a.tangent = arena.doubles(form.size - form.linear)
    a.work = no_work()
    copy(a.activity, x, form.n)
    for k in range(form.size):
        a.side[k] = form.lower[k] == form.upper[k] or k >= form.linear
    return 0


cdef inline bint is_narrow(const Form* form, Py_ssize_t k) noexcept nogil:
    """Between sides this close, the iterate cannot tell where the constraint lies. Only its multiplier can."""
    return 0 < form.upper[k] - form.lower[k] < POLISH.narrow


cdef bint close_narrow_boxes(const Form* form, double* x, const double* dual) noexcept nogil:
    """Returns whether there are any."""
    cdef Py_ssize_t j
    cdef bint found = False
    for j in range(form.n):
        if is_narrow(form, j) and fabs(dual[j]) > POLISH.narrow:
            x[j] = form.upper[j] if dual[j] > 0 else form.lower[j]
            found = True
    return found


cdef void mark_side(ActiveSet* a, int constraint, double sign, bint is_active) noexcept nogil:
    """Notes the guess for one side. If both sides of a constraint seem active, the multiplier's sign decides."""
    is_active |= is_narrow(a.form, constraint) and fabs(a.dual[constraint]) > POLISH.narrow
    if is_active and (not a.side[constraint] or sign * a.dual[constraint] > 0):
        a.side[constraint] = <signed char>sign


cdef inline double active_side(const ActiveSet* a, Py_ssize_t k) noexcept nogil:
    return a.form.upper[k] if a.side[k] > 0 else a.form.lower[k]


cdef double solve_eqp(ActiveSet* a, KKTSolver kkt, int steps) except -1 nogil:
    """Moves the point until the active sides hold as equations. Returns the relative residual that is left."""
    cdef Py_ssize_t n = a.form.n
    cdef Py_ssize_t k
    cdef int taken
    cdef double residual, before
    for k in range(a.form.linear):
        a.held[k] = (a.side[k] != 0) == (k < n)
        a.diagonal[k] = REFINEMENT.held if a.held[k] else POLISH.weight
        if not a.side[k]:
            a.dual[k] = 0
        elif k < n:
            a.activity[k] = active_side(a, k)
    residual = measure_residual(a, kkt)
    if residual <= POLISH.rounding:
        return residual
    linearize_cones(a, kkt.blocks)
    add_work(a, kkt.factor_active_set(a.diagonal, a.held))
    for taken in range(steps):
        add_work(a, kkt.estimate(a.rhs, a.step))
        for k in range(n):
            a.activity[k] += 0 if a.side[k] else a.step[k]
        for k in range(n, a.form.size):
            a.dual[k] += a.step[k] if a.side[k] else 0
        before = residual
        residual = measure_residual(a, kkt)
        if residual <= POLISH.rounding or (taken and not residual < POLISH.fall * before):
            break
    return residual


cdef inline void add_work(ActiveSet* a, const Effort* report) noexcept nogil:
    a.work.factorizations += report.factorizations
    a.work.float32_factorizations += report.float32_factorizations
    a.work.krylov_steps += report.krylov_steps


cdef double measure_residual(ActiveSet* a, KKTSolver kkt) except -1 nogil:
    """Sets z and the right-hand side, and returns the largest relative residual."""
    cdef Py_ssize_t n = a.form.n
    cdef Py_ssize_t k
    cdef const double* q = a.form.q
    cdef double error = 0
    cdef double total = 0
    cdef double r
    if a.form.cones:
        multiply(&a.form.A, SUM, a.activity, a.activity + n)
        error = place_multipliers(a)
    kkt.products.multiply(a.activity, a.dual + n, a.activity + n, a.Aty, a.Px, kkt.resources)
    for k in range(n):
        r = -(a.Px[k] + q[k] + a.Aty[k])
        a.dual[k] = r * (a.side[k] != 0)
        a.rhs[k] = r - a.dual[k]
        error = max(error, fabs(a.rhs[k]) / (1 + fabs(a.Px[k]) + fabs(q[k])))
        total += r
    for k in range(n, a.form.linear):
        a.rhs[k] = active_side(a, k) - a.activity[k] if a.side[k] else 0
        error = max(error, fabs(a.rhs[k]) / (1 + fabs(a.activity[k])))
        total += a.activity[k]
    return error if total - total == 0 else INFINITY


cdef void update_active_set(ActiveSet* a) noexcept nogil:
    """Adds the violated sides, and drops those whose multiplier has the wrong sign."""
    cdef const Form* form = a.form
    cdef Py_ssize_t k
    cdef double fault, v
    a.changes = 0
    a.fault = 0
    update_places(a)
    for k in range(form.linear):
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
        a.changes += fault > POLISH.least_fault
        a.fault = max(a.fault, fault)
