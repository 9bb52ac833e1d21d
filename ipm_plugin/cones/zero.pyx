"""The zero cone: equalities. They have no slack, and their multipliers are free, so they never limit a step."""

from libc.math cimport INFINITY

from .span cimport Aim, Direction, Falls, Pairs, Span, Tally


cdef void scale(Pairs* p, const Span* span, double delta) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        p.weight[k] = 1 / delta


cdef void aim(Pairs* p, const Span* span, const Aim* aim, double* rhs) noexcept nogil:
    pass


cdef void recover(Pairs* p, const Span* span, const double* change, const Direction* d, Tally* tally) noexcept nogil:
    """A row's Δw is its Δy."""
    cdef Py_ssize_t k, i
    for k in range(span.first, span.end):
        i = p.line[k]
        d.dw[k] = d.reduced[i] if i >= p.first_row else p.weight[k] * change[i] + p.pull[k]


cdef void count(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    pass


cdef void find_falls(const Pairs* p, const Span* span, const Direction* base, const Direction* corrected,
                     Falls* falls) noexcept nogil:
    pass


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step) noexcept nogil:
    return INFINITY


cdef double natural_residual(const Pairs* p, const Span* span) noexcept nogil:
    return 0


ZERO.scale = scale
ZERO.aim = aim
ZERO.recover = recover
ZERO.count = count
ZERO.find_falls = find_falls
ZERO.least_product = least_product
ZERO.natural_residual = natural_residual
ZERO.is_symmetric = True
