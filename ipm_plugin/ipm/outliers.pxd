from ..cones.span cimport Direction
from ..runtime.resources cimport Resources
from .variables cimport Iterate


cdef double pass_outliers(Iterate* it, Direction* d, double primal, double dual, Resources resources) noexcept nogil
