from ..cones.span cimport Direction, Target
from ..runtime.resources cimport Resources
from .variables cimport Iterate


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil
cdef void build_rhs(Iterate* it, const Target* target, const Direction* d, Resources resources) noexcept nogil
cdef void recover_step(Iterate* it, const Target* target, Direction* d, Resources resources) noexcept nogil
