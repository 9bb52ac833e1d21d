"""The starting point: Mehrotra's two least-squares problems, weighted so that outliers set no scale.

Each side has an expected slack, its size: 1, or more at a far side. With the weights 1 / size², K gives
the x that minimizes Σ (s / size)² + xᵀPx, and the multipliers that meet the dual equation with the least Σ (w · size)².
"""

from libc.math cimport fabs

from ..cones.blocks cimport clear_blocks
from ..cones.kinds cimport kind_of, largest_deficit, push_inside
from ..cones.span cimport Pairs
from ..data.cone_list cimport Cone, is_matrix
from ..kkt.interface cimport uniform_tolerance
from ..linalg.sparse cimport dot, norm
from ..parameters.compiled cimport MATRICES, START, WARM
from ..runtime.memory cimport Mark, copy, zero
from .variables cimport multiply_iterate, sum_multipliers


cdef int choose_start(Iterate* it, bint is_quadratic, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Pairs* p = &it.pairs
    cdef Mark mark = context.resources.scratch.top
    cdef double* size = context.resources.scratch.doubles(p.slacks)
    cdef double* centre = context.resources.scratch.filled(p.slacks, 0)
    cdef double* dual_centre = context.resources.scratch.filled(p.slacks, 0)
    cdef double* solution = context.resources.scratch.doubles(it.nodes)
    cdef Py_ssize_t k
    find_centre(it, False, centre)
    find_centre(it, True, dual_centre)
    for k in range(p.sides):
        size[k] = max(p.limit[k] / START.far_side, 1.0)
    size_cones(it, size, centre)
    factor_weights(it, size, kkt, context)
    zero(it.rhs, it.size)
    for k in range(p.count):
        it.rhs[p.constraint[k]] += p.sign[k] * weight(p, size, k) * p.limit[k]
    for k in range(it.n, it.size):
        it.rhs[k] *= it.diagonal[k]
    solve_roughly(it, solution, kkt, context)
    copy(it.activity, solution, it.n)
    if is_quadratic:
        multiply_iterate(it, kkt.products, context.resources)
    least_multipliers(it, size, solution, kkt, context)
    if is_quadratic:
        for k in range(it.n):
            it.activity[k] += solution[k]
    multiply_iterate(it, kkt.products, context.resources)
    move_inside(it, size, centre, dual_centre)
    sum_multipliers(it, context.resources)
    context.resources.scratch.release(mark)
    return 0


cdef void find_centre(const Iterate* it, bint is_dual, double* centre) noexcept nogil:
    """The direction in which the start is shifted into the cones."""
    cdef const Pairs* p = &it.pairs
    cdef Py_ssize_t k
    for k in range(p.sides):
        centre[k] = 1
    for k in range(it.cones):
        kind_of(p.cone + k).shift(p.cone + k, is_dual, 1, centre + p.sides + p.cone[k].start)


cdef void size_cones(const Iterate* it, double* size, const double* centre) noexcept nogil:
    """All entries of a curved cone share one size: how far inside it x = 0 lies, if it does."""
    cdef const Pairs* p = &it.pairs
    cdef const Cone* cone
    cdef Py_ssize_t c, k, first
    cdef double depth
    for c in range(it.cones):
        cone = p.cone + c
        first = p.sides + cone.start
        depth = dot(centre + first, p.limit + first, cone.size) / START.far_side
        if depth <= 1 or cone.partner or is_matrix(cone) or kind_of(cone).deficit(cone, False, p.limit + first):
            depth = 1
        for k in range(first, first + cone.size):
            size[k] = depth


cdef int estimate_multipliers(Iterate* it, KKTSolver kkt, SolveContext context) except -1 nogil:
    """For a guess of x: the multipliers that meet the dual equation with the least Σ (s w)²."""
    cdef Mark mark = context.resources.scratch.top
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    for k in range(p.sides):
        p.s[k] = max(p.s[k], 1e-3)  # a guess says nothing of smaller slacks
    for k in range(p.sides, p.slacks):
        p.s[k] = 1
    factor_weights(it, p.s, kkt, context)
    least_multipliers(it, p.s, context.resources.scratch.doubles(it.nodes), kkt, context)
    context.resources.scratch.release(mark)
    sum_multipliers(it, context.resources)
    return 0


cdef void lift(Iterate* it, double floor, SolveContext context) noexcept nogil:
    """Moves a point of the boundary inside. A violated side gets a slack as large as its violation."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    cdef double slack
    for k in range(p.sides):
        slack = p.limit[k] - p.sign[k] * it.activity[p.constraint[k]]
        p.s[k] = max(slack, -slack, floor)
        p.w[k] = max(p.w[k], floor / max(p.s[k] / START.far_side, 1.0))
    for k in range(p.sides, p.slacks):
        p.s[k] = p.limit[k] - it.activity[p.constraint[k]]
    push_inside(p.cone, it.cones, False, 2, floor, p.s + p.sides)
    push_inside(p.cone, it.cones, True, 1, floor, p.w + p.sides)
    sum_multipliers(it, context.resources)


cdef void centre_guess(Iterate* it, SolveContext context) noexcept nogil:
    """For a guess of x, whose multipliers are rough. The slacks stay, and no product s·w is under a common level."""
    cdef Pairs* p = &it.pairs
    cdef double floor = min(max(WARM.lift * it.at.primal_norm, 1e-4), 1.0)
    cdef double product = floor * max(it.at.dual_norm, 1.0)
    cdef Py_ssize_t k
    for k in range(p.sides):
        p.s[k] = max(fabs(p.limit[k] - p.sign[k] * it.activity[p.constraint[k]]), floor)
        p.w[k] = max(p.w[k], product / p.s[k])
    sum_multipliers(it, context.resources)


cdef inline double weight(const Pairs* p, const double* size, Py_ssize_t k) noexcept nogil:
    return 1 / (START.delta + (size[k] * size[k] if k < p.slacks else 0))


cdef int factor_weights(Iterate* it, const double* size, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    for k in range(it.size):
        it.diagonal[k] = START.rho if k < it.n else 1e-100
    for k in range(p.count):
        it.diagonal[p.constraint[k]] += weight(p, size, k)
    for k in range(it.n, it.size):
        it.diagonal[k] = 1 / it.diagonal[k]
    if it.cones:
        clear_blocks(kkt.blocks)
    context.count(kkt.factor(it.diagonal))
    return 0


cdef int solve_roughly(Iterate* it, double* solution, KKTSolver kkt, SolveContext context) except -1 nogil:
    cdef double allowed = 1e-4 * max(norm(it.rhs, it.size), 1e-10)
    context.count(kkt.solve(it.rhs, solution, uniform_tolerance(allowed)))
    return 0


cdef int least_multipliers(Iterate* it, const double* size, double* solution, KKTSolver kkt,
                           SolveContext context) except -1 nogil:
    """Sets w, and leaves the solve's (Δx, Δy) in `solution`."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k, i
    for k in range(it.size):
        it.rhs[k] = -(it.q[k] + it.Px[k]) if k < it.n else 0
    solve_roughly(it, solution, kkt, context)
    for k in range(p.count):
        i = p.constraint[k]
        p.w[k] = weight(p, size, k) * p.sign[k] * solution[i] * (it.diagonal[i] if i >= it.n else 1)
    return 0


cdef void move_inside(Iterate* it, const double* size, const double* centre, const double* dual_centre) noexcept nogil:
    """Takes s from x, and then shifts s / size and w · size until they are inside their cones and balanced."""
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
    for k in range(p.slacks):
        p.s[k] = (p.limit[k] - p.sign[k] * it.activity[p.constraint[k]]) / size[k]
        p.w[k] *= size[k]
    for k in range(p.sides):
        s_shift = max(s_shift, -p.s[k])
        w_shift = max(w_shift, -p.w[k])
    s_shift = START.overshoot * max(s_shift, largest_deficit(p.cone, it.cones, False, p.s + p.sides))
    w_shift = START.overshoot * max(w_shift, largest_deficit(p.cone, it.cones, True, p.w + p.sides))
    for k in range(p.slacks):
        s = p.s[k] + (s_shift + 1e-10) * centre[k]
        w = p.w[k] + (w_shift + 1e-10) * dual_centre[k]
        s_sum += s * dual_centre[k]
        w_sum += w * centre[k]
        product += s * w
    for k in range(it.n):
        x_size += fabs(it.activity[k])
        gradient_size += fabs(it.Px[k]) + fabs(it.q[k])
    s_shift += max(START.balance * product / w_sum, START.least_shift, x_size / max(it.n, 1))
    w_shift += max(START.balance * product / s_sum, START.least_shift, gradient_size / max(it.n, 1))
    if it.has_matrices:
        s_shift *= MATRICES.start
        w_shift *= MATRICES.start
    for k in range(p.slacks):
        s = p.s[k] + s_shift * centre[k]
        w = p.w[k] + w_shift * dual_centre[k]
        if k < p.sides and size[k] > START.remote_size and p.s[k] > 0.5:  # or its residual would dwarf all others
            w *= s / max(p.s[k], 1.0)
            s = p.s[k]
        p.s[k] = s * size[k]
        p.w[k] = w / size[k]
