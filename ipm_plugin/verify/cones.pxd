from ..data.cone_list cimport Cone


cdef double cone_error(const Cone* cone, const double* s, const double* terms) noexcept nogil
cdef void move_into_dual(const Cone* cone, double* w) noexcept nogil
