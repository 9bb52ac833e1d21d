"""The zero cone: equalities. They have no slack, and their multipliers are free, so they never limit a step."""

from libc.math cimport INFINITY

from .span cimport CENTRALITY, Direction, Pairs, Span, Tally, Target, WeightedSteps, proximal_residual


cdef void update_scaling(const Pairs* p, const Span* span, double* diagonal) noexcept nogil:
    cdef double weight = 1 / p.delta
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        diagonal[p.constraint[k]] += weight


cdef void build_rhs(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                    double* rhs) noexcept nogil:
    cdef double weight = 1 / p.delta
    cdef Py_ssize_t k
    if target.goal != CENTRALITY:
        for k in range(span.first, span.end):
            rhs[p.constraint[k]] -= weight * proximal_residual(p, k)


cdef void recover_step(const Pairs* p, const Span* span, const Target* target, const double* change,
                       const Direction* d) noexcept nogil:
    """A row's Δw is its Δy."""
    cdef Py_ssize_t k, i
    for k in range(span.first, span.end):
        i = p.constraint[k]
        if i >= p.first_row:
            d.dw[k] = d.reduced[i]
        else:
            d.dw[k] = (change[i] + (0 if target.goal == CENTRALITY else proximal_residual(p, k))) / p.delta


cdef void step_length(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    pass


cdef void weighted_steps(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                         WeightedSteps* steps) noexcept nogil:
    pass


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step, bint skips_symmetric) noexcept nogil:
    return INFINITY


ZERO.update_scaling = update_scaling
ZERO.build_rhs = build_rhs
ZERO.recover_step = recover_step
ZERO.step_length = step_length
ZERO.weighted_steps = weighted_steps
ZERO.least_product = least_product
