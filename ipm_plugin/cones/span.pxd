# What the loop and the cones share.
#
# An *entry* ties a line v to a slack s and a multiplier w by sign · v + s = limit. The slacks lie in a product of
# cones, and the multipliers in its dual. A *span* is a run of entries in cones of one kind.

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
    Py_ssize_t first_row  # the first line that is a row
    int* line
    signed char* sign  # −1 for a lower side, and otherwise +1
    double* limit
    double* s
    double* w
    double* residual
    # The proximal term δ (w − centre)
    double delta
    double* centre
    bint centre_follows  # whether the centre is the present point
    # A curved cone has H = middle · I + uuᵀ − vvᵀ. K has a node for u and one for v, so a cone costs linear time,
    # and H's least eigenvalue is not rounded away.
    const Cone* cone
    double* middle
    double* border  # u and then v, of each cone in turn
    Py_ssize_t first_node  # of those, among K's unknowns


cdef struct WeightedSteps:
    # For each weight of a centrality corrector, the inverses of the longest steps
    double[<int>WEIGHTS] inverse_primal, inverse_dual


cdef struct ConeKind


cdef struct Span:
    const ConeKind* kind
    Py_ssize_t first, end
    double sign  # of all its entries, whose lines rise
    int first_cone, end_cone
    double* state  # the kind's own memory for the curved cones of this span


cdef struct ConeKind:
    # Complementarity is linearized as Δs + HΔw = c. This finds H, and adds (H + δI)⁻¹ to the weights of the lines.
    void (*update_scaling)(const Pairs* p, const Span* span, double* diagonal) noexcept nogil
    # Leaves c in Δs, and adds the span's part to the right-hand side of each line.
    void (*build_rhs)(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                      double* rhs) noexcept nogil
    # Sets Δs and Δw, from c and the change Δv of each line.
    void (*recover_step)(const Pairs* p, const Span* span, const Target* target, const double* change,
                         const Direction* d) noexcept nogil
    # Adds a direction to the tally.
    void (*step_length)(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil
    # Shortens the steps to those that base + ω · corrector allows, for each weight ω.
    void (*weighted_steps)(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                           WeightedSteps* steps) noexcept nogil
    # The least product of a slack and its multiplier after these steps. On the central path each is μ.
    double (*least_product)(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                            double dual_step) noexcept nogil
    # The rest is for curved cones. `is_dual` stands for the dual cone.
    int degree, state_per_cone, state_per_entry
    bint is_symmetric  # any other needs its steps kept near the central path
    # v += share · e, where e is a central point of the cone.
    void (*shift)(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil
    # The least share, or 0, that shifts v into the cone.
    double (*deficit)(const Cone* cone, bint is_dual, const double* v) noexcept nogil
    # For v near the boundary, sets the inward unit normal there. Returns the boundary's curvature across the ray
    # through v, or −1 if it has no normal there.
    double (*normal_and_curvature)(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil


cdef inline Tally empty_tally() noexcept nogil:
    return Tally(inverse_primal=0, inverse_dual=0, primal_block=-1, dual_block=-1, w_ds=0, s_dw=0, ds_dw=0)


cdef inline void shorten_steps(Tally* tally, Py_ssize_t entry, double inverse_primal,
                               double inverse_dual) noexcept nogil:
    if inverse_primal > tally.inverse_primal:
        tally.inverse_primal = inverse_primal
        tally.primal_block = entry
    if inverse_dual > tally.inverse_dual:
        tally.inverse_dual = inverse_dual
        tally.dual_block = entry


cdef inline double proximal_residual(const Pairs* p, Py_ssize_t k) noexcept nogil:
    return p.residual[k] if p.centre_follows else p.residual[k] - p.delta * (p.w[k] - p.centre[k])


cdef inline void recover_curved(const Pairs* p, const Span* span, const Target* target, const double* change,
                                const Direction* d) noexcept nogil:
    """Δw is Δy. Δs takes uᵀΔw and vᵀΔw from the solved nodes, where they have not cancelled."""
    cdef const Cone* cone
    cdef const double* u
    cdef const double* node
    cdef Py_ssize_t i, k
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        cone = p.cone + c
        u = p.border + 2 * cone.start
        node = d.reduced + p.first_node + 2 * c
        for i in range(cone.size):
            k = p.sides + cone.start + i
            d.dw[k] = d.reduced[p.line[k]]
            d.ds[k] += node[0] * u[i] + node[1] * u[cone.size + i] - p.middle[k - p.sides] * d.dw[k]


cdef inline void set_middle(const Pairs* p, const Cone* cone, double middle, double* diagonal) noexcept nogil:
    cdef double weight = 1 / (middle + p.delta)
    cdef Py_ssize_t k
    for k in range(cone.start, cone.start + cone.size):
        p.middle[k] = middle
        diagonal[p.line[p.sides + k]] = weight


cdef inline void add_curved_rhs(const Pairs* p, const Span* span, const Target* target, const double* c,
                                double* rhs) noexcept nogil:
    cdef double residual
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        residual = 0 if target.goal == CENTRALITY else proximal_residual(p, k)
        rhs[p.line[k]] -= (c[k] + residual) / (p.middle[k - p.sides] + p.delta)


cdef inline void count_products(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    cdef double w_ds = 0
    cdef double s_dw = 0
    cdef double ds_dw = 0
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        w_ds += p.w[k] * d.ds[k]
        s_dw += p.s[k] * d.dw[k]
        ds_dw += d.ds[k] * d.dw[k]
    tally.w_ds += w_ds
    tally.s_dw += s_dw
    tally.ds_dw += ds_dw
