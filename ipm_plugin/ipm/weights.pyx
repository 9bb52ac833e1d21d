"""Colombo and Gondzio's weights for a centrality corrector.

A direction d and its corrected form c remove the same residuals, and so does d + ω (c − d) for any ω. The primal
and the dual part each take the ω that allows the longest step.
"""

from libc.math cimport fabs

from ..cones.span cimport WEIGHTS, Falls, Span, empty_tally
from ..parameters.compiled cimport STEP
from .variables cimport for_each_section, gather_tallies, has_slacks


cdef inline double weight(int j) noexcept nogil:
    return STEP.heaviest * j / (WEIGHTS - 1)


cdef void find_falls(Iterate* it, Section* section) noexcept nogil:
    """For the aim's base and its corrected form `it.direction`, while the section is still in cache."""
    cdef const Direction* base = it.aim.base
    cdef int j
    for j in range(WEIGHTS):
        section.falls.primal[j] = max(1 / (STEP.most_gain * base.primal_step), 1.0)
        section.falls.dual[j] = max(1 / (STEP.most_gain * base.dual_step), 1.0)
    for j in range(section.spans):
        section.span[j].kind.find_falls(&it.pairs, &section.span[j], base, it.direction, &section.falls)


cdef int best_weight(const double* falls) noexcept nogil:
    cdef int best = 0
    cdef int j
    cdef double least = 0
    cdef double cost
    for j in range(WEIGHTS):
        cost = falls[j] * (1 + STEP.weight_cost * fabs(weight(j) - 1))
        if not j or cost < least:
            best = j
            least = cost
    return best


cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrected, Resources resources) noexcept nogil:
    """Moves d towards its corrected form, if that pays. Returns the factor by which the two steps' product grows."""
    cdef Falls falls = it.section[0].falls
    cdef int index, j
    for index in range(1, it.sections):
        for j in range(WEIGHTS):
            falls.primal[j] = max(falls.primal[j], it.section[index].falls.primal[j])
            falls.dual[j] = max(falls.dual[j], it.section[index].falls.dual[j])
    cdef int primal = best_weight(falls.primal)
    cdef int dual = best_weight(falls.dual)
    cdef double gain = falls.primal[0] * falls.dual[0] / (falls.primal[primal] * falls.dual[dual])
    if gain > 1:
        it.direction = d
        it.aim.base = corrected
        it.primal_share = weight(primal)
        it.dual_share = weight(dual)
        for_each_section(it, blend_section, resources)
        gather_tallies(it, d)
    return gain


cdef void blend_section(Iterate* it, Section* section) noexcept nogil:
    cdef const Direction* d = it.direction
    cdef const Direction* corrected = it.aim.base
    cdef const Span* span
    cdef int index
    blend(d.reduced, corrected.reduced, it.primal_share, section.line, section.row)
    blend(d.reduced, corrected.reduced, it.dual_share, section.row, section.end)
    section.tally = empty_tally()
    for index in range(section.spans):
        span = &section.span[index]
        blend(d.dw, corrected.dw, it.dual_share, span.first, span.end)
        if has_slacks(it, span):
            blend(d.ds, corrected.ds, it.primal_share, span.first, span.end)
        span.kind.count(&it.pairs, span, d, &section.tally)


cdef inline void blend(double* v, const double* other, double share, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, end):
        v[k] += share * (other[k] - v[k])
