# A curved cone is one type. The loop, the assembly of K, polishing and presolve know it only through this table.

from ..data.cone_list cimport Cone
from .span cimport Direction, Tally, Target


cdef extern from "groups_of_cones.h" nogil:
    enum:
        MOST_LANES

    ctypedef struct Group:
        int count, size, partner
        bint is_complex
        const int* first
        const Py_ssize_t* block
        const double* alpha
        double* state

    ctypedef struct ConeOperations:
        # H, in the form of the block.
        void (*update_scaling)(const Group*, const double*, const double*, double*) noexcept nogil
        # The right-hand side of a corrector or a centrality corrector.
        void (*build_rhs)(const Group*, const Target*, const double*, double*) noexcept nogil
        # The longest steps along a direction, and then those for each weight of a centrality corrector.
        void (*step_length)(const Group*, const Direction*, double, Tally*) noexcept nogil
        void (*weighted_steps)(const Group*, bint, const double*, const double*, double, double, double*) noexcept nogil
        # The least product of a slack and its multiplier after a step.
        double (*least_product)(const Group*, const double*, const double*, const Direction*, double,
                                double) noexcept nogil

    void shorten_steps(Tally* tally, Py_ssize_t entry, double inverse_primal, double inverse_dual) noexcept


cdef enum BlockFormName:  # how a cone's H enters K; see block_form.pxd
    SCHUR, FACTORED, EXPANDED, FORMS


cdef enum Role:  # of an entry in its cone
    TAIL  # of either sign, and limited in size by the others
    HEAD  # the bound of a norm
    FACTOR  # not negative, and free to grow: f in f·g ≥ ‖v‖², or z in y·exp(x/y) ≤ z
    EXPONENT  # free to fall, as that x is
    DIVISOR  # not negative, but not free to grow, as that y is
    DIAGONAL  # of a semidefinite matrix


cdef struct ConeKind:
    # For the loop
    const ConeOperations* (*operations)(const Cone* cone) noexcept nogil
    BlockFormName (*form)(const Cone* cone) noexcept nogil
    Py_ssize_t (*state_size)(const Cone* cone, int count) noexcept nogil  # in doubles, for a group of such cones
    int (*degree)(const Cone* cone) noexcept nogil  # of its barrier
    bint is_symmetric  # any other needs its steps kept near the central path
    # Its geometry. `is_dual` stands for the dual cone.
    Role (*role)(const Cone* cone, int i) noexcept nogil
    bint is_quotient  # whether it may stand for an atom that divides by its first factor
    # v += share · e, where e is a central point of the cone.
    void (*shift)(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil
    # The least share, or 0, that shifts v into the cone.
    double (*deficit)(const Cone* cone, bint is_dual, const double* v) noexcept nogil
    # For v near the boundary, sets the inward unit normal there. Returns the boundary's curvature across the ray
    # through v, or −1 if it has no normal there.
    double (*normal_and_curvature)(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil
