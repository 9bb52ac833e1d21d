"""Reduces the Newton system to the KKT system, and recovers the whole step from its solution.

The proximal subproblem around the centre (x̄, w̄) asks for

    r_d + ρ (x − x̄) = 0,      r_p − δ (w − w̄) = 0,      Δs + HΔw = c,

where each cone has its own scaling H, and c says what the step should do to the products of s and w. So
Δw = D (σ Δv + t), with the weight D = (H + δI)⁻¹, and t the side's proximal residual plus c. Summing over the sides
of each constraint leaves K = [[P + ρI + ΣD, Aᵀ], [A, −1/ΣD]].

A centrality corrector is an addition to a direction that removes the residuals, so its own system has none.
"""

from ..cones.span cimport CENTRALITY, Span
from ..parameters.compiled cimport REGULARIZATION
from ..runtime.memory cimport copy, zero
from .variables cimport SECTION, Section, for_each_section, gather_tallies, tally_section
from .weights cimport weigh_section


cdef struct Aim:
    const Target* target
    const Direction* direction


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil:
    """Fills in the diagonal of K."""
    it.rho = rho
    it.pairs.delta = delta
    for_each_section(it, linearize_section, NULL, resources)


cdef void linearize_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef double* diagonal = it.diagonal
    cdef double rho = it.rho
    cdef double damping = REGULARIZATION.free_damping * min(it.at.mu, 1.0)
    cdef const Span* span
    cdef Py_ssize_t k
    cdef int index
    if it.pairs.centre_follows:
        copy(it.centre_x + section.constraint, it.activity + section.constraint, section.row - section.constraint)
    for k in range(section.constraint, section.row):
        diagonal[k] = rho
    for k in range(section.row, section.summed):
        diagonal[k] = 1e-100
    for index in range(section.spans):
        span = &section.span[index]
        span.kind.update_scaling(&it.pairs, span, diagonal)
        if it.pairs.centre_follows:
            copy(it.pairs.centre + span.first, it.pairs.w + span.first, span.end - span.first)
    if it.damps_free and it.pairs.centre_follows:
        for k in range(section.constraint, section.row):
            if it.is_free[k]:
                diagonal[k] = REGULARIZATION.free_share * rho + damping / (1 + it.activity[k] * it.activity[k])
    for k in range(section.row, section.summed):
        diagonal[k] = 1 / diagonal[k]


cdef void build_rhs(Iterate* it, const Target* target, const Direction* d, Resources resources) noexcept nogil:
    """Until `recover_step`, the direction's Δs holds c."""
    cdef Aim search = Aim(target=target, direction=d)
    for_each_section(it, build_section_rhs, &search, resources)


cdef void build_section_rhs(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    cdef const Aim* search = <const Aim*>arguments
    cdef double* rhs = it.rhs
    cdef double rho = it.rho
    cdef Py_ssize_t k
    cdef int index
    if search.target.goal == CENTRALITY:
        zero(rhs + section.constraint, section.row - section.constraint)
    elif it.pairs.centre_follows:
        for k in range(section.constraint, section.row):
            rhs[k] = -it.dual_residual[k]
    else:
        for k in range(section.constraint, section.row):
            rhs[k] = -it.dual_residual[k] - rho * (it.activity[k] - it.centre_x[k])
    zero(rhs + section.row, section.summed - section.row)
    for index in range(section.spans):
        section.span[index].kind.build_rhs(&it.pairs, &section.span[index], search.target, search.direction, rhs)
    for k in range(section.row, section.summed):
        rhs[k] *= it.diagonal[k]


cdef void recover_step(Iterate* it, const Target* target, Direction* d, Resources resources) noexcept nogil:
    """Δs and Δw from the solved (Δx, Δy), and the longest steps: for a centrality corrector, those of each weight."""
    cdef Aim search = Aim(target=target, direction=d)
    for_each_section(it, recover_section, &search, resources)
    if target.goal != CENTRALITY:
        gather_tallies(it, d)


cdef void recover_section(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    """Δv of a row comes from its Δy, which keeps the dual equation exact whatever the solve's residual."""
    cdef const Aim* search = <const Aim*>arguments
    cdef const Direction* d = search.direction
    cdef double[<int>SECTION] own
    cdef const double* change = d.reduced
    cdef Py_ssize_t first = section.constraint
    cdef Py_ssize_t k
    cdef int index
    if section.row < section.end and section.spans and section.span[0].first < it.pairs.sides:
        copy(own, d.reduced + first, section.row - first)
        for k in range(section.row, section.summed):
            own[k - first] = it.diagonal[k] * d.reduced[k] + it.rhs[k]
        change = &own[0] - first
    for index in range(section.spans):
        section.span[index].kind.recover_step(&it.pairs, &section.span[index], search.target, change, d)
    if search.target.goal == CENTRALITY:
        weigh_section(it, section, search.target.base, d)
    else:
        tally_section(it, section, d)
