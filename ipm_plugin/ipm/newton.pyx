"""Reduces the Newton system to the KKT system, and recovers the whole step from its solution.

The proximal subproblem around the centre (x̄, w̄) asks for

    r_d + ρ (x − x̄) = 0,      r_p − δ (w − w̄) = 0,      w Δs + s Δw = wanted.

So Δw = D (σ Δv + t), with the weight D = 1 / (s/w + δ), and t the side's residual plus wanted / w. Summing over
the sides of each line leaves K = [[P + ρI + ΣD, Aᵀ], [A, −1/ΣD]].
"""

from ..cones.span cimport CENTRALITY, Pairs, Span, empty_tally
from ..parameters.compiled cimport REGULARIZATION
from .variables cimport Section, for_each_section, gather_tallies
from .weights cimport find_falls


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil:
    """Fills in the diagonal of K, and the part of the right-hand side that all directions share."""
    it.rho = rho
    it.delta = delta
    for_each_section(it, linearize_section, resources)


cdef void linearize_section(Iterate* it, Section* section) noexcept nogil:
    cdef double rho = it.rho
    cdef double damping = REGULARIZATION.free_damping * min(it.at.mu, 1.0)
    cdef Py_ssize_t k
    cdef int index
    if it.centre_follows:
        for k in range(section.line, section.row):
            it.centre_x[k] = it.activity[k]
    for k in range(section.line, section.row):
        it.diagonal[k] = rho
        it.rhs_base[k] = it.dual_residual[k] + rho * (it.activity[k] - it.centre_x[k])
    for k in range(section.row, section.end):
        it.diagonal[k] = 1e-100
        it.rhs_base[k] = 0
    for index in range(section.spans):
        add_span(it, &section.span[index])
    if it.damps_free and it.centre_follows:
        for k in range(section.line, section.row):
            if it.is_free[k]:
                it.diagonal[k] = REGULARIZATION.free_share * rho + damping / (1 + it.activity[k] * it.activity[k])
    for k in range(section.row, section.end):
        it.diagonal[k] = 1 / it.diagonal[k]


cdef inline void add_span(Iterate* it, const Span* span) noexcept nogil:
    """Adds each entry's weight and pull to its line."""
    cdef Pairs* p = &it.pairs
    cdef double delta = it.delta
    cdef double pull, weight
    cdef Py_ssize_t k, i
    if it.centre_follows:
        for k in range(span.first, span.end):
            it.centre_w[k] = p.w[k]
    span.kind.scale(p, span, delta)
    for k in range(span.first, span.end):
        i = p.line[k]
        weight = p.weight[k]
        pull = weight * (it.primal_residual[k] - delta * (p.w[k] - it.centre_w[k]))
        p.pull[k] = pull
        it.diagonal[i] += weight
        it.rhs_base[i] += p.sign[k] * pull


cdef void set_rhs(Iterate* it, Aim aim, Resources resources) noexcept nogil:
    it.aim = aim
    for_each_section(it, set_section_rhs, resources)


cdef void set_section_rhs(Iterate* it, Section* section) noexcept nogil:
    cdef double* rhs = it.rhs
    cdef Py_ssize_t k
    cdef int index
    for k in range(section.line, section.end):
        rhs[k] = -it.rhs_base[k]
    for index in range(section.spans):
        section.span[index].kind.aim(&it.pairs, &section.span[index], &it.aim, rhs)
    for k in range(section.row, section.end):
        rhs[k] *= it.diagonal[k]


cdef void recover_step(Iterate* it, Direction* d, Resources resources) noexcept nogil:
    """Δs and Δw from the solved (Δx, Δy) of the last right-hand side, and the longest steps."""
    it.direction = d
    for_each_section(it, recover_section, resources)
    gather_tallies(it, d)


cdef void recover_section(Iterate* it, Section* section) noexcept nogil:
    """Δv of a row comes from its Δy, which keeps the dual equation exact whatever the solve's residual."""
    cdef const Direction* d = it.direction
    cdef double* change = it.change
    cdef Py_ssize_t k
    cdef int index
    for k in range(section.line, section.row):
        change[k] = d.reduced[k]
    for k in range(section.row, section.end):
        change[k] = it.diagonal[k] * d.reduced[k] + it.rhs[k]
    section.tally = empty_tally()
    for index in range(section.spans):
        section.span[index].kind.recover(&it.pairs, &section.span[index], change, d, &section.tally)
    if it.aim.goal == CENTRALITY:
        find_falls(it, section)
