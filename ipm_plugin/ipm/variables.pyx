"""The iterate in slack-replicated form, and its residuals.

x is free. With v = (x, Ax), each finite side of a line i becomes σ v[i] + s = limit, where σ is +1 for an upper side
and −1 for a lower, with its own slack s ≥ 0 and multiplier w ≥ 0. An equality has no slack and a free w. The
residuals are

    r_d = Px + q + Aᵀy + z,      r_p = σ v[i] + s − limit,      where (z, y)[i] = Σ σ w.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..linalg.memory cimport copy

cdef enum:
    SPAN = 2048  # lines


cdef int allocate_iterate(Iterate* it, const Form* form, int parts, Arena arena) except -1 nogil:
    cdef Py_ssize_t i, n = form.n, size = form.size, sides = 0, count = 0
    for i in range(size):
        if form.lower[i] == form.upper[i]:
            count += 1
        else:
            sides += (form.lower[i] > -INFINITY) + (form.upper[i] < INFINITY)
    count += sides
    memset(it, 0, sizeof(Iterate))
    it.n, it.size, it.sides, it.count, it.q, it.parts = n, size, sides, count, form.q, parts
    it.line, it.sign, it.limit = arena.ints(count), arena.doubles(count), arena.doubles(count)
    it.activity, it.dual, it.Px, it.Aty = arena.filled(size, 0), arena.filled(size, 0), arena.filled(n, 0), arena.doubles(n)
    it.s, it.w, it.primal_residual, it.dual_residual = arena.doubles(sides), arena.doubles(count), arena.doubles(count), arena.doubles(n)
    it.centre_x, it.centre_w, it.centre_follows = arena.filled(n, 0), arena.filled(count, 0), True
    it.inverse_s, it.inverse_w, it.weight, it.pull = arena.doubles(sides), arena.doubles(sides), arena.doubles(count), arena.doubles(count)
    it.diagonal, it.rhs_base, it.rhs, it.change = arena.doubles(size), arena.doubles(size), arena.doubles(size), arena.doubles(size)
    it.wanted, it.is_free = arena.doubles(sides), <unsigned char*>arena.zeroed(n)
    for i in range(n if sides and not form.P.operator else 0):
        if form.lower[i] == -INFINITY and form.upper[i] == INFINITY and form.P.start[i] == form.P.start[i + 1]:
            it.is_free[i] = it.damps_free = True
    it.spans = <int>((size + SPAN - 1) // SPAN)
    it.span = <Span*>arena.take(it.spans * sizeof(Span))
    list_sides(it, form)
    return 0


cdef void list_sides(Iterate* it, const Form* form) noexcept nogil:
    cdef Py_ssize_t i, k = 0, e = it.sides, index
    cdef Span* span
    for index in range(it.spans):
        span = it.span + index
        span.line, span.line_end, span.side, span.equality = index * SPAN, min((index + 1) * SPAN, it.size), k, e
        for i in range(span.line, span.line_end):
            if form.lower[i] == form.upper[i]:
                it.line[e], it.sign[e], it.limit[e], e = <int>i, 1, form.upper[i], e + 1
                continue
            if form.lower[i] > -INFINITY:
                it.line[k], it.sign[k], it.limit[k], k = <int>i, -1, -form.lower[i], k + 1
            if form.upper[i] < INFINITY:
                it.line[k], it.sign[k], it.limit[k], k = <int>i, 1, form.upper[i], k + 1
        span.side_end, span.equality_end = k, e


cdef int allocate_direction(Direction* d, const Iterate* it, Arena arena) except -1 nogil:
    d[0] = Direction(arena.filled(it.size, 0), arena.doubles(it.sides), arena.doubles(it.count), 0, 0, -1, -1, 0, 0, 0)
    return 0


cdef void for_each_span(Iterate* it, void (*work)(Iterate*, Span*) noexcept nogil, Resources resources) noexcept nogil:
    """Spans are independent. Each keeps its own sums, so results do not depend on the number of threads."""
    it.work = work
    resources.run(work_on_part, it, it.parts)


cdef inline Py_ssize_t load_before(const Iterate* it, const Span* span) noexcept nogil:
    return span.line + 3 * span.side + span.equality - it.sides


cdef void work_on_part(void* data, int part) noexcept nogil:
    cdef Iterate* it = <Iterate*>data
    cdef Py_ssize_t index, total = it.size + 2 * it.sides + it.count
    for index in range(it.spans):
        if it.parts == 1 or load_before(it, it.span + index) * it.parts // total == part:
            it.work(it, it.span + index)


cdef void gather_spans(const Iterate* it, Direction* d) noexcept nogil:
    """A direction's sums and longest steps, from the tallies of the spans."""
    cdef const Direction* part
    cdef double primal = 1e-30, dual = 1e-30
    cdef int index
    d.w_ds = d.s_dw = d.ds_dw = 0
    d.primal_block = d.dual_block = -1
    for index in range(it.spans):
        part = &it.span[index].found
        d.w_ds, d.s_dw, d.ds_dw = d.w_ds + part.w_ds, d.s_dw + part.s_dw, d.ds_dw + part.ds_dw
        if part.primal_step > primal:
            primal, d.primal_block = part.primal_step, part.primal_block
        if part.dual_step > dual:
            dual, d.dual_block = part.dual_step, part.dual_block
    d.primal_step, d.dual_step = 1 / primal, 1 / dual


cdef int load_point(Iterate* it, const double* x, const double* dual, Products products, Resources resources) except -1 nogil:
    """Makes a point the iterate. Neither s nor w is negative, so a violation shows as a residual."""
    cdef Py_ssize_t k
    copy(it.activity, x, it.n)
    products.multiply(x, dual + it.n, it.activity + it.n, it.Aty, it.Px, resources)
    for k in range(it.sides):
        it.s[k] = max(it.limit[k] - it.sign[k] * it.activity[it.line[k]], 0.0)
        it.w[k] = max(it.sign[k] * dual[it.line[k]], 0.0)
    for k in range(it.sides, it.count):
        it.w[k] = dual[it.line[k]]
    for_each_span(it, sum_multipliers, resources)
    return 0


cdef void sum_multipliers(Iterate* it, Span* span) noexcept nogil:
    """(z, y) from w."""
    cdef Py_ssize_t k
    for k in range(span.line, span.line_end):
        it.dual[k] = 0
    for k in range(span.side, span.side_end):
        it.dual[it.line[k]] += it.sign[k] * it.w[k]
    for k in range(span.equality, span.equality_end):
        it.dual[it.line[k]] = it.w[k]


cdef void advance(Iterate* it, Direction* d, double primal_step, double dual_step, double floor, Resources resources) noexcept nogil:
    """Takes a step, and keeps s and w at or above the floor."""
    it.direction, it.primal_step, it.dual_step, it.floor = d, primal_step, dual_step, floor
    for_each_span(it, advance_span, resources)


cdef void advance_span(Iterate* it, Span* span) noexcept nogil:
    cdef const Direction* d = it.direction
    cdef double primal = it.primal_step, dual = it.dual_step, floor = it.floor
    cdef Py_ssize_t k
    for k in range(span.line, min(span.line_end, it.n)):
        it.activity[k] += primal * d.reduced[k]
    for k in range(span.side, span.side_end):
        it.s[k] = max(it.s[k] + primal * d.ds[k], floor)
    for k in range(span.side, span.side_end):
        it.w[k] = max(it.w[k] + dual * d.dw[k], floor)
    for k in range(span.equality, span.equality_end):
        it.w[k] += dual * d.dw[k]
    sum_multipliers(it, span)


cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil:
    """The products, the residuals of the true problem, and their measures."""
    cdef Measures* total = &it.at
    cdef const Measures* part
    cdef int index
    products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, resources)
    for_each_span(it, measure_span, resources)
    memset(total, 0, sizeof(Measures))
    for index in range(it.spans):
        part = &it.span[index].measures
        total.complementarity, total.objective = total.complementarity + part.complementarity, total.objective + part.objective
        total.primal_effect, total.dual_effect = total.primal_effect + part.primal_effect, total.dual_effect + part.dual_effect
        total.gap, total.x_sum, total.w_sum = total.gap + part.gap, total.x_sum + part.x_sum, total.w_sum + part.w_sum
        total.primal_error, total.dual_error = max(total.primal_error, part.primal_error), max(total.dual_error, part.dual_error)
        total.primal_norm, total.dual_norm = max(total.primal_norm, part.primal_norm), max(total.dual_norm, part.dual_norm)
        total.x_norm, total.w_norm = max(total.x_norm, part.x_norm), max(total.w_norm, part.w_norm)
        total.x_distance, total.w_distance = max(total.x_distance, part.x_distance), max(total.w_distance, part.w_distance)
        total.x_drift, total.w_drift = total.x_drift + part.x_drift, total.w_drift + part.w_drift
        total.natural = max(total.natural, part.natural)
    total.complementarity = fabs(total.complementarity)  # pure Newton steps may leave s or w negative
    total.mu = total.complementarity / max(it.sides, 1)
    return 0


cdef void measure_span(Iterate* it, Span* span) noexcept nogil:
    """A residual within the rounding of its own terms counts as zero."""
    cdef Measures m
    cdef Py_ssize_t k
    cdef double r, x, size, distance, rho = it.rho
    memset(&m, 0, sizeof(m))
    for k in range(span.line, min(span.line_end, it.n)):
        x, size = it.activity[k], fabs(it.q[k]) + fabs(it.Px[k]) + fabs(it.dual[k])
        r, distance = it.Px[k] + it.q[k] + it.Aty[k] + it.dual[k], x - it.centre_x[k]
        r *= fabs(r) > DBL_EPSILON * size
        it.dual_residual[k] = r
        m.dual_error, m.dual_norm = max(m.dual_error, fabs(r) / (1 + size)), max(m.dual_norm, fabs(r))
        m.objective, m.gap = m.objective + x * (it.Px[k] / 2 + it.q[k]), m.gap + x * (it.Px[k] + it.q[k])
        m.dual_effect, m.x_norm, m.x_sum = m.dual_effect + x * r, max(m.x_norm, fabs(x)), m.x_sum + fabs(x)
        m.x_drift += x * distance
        m.x_distance, m.natural = max(m.x_distance, fabs(distance)), max(m.natural, fabs(r + rho * distance))
    for k in range(span.side, span.side_end):
        measure_side(it, k, it.s[k], &m)
        m.complementarity, m.natural = m.complementarity + it.s[k] * it.w[k], max(m.natural, min(it.s[k], it.w[k]))
    for k in range(span.equality, span.equality_end):
        measure_side(it, k, 0, &m)
    span.measures = m


cdef inline void measure_side(Iterate* it, Py_ssize_t k, double s, Measures* m) noexcept nogil:
    cdef double w = it.w[k], limit = it.limit[k], distance = w - it.centre_w[k]
    cdef double r = it.sign[k] * it.activity[it.line[k]] - limit + s
    r *= fabs(r) > 2 * DBL_EPSILON * fabs(limit)
    m.primal_error, m.primal_norm = max(m.primal_error, fabs(r) / (1 + fabs(limit) + s)), max(m.primal_norm, fabs(r))
    m.gap, m.primal_effect, m.w_drift = m.gap + limit * w, m.primal_effect + w * r, m.w_drift + w * distance
    m.w_norm, m.w_sum = max(m.w_norm, fabs(w)), m.w_sum + fabs(w)
    m.w_distance, m.natural = max(m.w_distance, fabs(distance)), max(m.natural, fabs(r - it.delta * distance))
    it.primal_residual[k] = r
