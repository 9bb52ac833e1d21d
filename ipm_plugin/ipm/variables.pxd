from ..data.standard_form cimport Form
from ..linalg.memory cimport Arena
from ..linalg.products cimport Products
from ..linalg.resources cimport Resources


cdef struct Direction:
    double* reduced  # (Δx, Δy)
    double* ds
    double* dw
    double primal_step, dual_step  # the longest that keep s and w nonnegative
    Py_ssize_t primal_block, dual_block  # the sides that end them, or −1
    double w_ds, s_dw, ds_dw  # sums over the sides, which give μ after any step


cdef struct Measures:
    double complementarity, mu  # sᵀw, and its mean
    double objective, gap
    double primal_error, dual_error  # the largest residual, each relative to its own entry's size
    double primal_norm, dual_norm  # the largest residual
    double primal_effect, dual_effect  # wᵀr_p and xᵀr_d: how much the residuals move the objective
    double x_norm, w_norm, x_sum, w_sum  # ∞-norms and 1-norms
    double x_distance, w_distance  # from the proximal centre
    double x_drift, w_drift  # xᵀ(x − x̄) and wᵀ(w − w̄): times ρ and δ, the proximal terms' part of the effects
    double natural  # the natural residual of the proximal subproblem


cdef enum:
    WEIGHTS = 9  # that are tried for a centrality corrector


cdef struct Falls:
    # For each weight, the largest −Δs/s and −Δw/w: the inverses of the longest steps
    double[WEIGHTS] primal, dual


cdef struct Span:
    # Consecutive lines with their inequality sides and their equalities: work that stays in one cache
    Py_ssize_t line, line_end, side, side_end, equality, equality_end
    Measures measures
    Direction found
    Falls falls


cdef enum Aim:  # what a direction should do to the products s·w
    PREDICTOR, CORRECTOR, CENTRALITY


cdef struct Iterate:
    # Arrays over sides hold the `sides` inequalities first, and then the equalities: `count` in all.
    Py_ssize_t n, size, sides, count
    const double* q
    int* line  # of each side
    double* sign  # +1 for an upper side or an equality, −1 for a lower side
    double* limit  # the side times its sign
    double* activity  # (x, Ax)
    double* dual  # (z, y)
    double* Px
    double* Aty
    double* s
    double* w
    double* primal_residual
    double* dual_residual
    Measures at  # of the present point
    # The proximal subproblem and its linearization
    double rho, delta
    bint centre_follows  # whether the centre is the present point
    bint damps_free
    unsigned char* is_free  # a variable without sides or curvature
    double* centre_x
    double* centre_w
    double* inverse_s
    double* inverse_w
    double* weight
    double* pull  # weight times the side's residual in the subproblem
    double* diagonal
    double* wanted  # w Δs + s Δw
    double* rhs_base
    double* rhs
    double* change  # of the activities
    # The division of the work, and the arguments of the present pass
    Span* span
    int spans, parts
    void (*work)(Iterate*, Span*) noexcept nogil
    Direction* direction
    const Direction* base
    Aim aim
    double target, trust, primal_step, dual_step, primal_weight, dual_weight, floor


cdef int allocate_iterate(Iterate* it, const Form* form, int parts, Arena arena) except -1 nogil
cdef int allocate_direction(Direction* d, const Iterate* it, Arena arena) except -1 nogil
cdef int load_point(Iterate* it, const double* x, const double* dual, Products products, Resources resources) except -1 nogil
cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil
cdef void advance(Iterate* it, Direction* d, double primal_step, double dual_step, double floor, Resources resources) noexcept nogil
cdef void for_each_span(Iterate* it, void (*work)(Iterate*, Span*) noexcept nogil, Resources resources) noexcept nogil
cdef void gather_spans(const Iterate* it, Direction* d) noexcept nogil
cdef void sum_multipliers(Iterate* it, Span* span) noexcept nogil


cdef inline void tally(Direction* found, const Iterate* it, Py_ssize_t k, double ds, double dw) noexcept nogil:
    """Adds one side to a span's sums. Its steps hold their inverses until `gather_spans`."""
    cdef double primal = -ds * it.inverse_s[k], dual = -dw * it.inverse_w[k]
    found.w_ds, found.s_dw, found.ds_dw = found.w_ds + it.w[k] * ds, found.s_dw + it.s[k] * dw, found.ds_dw + ds * dw
    if primal > found.primal_step:
        found.primal_step, found.primal_block = primal, k
    if dual > found.dual_step:
        found.dual_step, found.dual_block = dual, k


cdef inline Direction empty_tally() noexcept nogil:
    return Direction(NULL, NULL, NULL, 0, 0, -1, -1, 0, 0, 0)


cdef inline double mu_after(const Iterate* it, const Direction* d, double primal_step, double dual_step) noexcept nogil:
    cdef double total = it.at.complementarity + primal_step * (d.w_ds + dual_step * d.ds_dw) + dual_step * d.s_dw
    return max(total, 0.0) / max(it.sides, 1)
