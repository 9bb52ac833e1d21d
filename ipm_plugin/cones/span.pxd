# What the loop and the cones share.
#
# An *entry* ties a line v to a slack s and a multiplier w by sign · v + s = limit. The slacks lie in a product of
# cones, and the multipliers in its dual. A *span* is a run of entries in cones of one kind.

cdef enum:
    WEIGHTS = 9  # that are tried for a centrality corrector


cdef struct Pairs:
    # Arrays over the entries. The first `sides` are inequalities, and the rest are equalities, which have no s.
    Py_ssize_t sides, count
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


cdef inline Tally empty_tally() noexcept nogil:
    return Tally(primal_fall=0, dual_fall=0, primal_block=-1, dual_block=-1, w_ds=0, s_dw=0, ds_dw=0)


cdef inline void note_falls(Tally* tally, Py_ssize_t entry, double primal, double dual) noexcept nogil:
    if primal > tally.primal_fall:
        tally.primal_fall = primal
        tally.primal_block = entry
    if dual > tally.dual_fall:
        tally.dual_fall = dual
        tally.dual_block = entry
