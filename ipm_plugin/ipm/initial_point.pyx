"""The starting point: Mehrotra's two least-squares problems, weighted so that outliers set no scale.

Each side has an expected slack, its size: 1, or more at a far side. With the weights 1 / size², K gives
the x that minimizes Σ (s / size)² + xᵀPx, and the multipliers that meet the dual equation with the least Σ (w · size)².
"""

from libc.math cimport fabs

from ..cones.span cimport Pairs
from ..kkt.interface cimport Tolerance
from ..linalg.sparse cimport norm
from ..parameters.compiled cimport START
from ..runtime.memory cimport Mark, copy, zero
from .variables cimport for_each_section, sum_multipliers


cdef int choose_start(Iterate* it, bint is_quadratic, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Pairs* p = &it.pairs
    cdef Mark mark = context.resources.scratch.top
    cdef double* size = context.resources.scratch.doubles(p.sides)
    cdef Py_ssize_t k
    for k in range(p.sides):
        size[k] = max(p.limit[k] / START.far_side, 1.0)
    factor_weights(it, size, kkt, context)
    zero(it.rhs, it.size)
    for k in range(p.count):
        it.rhs[p.line[k]] += p.sign[k] * p.weight[k] * p.limit[k]
    for k in range(it.n, it.size):
        it.rhs[k] *= it.diagonal[k]
    solve_roughly(it, kkt, context)
    copy(it.activity, it.change, it.n)
    if is_quadratic:
        kkt.products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, context.resources)
    least_multipliers(it, kkt, context)
    if is_quadratic:
        for k in range(it.n):
            it.activity[k] += it.change[k]
    kkt.products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, context.resources)
    move_inside(it, size)
    for_each_section(it, sum_multipliers, context.resources)
    context.resources.scratch.release(mark)
    return 0


cdef int estimate_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    """For a guess of x: the multipliers that meet the dual equation with the least Σ (s w)²."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    for k in range(p.sides):
        p.s[k] = max(p.s[k], START.least_guessed_slack)
    factor_weights(it, p.s, kkt, context)
    least_multipliers(it, kkt, context)
    for_each_section(it, sum_multipliers, context.resources)
    return 0


cdef void lift(Iterate* it, double floor, SolveContext context) noexcept nogil:
    """Moves a point of the boundary inside. A violated side gets a slack as large as its violation."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    cdef double slack
    for k in range(p.sides):
        slack = p.limit[k] - p.sign[k] * it.activity[p.line[k]]
        p.s[k] = max(slack, -slack, floor)
        p.w[k] = max(p.w[k], floor / max(p.s[k] / START.far_side, 1.0))
    for_each_section(it, sum_multipliers, context.resources)


cdef int factor_weights(Iterate* it, const double* size, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    for k in range(it.size):
        it.diagonal[k] = START.rho if k < it.n else 1e-100
    for k in range(p.count):
        p.weight[k] = 1 / (START.delta + (size[k] * size[k] if k < p.sides else 0))
        it.diagonal[p.line[k]] += p.weight[k]
    for k in range(it.n, it.size):
        it.diagonal[k] = 1 / it.diagonal[k]
    context.count(kkt.factor(it.diagonal))
    return 0


cdef int solve_roughly(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef double allowed = START.accuracy * max(norm(it.rhs, it.size), 1e-10)
    context.count(kkt.solve(it.rhs, it.change, Tolerance(dual=allowed, primal=allowed, mu=0, x_sum=1, w_sum=1)))
    return 0


cdef int least_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    """Sets w, and leaves the solve's (Δx, Δy) in `change`."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k, i
    for k in range(it.size):
        it.rhs[k] = -(it.q[k] + it.Px[k]) if k < it.n else 0
    solve_roughly(it, kkt, context)
    for k in range(p.count):
        i = p.line[k]
        p.w[k] = p.weight[k] * p.sign[k] * it.change[i] * (it.diagonal[i] if i >= it.n else 1)
    return 0


cdef void move_inside(Iterate* it, const double* size) noexcept nogil:
    """Takes s from x, and then shifts s / size and w · size until they are positive and balanced."""
    cdef Pairs* p = &it.pairs
    cdef double s_shift = 0
    cdef double w_shift = 0
    cdef double s_sum = 0
    cdef double w_sum = 0
    cdef double product = 0
    cdef double x_size = 0
    cdef double gradient_size = 0
    cdef double s, w
    cdef Py_ssize_t k
    for k in range(p.sides):
        p.s[k] = p.limit[k] - p.sign[k] * it.activity[p.line[k]]
        s_shift = max(s_shift, -START.overshoot * p.s[k] / size[k])
        w_shift = max(w_shift, -START.overshoot * p.w[k] * size[k])
    for k in range(p.sides):
        s = p.s[k] / size[k] + s_shift + 1e-10
        w = p.w[k] * size[k] + w_shift + 1e-10
        s_sum += s
        w_sum += w
        product += s * w
    for k in range(it.n):
        x_size += fabs(it.activity[k])
        gradient_size += fabs(it.Px[k]) + fabs(it.q[k])
    s_shift += max(START.balance * product / w_sum, START.least_shift, x_size / max(it.n, 1))
    w_shift += max(START.balance * product / s_sum, START.least_shift, gradient_size / max(it.n, 1))
    for k in range(p.sides):
        s = p.s[k] + s_shift * size[k]
        w = p.w[k] + w_shift / size[k]
        if size[k] > START.remote_size and p.s[k] > size[k] / 2:  # kept feasible, or its residual would dwarf all
            w = w * s / max(p.s[k], size[k])
            s = p.s[k]
        p.s[k] = s
        p.w[k] = w
