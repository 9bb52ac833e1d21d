"""A dual step that goes past the multipliers that block it.

The ratio test takes a minimum over all sides, so its step shrinks as a model gains scenarios or hours. A quantile does
not. The multipliers that the longer step would take to zero are centred instead, which leaves a dual residual in
their columns for later steps to remove.
"""

from libc.math cimport fabs
from libc.string cimport memset

from ..cones.span cimport Pairs
from ..parameters.compiled cimport OUTLIERS
from .variables cimport Section, for_each_section, mu_after

cdef enum:
    BINS = 128


cdef struct LongStep:
    const Direction* direction
    double primal, dual
    double mu  # after it


cdef double pass_outliers(Iterate* it, Direction* d, double primal, double dual, Resources resources) noexcept nogil:
    """Returns the new dual step. If it is longer, Δw has been changed so that it keeps w positive."""
    if it.pairs.sides < OUTLIERS.least_sides or min(primal, dual) >= 0.7:
        return dual
    # Later Newton systems are too ill-conditioned to remove the residual that is left.
    if it.at.complementarity < 1e-3 * fabs(it.at.objective):
        return dual
    # With a far longer dual step, μ would fall before the primal residual does.
    cdef double longer = min(0.9 * quantile_step(&it.pairs, d), 1.5 * primal)
    if longer <= dual:
        return dual
    cdef double mu = max(mu_after(it, d, primal, longer), (1 - longer) * it.at.mu)
    cdef LongStep step = LongStep(direction=d, primal=primal, dual=longer, mu=mu)
    for_each_section(it, centre_outliers, &step, resources)
    return longer


cdef double quantile_step(const Pairs* p, const Direction* d) noexcept nogil:
    """The longest step up to 1 that turns at most a fixed share of the multipliers negative."""
    cdef int[<int>BINS] blocking
    cdef double room = OUTLIERS.share * p.sides
    cdef Py_ssize_t k
    memset(blocking, 0, sizeof(blocking))
    for k in range(p.sides):
        if -d.dw[k] > p.w[k]:
            blocking[min(<int>(<int>BINS * p.w[k] / -d.dw[k]), <int>BINS - 1)] += 1
    for k in range(<int>BINS):
        room -= blocking[k]
        if room < 0:
            return <double>k / <int>BINS
    return 1


cdef void centre_outliers(const Iterate* it, Section* section, const void* arguments) noexcept nogil:
    """A multiplier that would fall too far stops where its product is the target, and does not rise."""
    cdef const Pairs* p = &it.pairs
    cdef const LongStep* step = <const LongStep*>arguments
    cdef const Direction* d = step.direction
    cdef double primal = step.primal
    cdef double dual = step.dual
    cdef double kept = OUTLIERS.kept
    cdef double w, central
    cdef Py_ssize_t k
    cdef int index
    for index in range(section.spans):
        for k in range(section.span[index].first, min(section.span[index].end, p.sides)):
            w = p.w[k] + dual * d.dw[k]
            if w < kept * p.w[k]:
                central = step.mu / (p.s[k] + primal * max(d.ds[k], 0.0))
                d.dw[k] = (min(max(central, w), p.w[k]) - p.w[k]) / dual
