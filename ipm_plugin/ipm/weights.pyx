"""Colombo and Gondzio's weights for a centrality corrector.

A direction d and its corrected form c remove the same residuals, and so does d + ω (c − d) for any ω. The primal
and the dual part each take the ω that allows the longest step.
"""

from libc.math cimport fabs

from ..parameters.compiled cimport STEP
from .variables cimport WEIGHTS, Falls, empty_tally, for_each_span, gather_spans, tally


cdef inline double weight(int j) noexcept nogil:
    return STEP.heaviest * j / (WEIGHTS - 1)


cdef void find_falls(Iterate* it, Span* span) noexcept nogil:
    """For `it.base` and its corrected form `it.direction`, while the span is still in cache."""
    falls_of(it.base.ds, it.direction.ds, it.inverse_s, it.base.primal_step, span, span.falls.primal)
    falls_of(it.base.dw, it.direction.dw, it.inverse_w, it.base.dual_step, span, span.falls.dual)


cdef inline void falls_of(const double* before, const double* after, const double* inverse, double step, const Span* span,
                          double* falls) noexcept nogil:
    """A side's fall is linear in the weight, so its two ends tell whether it can block at all."""
    cdef double least = max(1 / (STEP.most_gain * step), 1.0), heaviest = STEP.heaviest, first, last
    cdef Py_ssize_t k
    cdef int j
    for j in range(WEIGHTS):
        falls[j] = least
    for k in range(span.side, span.side_end):
        first = -before[k] * inverse[k]
        last = first - heaviest * (after[k] * inverse[k] + first)
        if max(first, last) > least:
            for j in range(WEIGHTS):
                falls[j] = max(falls[j], first + (last - first) * (j / (WEIGHTS - 1.0)))


cdef int best_weight(const double* falls) noexcept nogil:
    cdef int j, best = 0
    cdef double cost, least = 0
    for j in range(WEIGHTS):
        cost = falls[j] * (1 + STEP.weight_cost * fabs(weight(j) - 1))
        if not j or cost < least:
            best, least = j, cost
    return best


cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrected, Resources resources) noexcept nogil:
    """Moves d towards its corrected form, if that pays. Returns the factor by which the two steps' product grows."""
    cdef Falls falls = it.span[0].falls
    cdef int index, j
    for index in range(1, it.spans):
        for j in range(WEIGHTS):
            falls.primal[j] = max(falls.primal[j], it.span[index].falls.primal[j])
            falls.dual[j] = max(falls.dual[j], it.span[index].falls.dual[j])
    cdef int primal = best_weight(falls.primal), dual = best_weight(falls.dual)
    cdef double gain = falls.primal[0] * falls.dual[0] / (falls.primal[primal] * falls.dual[dual])
    if gain > 1:
        it.direction, it.base, it.primal_weight, it.dual_weight = d, corrected, weight(primal), weight(dual)
        for_each_span(it, blend_span, resources)
        gather_spans(it, d)
    return gain


cdef void blend_span(Iterate* it, Span* span) noexcept nogil:
    cdef const Direction* d = it.direction
    cdef const Direction* c = it.base
    cdef Direction found = empty_tally()
    cdef double primal = it.primal_weight, dual = it.dual_weight, ds, dw
    cdef Py_ssize_t k, rows = max(span.line, min(span.line_end, it.n))
    for k in range(span.line, rows):
        d.reduced[k] += primal * (c.reduced[k] - d.reduced[k])
    for k in range(rows, span.line_end):
        d.reduced[k] += dual * (c.reduced[k] - d.reduced[k])
    for k in range(span.side, span.side_end):
        ds, dw = d.ds[k] + primal * (c.ds[k] - d.ds[k]), d.dw[k] + dual * (c.dw[k] - d.dw[k])
        tally(&found, it, k, ds, dw)
        d.ds[k], d.dw[k] = ds, dw
    for k in range(span.equality, span.equality_end):
        d.dw[k] += dual * (c.dw[k] - d.dw[k])
    span.found = found
