"""Colombo and Gondzio's weights for a centrality corrector.

A corrector c removes no residual, so d + ωc removes the same ones as the direction d, for any ω. The primal and the
dual part each take the ω that allows the longest step.
"""

from libc.math cimport fabs

from ..cones.span cimport WEIGHTS, WeightedSteps
from ..parameters.compiled cimport STEP
from .variables cimport add_direction


cdef inline double weight(int j) noexcept nogil:
    return STEP.heaviest * j / (WEIGHTS - 1)


cdef void weigh_section(const Iterate* it, Section* section, const Direction* base,
                        const Direction* corrector) noexcept nogil:
    """Finds the section's longest steps for each weight, while it is still in cache."""
    cdef int j
    for j in range(WEIGHTS):
        section.steps.inverse_primal[j] = max(1 / (STEP.most_gain * base.primal_step), 1.0)
        section.steps.inverse_dual[j] = max(1 / (STEP.most_gain * base.dual_step), 1.0)
    for j in range(section.spans):
        section.span[j].kind.weighted_steps(&it.pairs, &section.span[j], base, corrector, &section.steps)


cdef int best_weight(const double* inverse_steps) noexcept nogil:
    cdef int best = 0
    cdef int j
    cdef double least = 0
    cdef double cost
    for j in range(WEIGHTS):
        cost = inverse_steps[j] * (1 + STEP.weight_cost * fabs(weight(j) - 1))
        if not j or cost < least:
            best = j
            least = cost
    return best


cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrector, Resources resources) noexcept nogil:
    """Adds the corrector to d, if that pays. Returns the factor by which the two steps' product grows."""
    cdef WeightedSteps steps = it.section[0].steps
    cdef int index, j
    for index in range(1, it.sections):
        for j in range(WEIGHTS):
            steps.inverse_primal[j] = max(steps.inverse_primal[j], it.section[index].steps.inverse_primal[j])
            steps.inverse_dual[j] = max(steps.inverse_dual[j], it.section[index].steps.inverse_dual[j])
    cdef int primal = best_weight(steps.inverse_primal)
    cdef int dual = best_weight(steps.inverse_dual)
    cdef double gain = steps.inverse_primal[0] / steps.inverse_primal[primal]
    gain *= steps.inverse_dual[0] / steps.inverse_dual[dual]
    if gain > 1:
        add_direction(it, d, corrector, weight(primal), weight(dual), resources)
    return gain
