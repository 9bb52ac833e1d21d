from ..cones.span cimport Direction
from ..runtime.resources cimport Resources
from .variables cimport Iterate, Section


cdef void find_falls(Iterate* it, Section* section) noexcept nogil
cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrected, Resources resources) noexcept nogil
