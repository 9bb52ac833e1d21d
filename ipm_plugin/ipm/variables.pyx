"""The iterate in slack-replicated form, and its residuals.

x is free. With v = (x, Ax), each finite side of a constraint i becomes σ v[i] + s = limit, where σ is +1 for an upper
side and −1 for a lower, with its own slack s ≥ 0 and multiplier w ≥ 0. An equality has no slack and a free w. The
residuals are

    r_d = Px + q + Aᵀy + z,      r_p = σ v[i] + s − limit,      where (z, y)[i] = Σ σ w.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..cones.curved cimport make_curved_span
from ..cones.kind cimport shorten_steps
from ..cones.kinds cimport kind_of, push_inside
from ..cones.nonnegative cimport NONNEGATIVE
from ..cones.span cimport SpanKind, empty_tally
from ..cones.zero cimport ZERO
from ..data.cone_list cimport has_matrices
from ..runtime.memory cimport copy, zero
from ..runtime.widths cimport vector_width


cdef extern from "variables.h" nogil:
    ctypedef struct Variables:
        Py_ssize_t first, end
        double rho
        const double* x
        const double* z
        const double* centre
        const double* q
        const double* Px

    ctypedef struct SpanEntries:
        Py_ssize_t first, end
        double sign, delta
        bint are_sides
        const int* constraint
        const double* activity
        const double* limit
        const double* w
        const double* centre
        const double* s

    ctypedef struct IterateKernels:
        void (*measure_variables)(const Variables*, double*, Measures*) noexcept nogil
        void (*measure_entries)(const SpanEntries*, double*, Measures*) noexcept nogil
        void (*move)(Py_ssize_t, Py_ssize_t, double, const double*, double, double*) noexcept nogil
        void (*scatter_sum)(Py_ssize_t, Py_ssize_t, const int*, double, const double*, double*) noexcept nogil
    const IterateKernels* iterate_kernels_for(int width) noexcept


cdef struct SectionJob:
    const Iterate* it
    Pass work
    const void* arguments


cdef struct Update:
    const Direction* along
    double primal, dual
    const Direction* moved  # if it is not the iterate


cdef double FLOOR = 1e-100  # of s and w, whose inverses must stay finite


cdef int allocate_iterate(Iterate* it, const Form* form, const ConeBlocks* blocks, int parts,
                          Arena arena) except -1 nogil:
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t size = form.size
    cdef Py_ssize_t j
    memset(it, 0, sizeof(Iterate))
    allocate_pairs(&it.pairs, form, arena)
    it.n = n
    it.nodes = size + (blocks.nodes if form.cones else 0)
    it.cones = form.cones
    it.is_symmetric = True
    it.has_matrices = has_matrices(form.cone, form.cones)
    it.is_quadratic = form.P.nnz > 0
    it.size = size
    it.q = form.q
    it.degree = it.pairs.sides
    it.parts = parts
    it.activity = arena.filled(size, 0)
    it.dual = arena.filled(size, 0)
    it.Px = arena.filled(n, 0) if form.P.nnz else arena.idle_zeros(n)
    it.dual_residual = arena.doubles(n)
    it.centre_x = arena.filled(n, 0)
    it.diagonal = arena.filled(it.nodes, 1)
    it.rhs = arena.filled(it.nodes, 0)
    it.is_free = <unsigned char*>arena.zeroed(n)
    if it.pairs.slacks and not (form.P.operator or it.has_matrices):
        for j in range(n):
            if form.lower[j] == -INFINITY and form.upper[j] == INFINITY and form.P.start[j] == form.P.start[j + 1]:
                it.is_free[j] = True
                it.damps_free = True
    it.section = <Section*>arena.take((size // SECTION + 2) * sizeof(Section))
    list_entries(it, form)
    list_cones(it, form, blocks, arena)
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
    p.first_row = form.n
    p.constraint = arena.ints(p.count)
    p.sign = <signed char*>arena.take(p.count)
    p.limit = arena.doubles(p.count)
    p.s = arena.doubles(p.slacks)
    p.w = arena.doubles(p.count)
    p.residual = arena.doubles(p.count)
    p.centre = arena.filled(p.count, 0)
    p.centre_follows = True
    return 0


cdef void list_entries(Iterate* it, const Form* form) noexcept nogil:
    cdef Span sides = empty_span(&NONNEGATIVE, 0)
    cdef Span equalities = empty_span(&ZERO, it.pairs.slacks)
    cdef Section* section
    cdef Py_ssize_t i = 0
    while i < form.linear:
        section = new_section(it, i, min(i + SECTION, form.linear))
        sides.sign = -1
        for i in range(section.constraint, section.end):
            if form.lower[i] == form.upper[i]:
                add_entry(&it.pairs, &equalities, i, form.upper[i])
            elif form.lower[i] > -INFINITY:
                add_entry(&it.pairs, &sides, i, form.lower[i])
        close_span(section, &sides)
        sides.sign = 1
        for i in range(section.constraint, section.end):
            if form.lower[i] != form.upper[i] < INFINITY:
                add_entry(&it.pairs, &sides, i, form.upper[i])
        close_span(section, &sides)
        close_span(section, &equalities)
        i = section.end


cdef int list_cones(Iterate* it, const Form* form, const ConeBlocks* blocks, Arena arena) except -1 nogil:
    """A section of curved cones holds one span, and never a part of a cone."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t constraint = form.linear
    cdef Section* section
    cdef Span span
    cdef int first
    cdef int c = 0
    while c < form.cones:
        span = empty_span(NULL, p.sides + constraint - form.linear)
        first = c
        while c < form.cones and length(&span) < SECTION:
            for _ in range(form.cone[c].size):
                add_entry(p, &span, constraint, form.upper[constraint])
                constraint += 1
            it.degree += kind_of(form.cone + c).degree(form.cone + c)
            it.is_symmetric &= kind_of(form.cone + c).is_symmetric
            c += 1
        make_curved_span(&span, p, blocks, first, c, arena)
        section = new_section(it, constraint - length(&span), constraint)
        section.summed = section.row
        close_span(section, &span)
    return 0


cdef inline Span empty_span(const SpanKind* kind, Py_ssize_t first) noexcept nogil:
    return Span(kind=kind, first=first, end=first, sign=1, state=NULL)


cdef inline Py_ssize_t length(const Span* span) noexcept nogil:
    return span.end - span.first


cdef inline Section* new_section(Iterate* it, Py_ssize_t constraint, Py_ssize_t end) noexcept nogil:
    cdef Section* section = it.section + it.sections
    it.sections += 1
    section.constraint = constraint
    section.row = max(constraint, min(end, it.n))
    section.end = end
    section.summed = end
    section.spans = 0
    return section


cdef inline void add_entry(Pairs* p, Span* span, Py_ssize_t constraint, double side) noexcept nogil:
    p.constraint[span.end] = <int>constraint
    p.sign[span.end] = <signed char>span.sign
    p.limit[span.end] = span.sign * side
    span.end += 1


cdef inline void close_span(Section* section, Span* span) noexcept nogil:
    """Gives the section the entries that have been added since the last one."""
    if span.first < span.end:
        section.span[section.spans] = span[0]
        section.spans += 1
    span.first = span.end


cdef void deal_sections(Iterate* it) noexcept nogil:
    """Gives the parts equal shares of the work. An entry with a slack takes three times that of a constraint."""
    cdef Py_ssize_t total = it.size + 2 * it.pairs.slacks + it.pairs.count
    cdef Py_ssize_t before = 0
    cdef Section* section
    cdef int index, k
    for index in range(it.sections):
        section = it.section + index
        section.part = <int>(before * it.parts // total)
        before += section.end - section.constraint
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


cdef void for_each_section(const Iterate* it, Pass work, const void* arguments, Resources resources) noexcept nogil:
    """Sections are independent. Each keeps its own sums, so results do not depend on the number of threads."""
    cdef SectionJob job = SectionJob(it=it, work=work, arguments=arguments)
    resources.run(work_on_part, &job, it.parts)


cdef void work_on_part(void* data, int part) noexcept nogil:
    cdef const SectionJob* job = <SectionJob*>data
    cdef int index
    for index in range(job.it.sections):
        if job.it.section[index].part == part:
            job.work(job.it, job.it.section + index, job.arguments)


cdef void tally_section(const Iterate* it, Section* section, const Direction* d) noexcept nogil:
    cdef int index
    section.tally = empty_tally()
    for index in range(section.spans):
        section.span[index].kind.step_length(&it.pairs, &section.span[index], d, &section.tally)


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
        shorten_steps(total, part.primal_block, part.inverse_primal, 0)
        shorten_steps(total, part.dual_block, 0, part.inverse_dual)
    d.primal_step = 1 / max(total.inverse_primal, 1e-30)
    d.dual_step = 1 / max(total.inverse_dual, 1e-30)


cdef int load_point(Iterate* it, const double* x, const double* dual, Products products,
                    Resources resources) except -1 nogil:
    """Makes a point the iterate. Both s and w lie in their cones, so a violation shows as a residual."""
    cdef Pairs* p = &it.pairs
    cdef Py_ssize_t k
    copy(it.activity, x, it.n)
    products.multiply(x, dual + it.n, it.activity + it.n, it.dual_residual, it.Px, resources)
    for k in range(p.sides):
        p.s[k] = max(p.limit[k] - p.sign[k] * it.activity[p.constraint[k]], 0.0)
        p.w[k] = max(p.sign[k] * dual[p.constraint[k]], 0.0)
    for k in range(p.sides, p.count):
        p.w[k] = dual[p.constraint[k]]
    for k in range(p.sides, p.slacks):
        p.s[k] = p.limit[k] - it.activity[p.constraint[k]]
    push_inside(p.cone, it.cones, False, 1, 0, p.s + p.sides)
    push_inside(p.cone, it.cones, True, 1, 0, p.w + p.sides)
    sum_multipliers(it, resources)
    return 0


cdef void sum_multipliers(const Iterate* it, Resources resources) noexcept nogil:
    """(z, y) from w."""
    for_each_section(it, sum_section, NULL, resources)


cdef void sum_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef const IterateKernels* kernels = iterate_kernels_for(vector_width)
    cdef const Span* span
    cdef int index
    zero(it.dual + section.constraint, section.end - section.constraint)
    for index in range(section.spans):
        span = &section.span[index]
        kernels.scatter_sum(span.first, span.end, it.pairs.constraint, span.sign, it.pairs.w, it.dual)


cdef void advance(Iterate* it, const Direction* d, double primal_step, double dual_step,
                  Resources resources) noexcept nogil:
    cdef Update move = Update(along=d, primal=primal_step, dual=dual_step, moved=NULL)
    for_each_section(it, advance_section, &move, resources)


cdef void advance_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef const Update* move = <const Update*>arguments
    move_section(it, section, move, FLOOR, it.activity, it.pairs.s, it.pairs.w)
    sum_section(it, section, NULL)


cdef void add_direction(Iterate* it, Direction* d, const Direction* other, double primal_weight, double dual_weight,
                        Resources resources) noexcept nogil:
    cdef Update move = Update(along=other, primal=primal_weight, dual=dual_weight, moved=d)
    for_each_section(it, add_section, &move, resources)
    gather_tallies(it, d)


cdef void add_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef const Update* move = <const Update*>arguments
    cdef const Direction* d = move.moved
    move_section(it, section, move, -INFINITY, d.reduced, d.ds, d.dw)
    iterate_kernels_for(vector_width).move(
        section.row, section.end, move.dual, move.along.reduced, -INFINITY, d.reduced
    )
    tally_section(it, section, d)


cdef void move_section(const Iterate* it, const Section* section, const Update* move, double side_floor, double* x,
                       double* s, double* w) noexcept nogil:
    cdef const IterateKernels* kernels = iterate_kernels_for(vector_width)
    cdef const Span* span
    cdef double floor
    cdef int index
    kernels.move(section.constraint, section.row, move.primal, move.along.reduced, -INFINITY, x)
    for index in range(section.spans):
        span = &section.span[index]
        floor = side_floor if span.first < it.pairs.sides else -INFINITY
        kernels.move(span.first, span.end, move.dual, move.along.dw, floor, w)
        if has_slacks(it, span):
            kernels.move(span.first, span.end, move.primal, move.along.ds, floor, s)


cdef int multiply_iterate(const Iterate* it, Products products, Resources resources) except -1 nogil:
    """Ax and Px. Aᵀy is left in the dual residual, as its first term."""
    return products.multiply(it.activity, it.dual + it.n, it.activity + it.n, it.dual_residual, it.Px, resources)


cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil:
    """The products, the residuals of the true problem, and their measures."""
    cdef Measures* total = &it.at
    cdef const Measures* part
    cdef int index
    multiply_iterate(it, products, resources)
    for_each_section(it, measure_section, NULL, resources)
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


cdef void measure_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef const IterateKernels* kernels = iterate_kernels_for(vector_width)
    cdef const Pairs* p = &it.pairs
    cdef const Span* span
    cdef SpanEntries entries
    cdef int index
    cdef const double* Px = it.Px if it.is_quadratic else NULL
    cdef const double* s
    cdef Variables variables = Variables(
        first=section.constraint, end=section.row, rho=it.rho, x=it.activity, z=it.dual, centre=it.centre_x, q=it.q,
        Px=Px,
    )
    memset(&section.measures, 0, sizeof(Measures))
    kernels.measure_variables(&variables, it.dual_residual, &section.measures)
    for index in range(section.spans):
        span = &section.span[index]
        s = p.s if has_slacks(it, span) else NULL
        entries = SpanEntries(
            first=span.first, end=span.end, sign=span.sign, delta=p.delta, are_sides=span.first < p.sides,
            constraint=p.constraint, activity=it.activity, limit=p.limit, w=p.w, centre=p.centre, s=s,
        )
        kernels.measure_entries(&entries, p.residual, &section.measures)
