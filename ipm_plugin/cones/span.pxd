# What the loop and the cones share.
#
# An *entry* ties a constraint v to a slack s and a multiplier w by sign · v + s = limit. The slacks lie in a product of
# cones, and the multipliers in its dual. A *span* is a run of sides, of equalities, or of curved cones.

from ..data.cone_list cimport Cone


cdef extern from "steps.h" nogil:
    enum:
        WEIGHTS

    ctypedef struct Tally:
        double inverse_primal, inverse_dual
        Py_ssize_t primal_block, dual_block
        double w_ds, s_dw, ds_dw

    ctypedef struct Direction:
        double* reduced
        double* ds
        double* dw
        Tally tally
        double primal_step, dual_step

    ctypedef enum Goal:
        PREDICTOR, CORRECTOR, CENTRALITY

    ctypedef struct Target:
        Goal goal
        const Direction* base
        double mu, trust
        double low, high, primal_step, dual_step


cdef struct Pairs:
    # Arrays over the entries. The first `sides` are inequalities, and the rows of the curved cones follow. Those
    # from `slacks` on are equalities, which have no s.
    Py_ssize_t sides, slacks, count
    Py_ssize_t first_row  # the first constraint that is a row
    int* constraint
    signed char* sign  # −1 for a lower side, and otherwise +1
    double* limit
    double* s
    double* w
    double* residual
    # The proximal term δ (w − centre)
    double delta
    double* centre
    bint centre_follows  # whether the centre is the present point
    const Cone* cone  # the curved ones


cdef struct WeightedSteps:
    # For each weight of a centrality corrector, the inverses of the longest steps
    double[<int>WEIGHTS] inverse_primal, inverse_dual


cdef struct SpanKind


cdef struct Span:
    const SpanKind* kind
    Py_ssize_t first, end
    double sign  # of all its entries, whose constraints rise
    void* state  # the kind's own


cdef struct SpanKind:
    # Complementarity is linearized as Δs + HΔw = c. This finds H. Sides and equalities add (H + δI)⁻¹ to
    # the weights of their constraints, and curved cones set their blocks.
    void (*update_scaling)(const Pairs* p, const Span* span, double* diagonal) noexcept nogil
    # Leaves c in Δs, and adds the span's part to the right-hand side of each constraint.
    void (*build_rhs)(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                      double* rhs) noexcept nogil
    # Sets Δs and Δw, from c and the change Δv of each constraint.
    void (*recover_step)(const Pairs* p, const Span* span, const Target* target, const double* change,
                         const Direction* d) noexcept nogil
    # Adds a direction to the tally.
    void (*step_length)(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil
    # Shortens the steps to those that base + ω · corrector allows, for each weight ω.
    void (*weighted_steps)(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                           WeightedSteps* steps) noexcept nogil
    # The least product of a slack and its multiplier after these steps. On the central path each is μ.
    double (*least_product)(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                            double dual_step, bint skips_symmetric) noexcept nogil


cdef inline Tally empty_tally() noexcept nogil:
    return Tally(inverse_primal=0, inverse_dual=0, primal_block=-1, dual_block=-1, w_ds=0, s_dw=0, ds_dw=0)


cdef inline double proximal_residual(const Pairs* p, Py_ssize_t k) noexcept nogil:
    return p.residual[k] if p.centre_follows else p.residual[k] - p.delta * (p.w[k] - p.centre[k])
