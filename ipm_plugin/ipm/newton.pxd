from ..cones.span cimport Aim, Direction
from ..runtime.resources cimport Resources
from .variables cimport Iterate


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil
cdef void set_rhs(Iterate* it, Aim aim, Resources resources) noexcept nogil
cdef void recover_step(Iterate* it, Direction* d, Resources resources) noexcept nogil
