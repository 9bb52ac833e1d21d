from ..cones.span cimport Direction
from ..runtime.resources cimport Resources
from .variables cimport Iterate, Section


cdef void weigh_section(const Iterate* it, Section* section, const Direction* base,
                        const Direction* corrector) noexcept nogil
cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrector, Resources resources) noexcept nogil
