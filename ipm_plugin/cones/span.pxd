# What the loop and the cones share.
#
# An *entry* ties a line v to a slack s and a multiplier w by sign · v + s = limit. The slacks lie in a product of
# cones, and the multipliers in its dual. A *span* is a run of entries in cones of one kind.

from ..data.cone_list cimport Cone

cdef enum:
    WEIGHTS = 9  # that are tried for a centrality corrector


cdef struct Pairs:
    # Arrays over the entries. The first `sides` are inequalities, and the rows of the curved cones follow. Those
    # from `slacks` on are equalities, which have no s.
    Py_ssize_t sides, slacks, count
    Py_ssize_t first_row  # the first line that is a row
    int* line
    double* sign  # −1 for a lower side, and otherwise +1
    double* limit
    double* s
    double* w
    # The linearization: Δw = weight · (sign · Δv + what the direction aims at) + pull
    double* weight
    double* pull
    double* wanted
    double* inverse_s
    double* inverse_w
    # A curved cone is linearized as Δs + HΔw = wanted, with H = middle · I + uuᵀ − vvᵀ. K has a node for u and one
    # for v, so a cone costs linear time, and H's least eigenvalue is not rounded away.
    const Cone* cone
    double* middle
    double* border  # u and then v, of each cone in turn
    Py_ssize_t first_node  # of those, among K's unknowns


cdef struct Tally:
    # What a direction does to some entries
    double primal_fall, dual_fall  # the inverses of the longest steps that keep s and w in their cones
    Py_ssize_t primal_block, dual_block  # the entries that end those steps, or −1
    double w_ds, s_dw, ds_dw  # sums, which give μ after any step


cdef struct Direction:
    double* reduced  # (Δx, Δy)
    double* ds
    double* dw
    Tally tally
    double primal_step, dual_step  # the longest


cdef enum Goal:  # what a direction should do to the products of s and w
    PREDICTOR  # make them zero
    CORRECTOR  # make them `target`, and cancel `trust` times the second-order term of `base`
    CENTRALITY  # pull them into a box around `target`, as they would be after the trial steps along `base`


cdef struct Aim:
    Goal goal
    const Direction* base
    double target, trust
    double primal_step, dual_step


cdef struct Falls:
    # For each weight of a centrality corrector, the inverses of the longest steps
    double[<int>WEIGHTS] primal, dual


cdef struct ConeKind


cdef struct Span:
    const ConeKind* kind
    Py_ssize_t first, end
    int first_cone, end_cone
    double* state  # the kind's own memory for the curved cones of this span


cdef struct ConeKind:
    # Sets the weights, for the dual regularization δ.
    void (*scale)(Pairs* p, const Span* span, double delta) noexcept nogil
    # Sets `wanted`, and subtracts what it adds to sign · Δw from the right-hand side of each line.
    void (*aim)(Pairs* p, const Span* span, const Aim* aim, double* rhs) noexcept nogil
    # Sets Δs and Δw from the change Δv of each line, and adds them to the tally.
    void (*recover)(Pairs* p, const Span* span, const double* change, const Direction* d, Tally* tally) noexcept nogil
    # Adds a direction to the tally.
    void (*count)(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil
    # Raises the falls to those of base + ω (corrected − base), for each weight ω.
    void (*find_falls)(const Pairs* p, const Span* span, const Direction* base, const Direction* corrected,
                       Falls* falls) noexcept nogil
    # The least product of a slack and its multiplier after these steps. On the central path each is μ.
    double (*least_product)(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                            double dual_step) noexcept nogil
    # How far s and w are from complementary, in their own units.
    double (*natural_residual)(const Pairs* p, const Span* span) noexcept nogil
    # The rest is for curved cones. `is_dual` stands for the dual cone.
    int degree, state_per_cone, state_per_entry
    bint is_symmetric  # any other needs its steps kept near the central path
    # v += share · e, where e is a central point of the cone.
    void (*shift)(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil
    # The least share, or 0, that shifts v into the cone.
    double (*deficit)(const Cone* cone, bint is_dual, const double* v) noexcept nogil
    # For v near the boundary, sets the inward unit normal there. Returns the boundary's curvature across the ray
    # through v, or −1 if it has no normal there.
    double (*bend)(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil


cdef inline Tally empty_tally() noexcept nogil:
    return Tally(primal_fall=0, dual_fall=0, primal_block=-1, dual_block=-1, w_ds=0, s_dw=0, ds_dw=0)


cdef inline void note_falls(Tally* tally, Py_ssize_t entry, double primal, double dual) noexcept nogil:
    if primal > tally.primal_fall:
        tally.primal_fall = primal
        tally.primal_block = entry
    if dual > tally.dual_fall:
        tally.dual_fall = dual
        tally.dual_block = entry


cdef inline void recover_curved(Pairs* p, const Span* span, const double* change, const Direction* d) noexcept nogil:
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
            d.ds[k] = p.wanted[k] - p.middle[k] * d.dw[k] + node[0] * u[i] + node[1] * u[cone.size + i]


cdef inline void set_middle(Pairs* p, const Cone* cone, double middle, double delta) noexcept nogil:
    cdef double weight = 1 / (middle + delta)
    cdef Py_ssize_t k
    for k in range(p.sides + cone.start, p.sides + cone.start + cone.size):
        p.middle[k] = middle
        p.weight[k] = weight


cdef inline void subtract_wanted(const Pairs* p, const Span* span, double* rhs) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(span.first, span.end):
        rhs[p.line[k]] -= p.weight[k] * p.wanted[k]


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
