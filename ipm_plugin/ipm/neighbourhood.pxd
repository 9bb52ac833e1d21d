# Kojima, Megiddo and Mizuno's neighbourhood, which keeps inexact steps from outrunning feasibility.

from libc.math cimport INFINITY

from ..cones.span cimport Direction, Span
from ..parameters.compiled cimport SAFEGUARD
from .variables cimport Iterate, mu_after


cdef inline double least_product(const Iterate* it, const Direction* d, double primal, double dual,
                                 bint skips_symmetric) noexcept nogil:
    cdef double least = INFINITY
    cdef const Span* span
    cdef int index, k
    for index in range(it.sections):
        for k in range(it.section[index].spans):
            span = &it.section[index].span[k]
            least = min(least, span.kind.least_product(&it.pairs, span, d, primal, dual, skips_symmetric))
    return least


cdef inline double central_share(const Iterate* it, const Direction* d, double primal, double dual) noexcept nogil:
    """The share of these steps after which no nonsymmetric cone is far from the central path."""
    cdef double share = 1
    cdef double mu
    for _ in range(SAFEGUARD.trials):
        mu = mu_after(it, d, share * primal, share * dual)
        if least_product(it, d, share * primal, share * dual, True) >= SAFEGUARD.centrality * mu:
            break
        share *= SAFEGUARD.shortening
    return share


cdef inline bint stays_inside(const Iterate* it, const Direction* d, double primal, double dual) noexcept nogil:
    cdef double mu = mu_after(it, d, primal, dual)
    cdef double residual = max((1 - primal) * it.at.primal_norm, (1 - dual) * it.at.dual_norm)
    return (
        least_product(it, d, primal, dual, False) >= SAFEGUARD.gamma * mu
        and (mu * it.degree >= SAFEGUARD.gamma * residual or residual <= 1e-8)
        and mu <= (1 - 0.05 * min(primal, dual)) * it.at.mu
    )


cdef inline double common_step_inside(const Iterate* it, const Direction* d, double step) noexcept nogil:
    """The longest of a few shorter steps that stays in the neighbourhood, or 0."""
    for _ in range(SAFEGUARD.trials):
        if stays_inside(it, d, step, step):
            return step
        step *= SAFEGUARD.shortening
    return 0
