from ..linalg.resources cimport Resources
from .variables cimport Direction, Iterate, Span


cdef void find_falls(Iterate* it, Span* span) noexcept nogil
cdef double add_corrector(Iterate* it, Direction* d, const Direction* corrected, Resources resources) noexcept nogil
