from ..cones.span cimport Aim, Direction, Falls, Pairs, Span, Tally
from ..data.standard_form cimport Form
from ..linalg.products cimport Products
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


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


cdef struct Section:
    # Consecutive lines with the spans of their entries: work that stays in one cache
    Py_ssize_t line, row, end  # the variables come before `row`
    int spans
    Span[2] span
    int part  # of the team's work
    Measures measures
    Tally tally
    Falls falls


cdef struct Iterate:
    Py_ssize_t n, size
    Py_ssize_t nodes  # of K: the lines, and two for each curved cone
    int cones
    bint is_symmetric  # whether all cones are
    const double* q
    Pairs pairs
    double degree  # of the cones: μ is sᵀw over this
    double* activity  # (x, Ax)
    double* dual  # (z, y)
    double* Px
    double* Aty
    double* primal_residual  # of each entry
    double* dual_residual
    Measures at  # of the present point
    # The proximal subproblem and its linearization
    double rho, delta
    bint centre_follows  # whether the centre is the present point
    bint damps_free
    unsigned char* is_free  # a variable without sides or curvature
    double* centre_x
    double* centre_w
    double* diagonal
    double* rhs_base
    double* rhs
    double* change  # of the activities
    # The division of the work, and the arguments of the present pass
    Section* section
    int sections, parts
    void (*work)(Iterate*, Section*) noexcept nogil
    Direction* direction
    Aim aim
    double primal_share, dual_share  # of a direction that the pass adds


ctypedef void (*Work)(Iterate*, Section*) noexcept nogil

cdef int allocate_iterate(Iterate* it, const Form* form, double* border, int parts, Arena arena) except -1 nogil
cdef int allocate_direction(Direction* d, const Iterate* it, Arena arena) except -1 nogil
cdef int load_point(Iterate* it, const double* x, const double* dual, Products products,
                    Resources resources) except -1 nogil
cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil
cdef void advance(Iterate* it, Direction* d, double primal_step, double dual_step, Resources resources) noexcept nogil
cdef void for_each_section(Iterate* it, Work work, Resources resources) noexcept nogil
cdef void gather_tallies(const Iterate* it, Direction* d) noexcept nogil
cdef void sum_multipliers(Iterate* it, Section* section) noexcept nogil


cdef inline bint has_slacks(const Iterate* it, const Span* span) noexcept nogil:
    return span.first < it.pairs.slacks


cdef inline double mu_after(const Iterate* it, const Direction* d, double primal_step, double dual_step) noexcept nogil:
    cdef const Tally* t = &d.tally
    cdef double total = it.at.complementarity + primal_step * (t.w_ds + dual_step * t.ds_dw) + dual_step * t.s_dw
    return max(total, 0.0) / max(it.degree, 1.0)
