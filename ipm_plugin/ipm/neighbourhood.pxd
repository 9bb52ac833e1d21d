# Kojima, Megiddo and Mizuno's neighbourhood, which keeps inexact steps from outrunning feasibility.

from libc.math cimport INFINITY

from ..parameters.compiled cimport SAFEGUARD
from .variables cimport Direction, Iterate, mu_after


cdef inline bint stays_inside(const Iterate* it, const Direction* d, double primal, double dual) noexcept nogil:
    cdef double mu = mu_after(it, d, primal, dual), least = INFINITY
    cdef double residual = max((1 - primal) * it.at.primal_norm, (1 - dual) * it.at.dual_norm)
    cdef Py_ssize_t k
    for k in range(it.sides):
        least = min(least, (it.s[k] + primal * d.ds[k]) * (it.w[k] + dual * d.dw[k]))
    return (
        least >= SAFEGUARD.gamma * mu
        and (mu * it.sides >= SAFEGUARD.gamma * residual or residual <= SAFEGUARD.feasible)
        and mu <= (1 - SAFEGUARD.decrease * min(primal, dual)) * it.at.mu
    )


cdef inline double common_step_inside(const Iterate* it, const Direction* d, double step) noexcept nogil:
    """The longest of a few shorter steps that stays in the neighbourhood, or 0."""
    cdef int trial
    for trial in range(<int>SAFEGUARD.trials):
        if stays_inside(it, d, step, step):
            return step
        step *= SAFEGUARD.shortening
    return 0
