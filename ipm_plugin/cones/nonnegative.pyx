"""The nonnegative cone: the finite sides of variables and rows. The kernels are in nonnegative_template.h.

Here H = s/w. A side is eliminated onto its constraint: Δw = D (σ Δv + r + c), with the weight D = 1 / (H + δ), the
side's proximal residual r, and the right-hand side c of its complementarity.
"""

from libc.math cimport INFINITY

from ..parameters.compiled cimport STEP
from ..runtime.widths cimport vector_width
from .span cimport CENTRALITY, Direction, Pairs, Span, Tally, Target, WeightedSteps


cdef extern from "nonnegative.h" nogil:
    ctypedef struct Sides:
        Py_ssize_t first, end
        double sign, delta
        const int* constraint
        const double* s
        const double* w
        const double* residual
        const double* centre

    ctypedef struct SideKernels:
        void (*add_weights)(const Sides*, double*) noexcept nogil
        void (*build_rhs)(const Sides*, const Target*, double*, double*) noexcept nogil
        void (*recover_step)(const Sides*, const double*, const Direction*) noexcept nogil
        void (*step_length)(const Sides*, const Direction*, Tally*) noexcept nogil
        void (*weighted_steps)(const Sides*, const double*, const double*, const double*, double,
                               double*) noexcept nogil
    const SideKernels* side_kernels_for(int width) noexcept


cdef inline Sides sides_of(const Pairs* p, const Span* span, bint has_residual) noexcept nogil:
    cdef const double* residual = p.residual if has_residual else NULL
    cdef const double* centre = p.centre if has_residual and not p.centre_follows else NULL
    return Sides(
        first=span.first,
        end=span.end,
        sign=span.sign,
        delta=p.delta,
        constraint=p.constraint,
        s=p.s,
        w=p.w,
        residual=residual,
        centre=centre,
    )


cdef void update_scaling(const Pairs* p, const Span* span, double* diagonal) noexcept nogil:
    cdef Sides sides = sides_of(p, span, False)
    side_kernels_for(vector_width).add_weights(&sides, diagonal)


cdef void build_rhs(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                    double* rhs) noexcept nogil:
    cdef Sides sides = sides_of(p, span, target.goal != CENTRALITY)
    side_kernels_for(vector_width).build_rhs(&sides, target, d.ds, rhs)


cdef void recover_step(const Pairs* p, const Span* span, const Target* target, const double* change,
                       const Direction* d) noexcept nogil:
    cdef Sides sides = sides_of(p, span, target.goal != CENTRALITY)
    side_kernels_for(vector_width).recover_step(&sides, change, d)


cdef void step_length(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    cdef Sides sides = sides_of(p, span, False)
    side_kernels_for(vector_width).step_length(&sides, d, tally)


cdef void weighted_steps(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                         WeightedSteps* steps) noexcept nogil:
    cdef Sides sides = sides_of(p, span, False)
    cdef const SideKernels* kernels = side_kernels_for(vector_width)
    kernels.weighted_steps(&sides, p.s, base.ds, corrector.ds, STEP.heaviest, steps.inverse_primal)
    kernels.weighted_steps(&sides, p.w, base.dw, corrector.dw, STEP.heaviest, steps.inverse_dual)


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step, bint skips_symmetric) noexcept nogil:
    cdef double least = INFINITY
    cdef Py_ssize_t k
    for k in range(span.first, span.first if skips_symmetric else span.end):
        least = min(least, (p.s[k] + primal_step * d.ds[k]) * (p.w[k] + dual_step * d.dw[k]))
    return least


NONNEGATIVE.update_scaling = update_scaling
NONNEGATIVE.build_rhs = build_rhs
NONNEGATIVE.recover_step = recover_step
NONNEGATIVE.step_length = step_length
NONNEGATIVE.weighted_steps = weighted_steps
NONNEGATIVE.least_product = least_product
