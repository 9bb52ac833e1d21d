from ..cones.blocks cimport ConeBlocks
from ..cones.span cimport Direction, Pairs
from ..data.standard_form cimport Form
from ..kkt.interface cimport Effort

cdef enum Place:  # of a curved cone's slack
    INSIDE, ON_BOUNDARY, AT_APEX


cdef struct ActiveSet:
    # A guess of the active sides, and a point of its own. Arrays run over the constraints.
    const Form* form
    signed char* side  # +1 where the upper side is active, −1 the lower, and 0 neither
    unsigned char* held  # an active variable or an inactive row, which leaves the system
    double* activity
    double* dual
    double* Px
    double* Aty
    double* diagonal
    double* rhs
    double* step
    Place* place  # of each curved cone
    double* slack  # these three run over those cones' rows
    double* normal
    double* tangent
    int changes  # made by the last update
    double fault  # the largest that it found
    Effort work


cdef void guess_cones(ActiveSet* a, const Pairs* p, const Direction* last, double primal_step,
                      double dual_step) noexcept nogil
cdef double place_multipliers(ActiveSet* a) noexcept nogil
cdef void linearize_cones(ActiveSet* a, const ConeBlocks* blocks) noexcept nogil
cdef void update_places(ActiveSet* a) noexcept nogil
