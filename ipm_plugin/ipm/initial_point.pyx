"""The starting point: Mehrotra's two least-squares problems, weighted so that outliers set no scale.

Each side has an expected slack, its size: 1, or more at a far side. With the weights 1 / size², K gives the x that minimizes
Σ (s / size)² + xᵀPx, and the multipliers that meet the dual equation with the least Σ (w · size)².
"""

from libc.math cimport fabs

from ..kkt.interface cimport Tolerance
from ..linalg.memory cimport Mark, copy, zero
from ..linalg.sparse cimport norm
from ..parameters.compiled cimport START
from .variables cimport for_each_span, sum_multipliers


cdef int start_cold(Iterate* it, bint is_quadratic, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Mark mark = context.resources.scratch.top
    cdef double* size = context.resources.scratch.doubles(it.sides)
    cdef Py_ssize_t k
    for k in range(it.sides):
        size[k] = max(it.limit[k] / START.far_side, 1.0)
    factor_weights(it, size, kkt, context)
    zero(it.rhs, it.size)
    for k in range(it.count):
        it.rhs[it.line[k]] += it.sign[k] * it.weight[k] * it.limit[k]
    for k in range(it.n, it.size):
        it.rhs[k] *= it.diagonal[k]
    solve_roughly(it, kkt, context)
    copy(it.activity, it.change, it.n)
    if is_quadratic:
        kkt.products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, context.resources)
    least_multipliers(it, kkt, context)
    for k in range(it.n if is_quadratic else 0):
        it.activity[k] += it.change[k]
    kkt.products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, context.resources)
    move_inside(it, size)
    for_each_span(it, sum_multipliers, context.resources)
    context.resources.scratch.release(mark)
    return 0


cdef int estimate_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    """For a guess of x: the multipliers that meet the dual equation with the least Σ (s w)²."""
    cdef Py_ssize_t k
    for k in range(it.sides):
        it.s[k] = max(it.s[k], START.least_guessed_slack)
    factor_weights(it, it.s, kkt, context)
    least_multipliers(it, kkt, context)
    for_each_span(it, sum_multipliers, context.resources)
    return 0


cdef void lift(Iterate* it, double floor, SolveContext context) noexcept nogil:
    """Moves a point of the boundary inside. A violated side gets a slack as large as its violation."""
    cdef Py_ssize_t k
    cdef double slack
    for k in range(it.sides):
        slack = it.limit[k] - it.sign[k] * it.activity[it.line[k]]
        it.s[k] = max(slack, -slack, floor)
        it.w[k] = max(it.w[k], floor / max(it.s[k] / START.far_side, 1.0))
    for_each_span(it, sum_multipliers, context.resources)


cdef int factor_weights(Iterate* it, const double* size, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Py_ssize_t k
    for k in range(it.size):
        it.diagonal[k] = START.rho if k < it.n else 1e-100
    for k in range(it.count):
        it.weight[k] = 1 / (START.delta + (size[k] * size[k] if k < it.sides else 0))
        it.diagonal[it.line[k]] += it.weight[k]
    for k in range(it.n, it.size):
        it.diagonal[k] = 1 / it.diagonal[k]
    context.count(kkt.factor(it.diagonal))
    return 0


cdef int solve_roughly(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef double allowed = START.accuracy * max(norm(it.rhs, it.size), 1e-10)
    context.count(kkt.solve(it.rhs, it.change, Tolerance(allowed, allowed, 0, 1, 1)))
    return 0


cdef int least_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    """Sets w, and leaves the solve's (Δx, Δy) in `change`."""
    cdef Py_ssize_t k, i
    for k in range(it.size):
        it.rhs[k] = -(it.q[k] + it.Px[k]) if k < it.n else 0
    solve_roughly(it, kkt, context)
    for k in range(it.count):
        i = it.line[k]
        it.w[k] = it.weight[k] * it.sign[k] * it.change[i] * (it.diagonal[i] if i >= it.n else 1)
    return 0


cdef void move_inside(Iterate* it, const double* size) noexcept nogil:
    """Takes s from x, and then shifts s / size and w · size until they are positive and balanced."""
    cdef double s, w, s_shift = 0, w_shift = 0, s_sum = 0, w_sum = 0, product = 0, x_size = 0, gradient_size = 0
    cdef Py_ssize_t k
    for k in range(it.sides):
        it.s[k] = it.limit[k] - it.sign[k] * it.activity[it.line[k]]
        s_shift = max(s_shift, -START.overshoot * it.s[k] / size[k])
        w_shift = max(w_shift, -START.overshoot * it.w[k] * size[k])
    for k in range(it.sides):
        s, w = it.s[k] / size[k] + s_shift + 1e-10, it.w[k] * size[k] + w_shift + 1e-10
        s_sum, w_sum, product = s_sum + s, w_sum + w, product + s * w
    for k in range(it.n):
        x_size, gradient_size = x_size + fabs(it.activity[k]), gradient_size + fabs(it.Px[k]) + fabs(it.q[k])
    s_shift += max(START.balance * product / w_sum, START.least_shift, x_size / max(it.n, 1))
    w_shift += max(START.balance * product / s_sum, START.least_shift, gradient_size / max(it.n, 1))
    for k in range(it.sides):
        s, w = it.s[k] + s_shift * size[k], it.w[k] + w_shift / size[k]
        if size[k] > START.remote_size and it.s[k] > size[k] / 2:  # kept feasible, or its residual would dwarf all
            s, w = it.s[k], w * s / max(it.s[k], size[k])
        it.s[k], it.w[k] = s, w
