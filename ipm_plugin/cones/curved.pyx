"""A span of curved cones of any kinds. It sorts them into groups of one shape, and does what all kinds share."""

from libc.math cimport INFINITY

from ..data.cone_list cimport HERMITIAN
from ..linalg.sparse cimport dot
from ..parameters.compiled cimport STEP
from ..runtime.memory cimport copy
from .blocks cimport multiply_blocks, restore_multipliers
from .kind cimport MOST_LANES, ConeOperations, Group
from .kinds cimport kind_of
from .span cimport CENTRALITY, PREDICTOR, Direction, SpanKind, Tally, Target, WeightedSteps, proximal_residual


cdef struct GroupMember:
    const Cone* like  # one of its cones
    const ConeOperations* operations
    Group group


cdef struct Curved:
    const ConeBlocks* blocks
    int first_cone, end_cone
    int count
    GroupMember* member
    const double* diagonal  # of K, as it was last set


cdef SpanKind CURVED


cdef inline bint is_like(const Cone* a, const Cone* b) noexcept nogil:
    return a.kind == b.kind and a.size == b.size and a.partner == b.partner


cdef int make_curved_span(Span* span, const Pairs* p, const ConeBlocks* blocks, int first_cone, int end_cone,
                          Arena arena) except -1 nogil:
    cdef Curved* own = <Curved*>arena.take(sizeof(Curved))
    cdef int* group_of = arena.ints(end_cone - first_cone)
    cdef int* first_like = arena.ints(end_cone - first_cone)
    cdef int count = 0
    cdef int c, g
    for c in range(first_cone, end_cone):
        g = count - 1
        while g >= 0 and not is_like(p.cone + first_like[g], p.cone + c):
            g -= 1
        if g < 0:
            g = count
            first_like[g] = c
            count += 1
        group_of[c - first_cone] = g
    own[0] = Curved(
        blocks=blocks, first_cone=first_cone, end_cone=end_cone, count=count,
        member=<GroupMember*>arena.take(count * sizeof(GroupMember)), diagonal=NULL,
    )
    for g in range(count):
        own.member[g].like = p.cone + first_like[g]
        make_group(own, g, p, group_of, arena)
    span.kind = &CURVED
    span.state = own
    return 0


cdef int make_group(const Curved* own, int g, const Pairs* p, const int* group_of, Arena arena) except -1 nogil:
    cdef GroupMember* member = own.member + g
    cdef const Cone* like = member.like
    cdef int count = 0
    cdef int c, k
    for c in range(own.end_cone - own.first_cone):
        count += group_of[c] == g
    cdef int* first = arena.ints(count + MOST_LANES)
    cdef Py_ssize_t* block = arena.offsets(count + MOST_LANES)
    cdef double* alpha = arena.doubles(count + MOST_LANES)
    c = own.first_cone - 1
    for k in range(count + MOST_LANES):
        if k < count:
            c += 1
            while group_of[c - own.first_cone] != g:
                c += 1
        first[k] = <int>p.sides + p.cone[c].start
        block[k] = own.blocks.start[c]
        alpha[k] = p.cone[c].alpha
    member.operations = kind_of(like).operations(like)
    member.group = Group(
        count=count, size=like.size, partner=like.partner, is_complex=like.kind == HERMITIAN, first=first, block=block,
        alpha=alpha, state=arena.doubles(kind_of(like).state_size(like, count)),
    )
    return 0


cdef void update_scaling(const Pairs* p, const Span* span, double* diagonal) noexcept nogil:
    cdef Curved* own = <Curved*>span.state
    cdef Py_ssize_t k
    for k in range(p.constraint[span.first], p.constraint[span.end - 1] + 1):
        diagonal[k] = p.delta
    own.diagonal = diagonal
    for k in range(own.count):
        own.member[k].operations.update_scaling(&own.member[k].group, p.s, p.w, own.blocks.value)


cdef void build_rhs(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                    double* rhs) noexcept nogil:
    cdef const Curved* own = <Curved*>span.state
    cdef Py_ssize_t shift = p.constraint[span.first] - span.first
    cdef Py_ssize_t k
    if target.goal == PREDICTOR:
        for k in range(span.first, span.end):
            d.ds[k] = -p.s[k]
    else:
        for k in range(own.count):
            own.member[k].operations.build_rhs(&own.member[k].group, target, p.s, d.ds)
    if target.goal == CENTRALITY:
        for k in range(span.first, span.end):
            rhs[k + shift] = -d.ds[k]
    else:
        for k in range(span.first, span.end):
            rhs[k + shift] = -d.ds[k] - proximal_residual(p, k)


cdef void recover_step(const Pairs* p, const Span* span, const Target* target, const double* change,
                       const Direction* d) noexcept nogil:
    """Δs = c − (H + δI) Δw + δΔw. The solution's rows become Δw too."""
    cdef const Curved* own = <Curved*>span.state
    cdef Py_ssize_t shift = p.constraint[span.first] - span.first
    cdef double delta = p.delta
    cdef Py_ssize_t k
    multiply_blocks(own.blocks, own.first_cone, own.end_cone, own.diagonal, d.reduced, d.ds - shift, NULL)
    restore_multipliers(own.blocks, own.first_cone, own.end_cone, d.reduced)
    copy(d.dw + span.first, d.reduced + span.first + shift, span.end - span.first)
    for k in range(span.first, span.end):
        d.ds[k] += delta * d.dw[k]


cdef void step_length(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    cdef const Curved* own = <Curved*>span.state
    cdef Py_ssize_t first = span.first
    cdef Py_ssize_t count = span.end - first
    cdef int g
    tally.w_ds += dot(p.w + first, d.ds + first, count)
    tally.s_dw += dot(p.s + first, d.dw + first, count)
    tally.ds_dw += dot(d.ds + first, d.dw + first, count)
    for g in range(own.count):
        own.member[g].operations.step_length(&own.member[g].group, d, STEP.cone_fraction, tally)


cdef void weighted_steps(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                         WeightedSteps* steps) noexcept nogil:
    cdef const Curved* own = <Curved*>span.state
    cdef double fraction = STEP.cone_fraction
    cdef const GroupMember* m
    cdef int g
    for g in range(own.count):
        m = own.member + g
        m.operations.weighted_steps(
            &m.group, False, base.ds, corrector.ds, fraction, STEP.heaviest, steps.inverse_primal
        )
        m.operations.weighted_steps(&m.group, True, base.dw, corrector.dw, fraction, STEP.heaviest, steps.inverse_dual)


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step, double dual_step,
                          bint skips_symmetric) noexcept nogil:
    cdef const Curved* own = <Curved*>span.state
    cdef double least = INFINITY
    cdef const GroupMember* m
    cdef int g
    for g in range(own.count):
        m = own.member + g
        if not (skips_symmetric and kind_of(m.like).is_symmetric):
            least = min(least, m.operations.least_product(&m.group, p.s, p.w, d, primal_step, dual_step))
    return least


CURVED.update_scaling = update_scaling
CURVED.build_rhs = build_rhs
CURVED.recover_step = recover_step
CURVED.step_length = step_length
CURVED.weighted_steps = weighted_steps
CURVED.least_product = least_product
