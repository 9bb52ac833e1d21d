from ..cones.blocks cimport ConeBlocks
from ..cones.span cimport Direction, Pairs, Span, Tally, WeightedSteps
from ..data.standard_form cimport Form
from ..linalg.products cimport Products
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


cdef extern from "variables.h" nogil:
    ctypedef struct Measures:
        double complementarity, mu, objective, gap
        double primal_error, dual_error, primal_norm, dual_norm, primal_effect, dual_effect
        double x_norm, w_norm, x_sum, w_sum, x_distance, w_distance, x_drift, w_drift, natural

cdef enum:
    SECTION = 2048  # constraints, unless one cone has more


cdef struct Section:
    # Consecutive constraints with the spans of their entries: work that stays in one cache
    Py_ssize_t constraint, row, end  # the variables come before `row`
    Py_ssize_t summed  # the constraints before it sum the weights of their sides; those of curved cones do not
    int spans
    Span[3] span
    int part  # of the team's work
    Measures measures
    Tally tally
    WeightedSteps steps


cdef struct Iterate:
    Py_ssize_t n, size
    Py_ssize_t nodes  # of K: the constraints, and those that curved cones add
    int cones
    bint is_symmetric  # whether all cones are
    bint has_matrices  # semidefinite cones
    bint is_quadratic
    const double* q
    Pairs pairs
    double degree  # of the cones: μ is sᵀw over this
    double* activity  # (x, Ax)
    double* dual  # (z, y)
    double* Px
    double* dual_residual
    Measures at  # of the present point
    # The proximal subproblem and its linearization
    double rho
    bint damps_free
    unsigned char* is_free  # a variable without sides or curvature
    double* centre_x
    double* diagonal
    double* rhs
    # The division of the work
    Section* section
    int sections, parts


ctypedef void (*Pass)(const Iterate* it, Section* section, const void* arguments) noexcept nogil

cdef int allocate_iterate(Iterate* it, const Form* form, const ConeBlocks* blocks, int parts,
                          Arena arena) except -1 nogil
cdef int allocate_direction(Direction* d, const Iterate* it, Arena arena) except -1 nogil
cdef int load_point(Iterate* it, const double* x, const double* dual, Products products,
                    Resources resources) except -1 nogil
cdef int multiply_iterate(const Iterate* it, Products products, Resources resources) except -1 nogil
cdef int measure(Iterate* it, Products products, Resources resources) except -1 nogil
cdef void advance(Iterate* it, const Direction* d, double primal_step, double dual_step,
                  Resources resources) noexcept nogil
cdef void add_direction(Iterate* it, Direction* d, const Direction* other, double primal_weight, double dual_weight,
                        Resources resources) noexcept nogil
cdef void for_each_section(const Iterate* it, Pass work, const void* arguments, Resources resources) noexcept nogil
cdef void tally_section(const Iterate* it, Section* section, const Direction* d) noexcept nogil
cdef void gather_tallies(const Iterate* it, Direction* d) noexcept nogil
cdef void sum_multipliers(const Iterate* it, Resources resources) noexcept nogil


cdef inline bint has_slacks(const Iterate* it, const Span* span) noexcept nogil:
    return span.first < it.pairs.slacks


cdef inline double mu_after(const Iterate* it, const Direction* d, double primal_step, double dual_step) noexcept nogil:
    cdef const Tally* t = &d.tally
    cdef double total = it.at.complementarity + primal_step * (t.w_ds + dual_step * t.ds_dw) + dual_step * t.s_dw
    return max(total, 0.0) / max(it.degree, 1.0)
