"""The iterate in slack-replicated form, and its residuals.

x is free. With v = (x, Ax), each finite side of a line i becomes σ v[i] + s = limit, where σ is +1 for an upper side
and −1 for a lower, with its own slack s ≥ 0 and multiplier w ≥ 0. An equality has no slack and a free w. The
residuals are

    r_d = Px + q + Aᵀy + z,      r_p = σ v[i] + s − limit,      where (z, y)[i] = Σ σ w.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..cones.kinds cimport kind_of, push_inside
from ..cones.nonnegative cimport NONNEGATIVE
from ..cones.span cimport ConeKind, empty_tally, note_falls
from ..cones.zero cimport ZERO
from ..runtime.memory cimport copy

cdef enum:
    SECTION = 2048  # lines

cdef double FLOOR = 1e-100  # of s and w, whose inverses must stay finite


cdef int allocate_iterate(Iterate* it, const Form* form, double* border, int parts, Arena arena) except -1 nogil:
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t size = form.size
    cdef Py_ssize_t j
    memset(it, 0, sizeof(Iterate))
    allocate_pairs(&it.pairs, form, arena)
    it.pairs.border = border
    it.n = n
    it.nodes = size + 2 * form.cones
    it.cones = form.cones
    it.is_symmetric = True
    it.size = size
    it.q = form.q
    it.degree = it.pairs.sides
    it.parts = parts
    it.activity = arena.filled(size, 0)
    it.dual = arena.filled(size, 0)
    it.Px = arena.filled(n, 0)
    it.Aty = arena.doubles(n)
    it.primal_residual = arena.doubles(it.pairs.count)
    it.dual_residual = arena.doubles(n)
    it.centre_x = arena.filled(n, 0)
    it.centre_w = arena.filled(it.pairs.count, 0)
    it.centre_follows = True
    it.diagonal = arena.filled(it.nodes, 1)
    it.rhs_base = arena.doubles(size)
    it.rhs = arena.filled(it.nodes, 0)
    it.change = arena.doubles(it.nodes)
    it.is_free = <unsigned char*>arena.zeroed(n)
    if it.pairs.slacks and not form.P.operator:
        for j in range(n):
            if form.lower[j] == -INFINITY and form.upper[j] == INFINITY and form.P.start[j] == form.P.start[j + 1]:
                it.is_free[j] = True
                it.damps_free = True
    it.section = <Section*>arena.take((size // SECTION + 1 + runs_of_cones(form)) * sizeof(Section))
    list_entries(it, form)
    list_cones(it, form, arena)
    deal_sections(it)
    return 0


cdef int allocate_pairs(Pairs* p, const Form* form, Arena arena) except -1 nogil:
    cdef Py_ssize_t equalities = 0
    cdef Py_ssize_t i
    for i in range(form.linear):
        if form.lower[i] == form.upper[i]:
            equalities += 1
        else:
            p.sides += (form.lower[i] > -INFINITY) + (form.upper[i] < INFINITY)
    p.slacks = p.sides + form.size - form.linear
    p.count = p.slacks + equalities
    p.cone = form.cone
    p.first_node = form.size
    p.first_row = form.n
    p.line = arena.ints(p.count)
    p.sign = arena.doubles(p.count)
    p.limit = arena.doubles(p.count)
    p.s = arena.doubles(p.slacks)
    p.w = arena.doubles(p.count)
    p.weight = arena.doubles(p.count)
    p.pull = arena.doubles(p.count)
    p.wanted = arena.doubles(p.slacks)
    p.middle = arena.doubles(p.slacks if form.cones else 0)
    p.inverse_s = arena.doubles(p.sides)
    p.inverse_w = arena.doubles(p.sides)
    return 0


cdef void list_entries(Iterate* it, const Form* form) noexcept nogil:
    cdef Span sides = empty_span(&NONNEGATIVE, 0)
    cdef Span equalities = empty_span(&ZERO, it.pairs.slacks)
    cdef Section* section
    cdef Py_ssize_t i = 0
    while i < form.linear:
        section = new_section(it, i, min(i + SECTION, form.linear))
        for i in range(section.line, section.end):
            if form.lower[i] == form.upper[i]:
                add_entry(&it.pairs, &equalities, i, 1, form.upper[i])
                continue
            if form.lower[i] > -INFINITY:
                add_entry(&it.pairs, &sides, i, -1, -form.lower[i])
            if form.upper[i] < INFINITY:
                add_entry(&it.pairs, &sides, i, 1, form.upper[i])
        close_span(section, &sides)
        close_span(section, &equalities)
        i = section.end


cdef int runs_of_cones(const Form* form) noexcept nogil:
    """Of one kind each."""
    cdef int runs = 0
    cdef int c
    for c in range(form.cones):
        runs += not c or form.cone[c].kind != form.cone[c - 1].kind
    return runs


cdef int list_cones(Iterate* it, const Form* form, Arena arena) except -1 nogil:
    """A section of curved cones holds one span, and never a part of a cone."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t line = form.linear
    cdef Span span
    cdef int c = 0
    while c < form.cones:
        span = empty_span(kind_of(form.cone + c), p.sides + line - form.linear)
        span.first_cone = c
        while c < form.cones and form.cone[c].kind == form.cone[span.first_cone].kind and length(&span) < SECTION:
            for _ in range(form.cone[c].size):
                add_entry(p, &span, line, 1, form.upper[line])
                line += 1
            c += 1
        span.end_cone = c
        span.state = arena.doubles(
            span.kind.state_per_cone * (c - span.first_cone) + span.kind.state_per_entry * length(&span)
        )
        it.degree += span.kind.degree * (c - span.first_cone)
        it.is_symmetric &= span.kind.is_symmetric
        close_span(new_section(it, line - length(&span), line), &span)
    return 0


cdef inline Span empty_span(const ConeKind* kind, Py_ssize_t first) noexcept nogil:
    return Span(kind=kind, first=first, end=first, first_cone=0, end_cone=0, state=NULL)


cdef inline Py_ssize_t length(const Span* span) noexcept nogil:
    return span.end - span.first


cdef inline Section* new_section(Iterate* it, Py_ssize_t line, Py_ssize_t end) noexcept nogil:
    cdef Section* section = it.section + it.sections
    it.sections += 1
    section.line = line
    section.row = max(line, min(end, it.n))
    section.end = end
    section.spans = 0
    return section


cdef inline void add_entry(Pairs* p, Span* span, Py_ssize_t line, double sign, double limit) noexcept nogil:
    p.line[span.end] = <int>line
    p.sign[span.end] = sign
    p.limit[span.end] = limit
    span.end += 1


cdef inline void close_span(Section* section, Span* span) noexcept nogil:
    """Gives the section the entries that have been added since the last one."""
    if span.first < span.end:
        section.span[section.spans] = span[0]
        section.spans += 1
    span.first = span.end


cdef void deal_sections(Iterate* it) noexcept nogil:
    """Gives the parts equal shares of the work. An entry with a slack takes three times that of a line."""
    cdef Py_ssize_t total = it.size + 2 * it.pairs.slacks + it.pairs.count
    cdef Py_ssize_t before = 0
    cdef Section* section
    cdef int index, k
    for index in range(it.sections):
        section = it.section + index
        section.part = <int>(before * it.parts // total)
        before += section.end - section.line
        for k in range(section.spans):
            before += length(&section.span[k]) * (3 if has_slacks(it, &section.span[k]) else 1)


cdef int allocate_direction(Direction* d, const Iterate* it, Arena arena) except -1 nogil:
    d[0] = Direction(
        reduced=arena.filled(it.nodes, 0),
        ds=arena.doubles(it.pairs.slacks),
        dw=arena.doubles(it.pairs.count),
        tally=empty_tally(),
        primal_step=0,
        dual_step=0,
    )
    return 0


cdef void for_each_section(Iterate* it, Work work, Resources resources) noexcept nogil:
    """Sections are independent. Each keeps its own sums, so results do not depend on the number of threads."""
    it.work = work
    resources.run(work_on_part, it, it.parts)


cdef void work_on_part(void* data, int part) noexcept nogil:
    cdef Iterate* it = <Iterate*>data
    cdef int index
    for index in range(it.sections):
        if it.section[index].part == part:
            it.work(it, it.section + index)


cdef void gather_tallies(const Iterate* it, Direction* d) noexcept nogil:
    """A direction's sums and longest steps, from the tallies of the sections."""
    cdef Tally* total = &d.tally
    cdef const Tally* part
    cdef int index
    total[0] = empty_tally()
    for index in range(it.sections):
        part = &it.section[index].tally
        total.w_ds += part.w_ds
        total.s_dw += part.s_dw
        total.ds_dw += part.ds_dw
        note_falls(total, part.primal_block, part.primal_fall, 0)
        note_falls(total, part.dual_block, 0, part.dual_fall)
    d.primal_step = 1 / max(total.primal_fall, 1e-30)
    d.dual_step = 1 / max(total.dual_fall, 1e-30)


cdef int load_point(Iterate* it, const double* x, const double* dual, Products products,
                    Resources resources) except -1 nogil:
    """Makes a point the iterate. Both s and w lie in their cones, so a violation shows as a residual."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    copy(it.activity, x, it.n)
    products.multiply(x, dual + it.n, it.activity + it.n, it.Aty, it.Px, resources)
    for k in range(p.sides):
        p.s[k] = max(p.limit[k] - p.sign[k] * it.activity[p.line[k]], 0.0)
        p.w[k] = max(p.sign[k] * dual[p.line[k]], 0.0)
    for k in range(p.sides, p.count):
        p.w[k] = dual[p.line[k]]
    for k in range(p.sides, p.slacks):
        p.s[k] = p.limit[k] - it.activity[p.line[k]]
    push_inside(p.cone, it.cones, False, 1, 0, p.s + p.sides)
    push_inside(p.cone, it.cones, True, 1, 0, p.w + p.sides)
    for_each_section(it, sum_multipliers, resources)
    return 0


cdef void sum_multipliers(Iterate* it, Section* section) noexcept nogil:
    """(z, y) from w."""
    cdef const Pairs* p = &it.pairs
    cdef Py_ssize_t k
    cdef int index
    for k in range(section.line, section.end):
        it.dual[k] = 0
    for index in range(section.spans):
        for k in range(section.span[index].first, section.span[index].end):
            it.dual[p.line[k]] += p.sign[k] * p.w[k]


cdef void advance(Iterate* it, Direction* d, double primal_step, double dual_step, Resources resources) noexcept nogil:
    it.direction = d
    it.primal_share = primal_step
    it.dual_share = dual_step
    for_each_section(it, advance_section, resources)


cdef void advance_section(Iterate* it, Section* section) noexcept nogil:
    cdef const Direction* d = it.direction
    cdef Pairs* p = &it.pairs
    cdef const Span* span
    cdef double primal = it.primal_share
    cdef double dual = it.dual_share
    cdef double floor
    cdef Py_ssize_t k
    cdef int index
    for k in range(section.line, section.row):
        it.activity[k] += primal * d.reduced[k]
    for index in range(section.spans):
        span = &section.span[index]
        floor = FLOOR if span.first < p.sides else -INFINITY
        for k in range(span.first, span.end):
            p.w[k] = max(p.w[k] + dual * d.dw[k], floor)
        if has_slacks(it, span):
            for k in range(span.first, span.end):
                p.s[k] = max(p.s[k] + primal * d.ds[k], floor)
    sum_multipliers(it, section)


cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil:
    """The products, the residuals of the true problem, and their measures."""
    cdef Measures* total = &it.at
    cdef const Measures* part
    cdef int index
    products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.Aty, it.Px, resources)
    for_each_section(it, measure_section, resources)
    memset(total, 0, sizeof(Measures))
    for index in range(it.sections):
        part = &it.section[index].measures
        total.complementarity += part.complementarity
        total.objective += part.objective
        total.primal_effect += part.primal_effect
        total.dual_effect += part.dual_effect
        total.gap += part.gap
        total.x_sum += part.x_sum
        total.w_sum += part.w_sum
        total.primal_error = max(total.primal_error, part.primal_error)
        total.dual_error = max(total.dual_error, part.dual_error)
        total.primal_norm = max(total.primal_norm, part.primal_norm)
        total.dual_norm = max(total.dual_norm, part.dual_norm)
        total.x_norm = max(total.x_norm, part.x_norm)
        total.w_norm = max(total.w_norm, part.w_norm)
        total.x_distance = max(total.x_distance, part.x_distance)
        total.w_distance = max(total.w_distance, part.w_distance)
        total.x_drift += part.x_drift
        total.w_drift += part.w_drift
        total.natural = max(total.natural, part.natural)
    total.complementarity = max(total.complementarity, 0.0)  # on a curved boundary it may cancel to rounding
    total.mu = total.complementarity / max(it.degree, 1.0)
    return 0


cdef void measure_section(Iterate* it, Section* section) noexcept nogil:
    """A residual within the rounding of its own terms counts as zero."""
    cdef Measures m
    cdef const Span* span
    cdef Py_ssize_t k
    cdef int index
    cdef double rho = it.rho
    cdef double r, x, size, distance
    memset(&m, 0, sizeof(m))
    for k in range(section.line, section.row):
        x = it.activity[k]
        size = fabs(it.q[k]) + fabs(it.Px[k]) + fabs(it.dual[k])
        r = it.Px[k] + it.q[k] + it.Aty[k] + it.dual[k]
        distance = x - it.centre_x[k]
        r *= fabs(r) > DBL_EPSILON * size
        it.dual_residual[k] = r
        m.dual_error = max(m.dual_error, fabs(r) / (1 + size))
        m.dual_norm = max(m.dual_norm, fabs(r))
        m.objective += x * (it.Px[k] / 2 + it.q[k])
        m.gap += x * (it.Px[k] + it.q[k])
        m.dual_effect += x * r
        m.x_norm = max(m.x_norm, fabs(x))
        m.x_sum += fabs(x)
        m.x_drift += x * distance
        m.x_distance = max(m.x_distance, fabs(distance))
        m.natural = max(m.natural, fabs(r + rho * distance))
    for index in range(section.spans):
        span = &section.span[index]
        if has_slacks(it, span):
            for k in range(span.first, span.end):
                measure_entry(it, k, it.pairs.s[k], &m)
                m.complementarity += it.pairs.s[k] * it.pairs.w[k]
        else:
            for k in range(span.first, span.end):
                measure_entry(it, k, 0, &m)
        m.natural = max(m.natural, span.kind.natural_residual(&it.pairs, span))
    section.measures = m


cdef inline void measure_entry(Iterate* it, Py_ssize_t k, double s, Measures* m) noexcept nogil:
    cdef double w = it.pairs.w[k]
    cdef double limit = it.pairs.limit[k]
    cdef double distance = w - it.centre_w[k]
    cdef double r = it.pairs.sign[k] * it.activity[it.pairs.line[k]] - limit + s
    r *= fabs(r) > 2 * DBL_EPSILON * fabs(limit)
    m.primal_error = max(m.primal_error, fabs(r) / (1 + fabs(limit) + fabs(s)))
    m.primal_norm = max(m.primal_norm, fabs(r))
    m.gap += limit * w
    m.primal_effect += w * r
    m.w_drift += w * distance
    m.w_norm = max(m.w_norm, fabs(w))
    m.w_sum += fabs(w)
    m.w_distance = max(m.w_distance, fabs(distance))
    m.natural = max(m.natural, fabs(r - it.delta * distance))
    it.primal_residual[k] = r
