from ..data.cone_list cimport Cone
from .kind cimport ConeKind


cdef const ConeKind* kind_of(const Cone* cone) noexcept nogil
cdef double largest_deficit(const Cone* cone, int count, bint is_dual, const double* v) noexcept nogil
cdef void push_inside(const Cone* cone, int count, bint is_dual, double overshoot, double margin,
                      double* v) noexcept nogil
